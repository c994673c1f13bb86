import http from "node:http";
import path from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { loadFileSync, loadString } from "../../src/index.js";
import { withGrowingLimit } from "../support/clock.js";
import { folderWith } from "../support/folder.js";
import { tusk } from "../support/tusk.js";

const script = (source, args = "") => `first: 1\na: @fujsen('''${source}'''${args && `, ${args}`})`;
const run = async (source, args = "", options = {}) => (await loadString(script(source, args), options)).a;
const failure = (promise) =>
  promise.then(
    (value) => expect.unreachable(`gave ${JSON.stringify(value)}`),
    (error) => error.diagnostics[0],
  );

async function serve(handler) {
  const server = http.createServer(handler);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${(server.address() as { port: number }).port}`;
  return { url: `"http://${host}/"`, allow: { net: [host] } };
}

describe("limits", () => {
  const soon = { scriptTime: 0.3 };
  const small = { scriptMemory: "20MB", scriptTime: 25 };
  test.each([
    ["an endless loop", "() => { for (;;) try { for (;;); } catch {} }", soon, "scriptTime"],
    ["an endless chain of promises", "async () => { for (;;) await 1 }", soon, "scriptTime"],
    ["a long built-in", "() => Array.prototype.indexOf.call({ length: 2 ** 53 - 1 }, 1)", soon, "scriptTime"],
    ["a slow pattern", "() => /(a+)+b/.test('a'.repeat(99))", soon, "scriptTime"],
    ["large blocks", "() => { const a = []; for (;;) a.push(new Uint8Array(1e6)) }", small, "scriptMemory"],
    ["small objects", "() => { let a; for (;;) a = { a } }", small, "scriptMemory"],
    ["one huge string", "() => 'x'.repeat(1e9).length", small, "scriptMemory"],
    ["deep recursion", "function f() { return f() + 1 }", {}, "nested too deeply"],
    ["recursion in a built-in", "() => JSON.parse('['.repeat(1e6))", {}, "nested too deeply"],
    ["a deep result", "() => { let a = []; for (let i = 0; i < 200; i++) a = [a]; return a }", {}, "nesting"],
  ])("%s ends in a located error, and the next call works", async (_, source, limits, text) => {
    expect(await failure(run(source, "", { limits }))).toMatchObject({
      code: "limit",
      line: 2,
      message: expect.stringContaining(text),
    });
    expect(await run("n => n + 1", "1")).toBe(2);
  });

  test("a busy script holds up neither the event loop nor other scripts, and can be cancelled", async () => {
    const controller = new AbortController();
    const { promise: started, resolve: info } = deferred();
    const options = { signal: controller.signal, limits: { scriptTime: 50 }, logger: { info, warn() {}, error() {} } };
    const busy = failure(run("() => { console.log('started'); for (;;); }", "", options));
    await started;
    expect(await run("() => 1")).toBe(1);
    controller.abort();
    expect((await busy).message).toContain("cancelled");
  });

  test("many calls at once each get their own result", async () => {
    const numbers = Array.from({ length: 50 }, (_, n) => n);
    expect(await Promise.all(numbers.map((n) => run("n => n", `${n}`)))).toEqual(numbers);
  });
});

function deferred() {
  let resolve;
  const promise = new Promise((settle) => (resolve = settle));
  return { promise, resolve };
}

test("console goes to the logger, one line for each call", async () => {
  const lines: string[] = [];
  const logger = { info: (line) => lines.push(line), warn: (line) => lines.push(`warn ${line}`), error() {} };
  await run("() => { console.log('a', 1, { b: 2n }); console.warn('x\\ny') }", "", { logger });
  expect(lines).toEqual(['a 1 {"b":"2"}', expect.stringMatching(/^warn x[^\n]+y$/)]);
});

test("calls at the same instant draw different random numbers", async () => {
  const drawn = await Promise.all(Array.from({ length: 20 }, () => run("() => Math.random()")));
  expect(new Set(drawn).size).toBe(20);
});

test("a synchronous load refuses it", () => {
  const folder = folderWith({ "a.tsk": script("() => 1"), "b.tsk": 'a: @validate.custom(1, "v => true")' });
  for (const name of ["a.tsk", "b.tsk"]) expect(() => loadFileSync(path.join(folder, name))).toThrow("has to wait");
});

test("the built command runs it, and exits by itself", () => {
  const cwd = folderWith({ "main.tsk": script("() => 6 * 7") });
  expect(tusk(["get", "main.tsk", "a"], { cwd, timeout: 25_000 })).toMatchObject({ status: 0, stdout: "42\n" });
});

describe("fetch", () => {
  test("sends a request and reads the response, also from a function that is called fetch", async () => {
    const { url, allow } = await serve(async (request, response) => {
      const body = (await request.toArray()).join("");
      response.writeHead(404, { "X-Id": "7" }).end(JSON.stringify([request.method, request.headers["x-key"], body]));
    });
    const source = `async function fetch(url) {
      const r = await fetch(url, { method: "POST", headers: { "X-Key": "k" }, body: "é" });
      return [r.ok, r.status, r.headers.get("x-id"), await r.json()];
    }`;
    expect(await run(source, url, { allow })).toEqual([false, 404, "7", ["POST", "k", "é"]]);
  });

  test("needs a grant, and the refusal cannot be caught", async () => {
    let requests = 0;
    const { url } = await serve((_, response) => response.end(`${++requests}`));
    expect(await failure(run("url => fetch(url).catch(() => 1)", url))).toMatchObject({ code: "permission", line: 2 });
    expect(requests).toBe(0);
  });

  test("a broken connection can be caught, and otherwise has its line", async () => {
    const { url, allow } = await serve((request) => request.socket.destroy());
    expect(await run("url => fetch(url).catch(e => e.name)", url, { allow })).toBe("TypeError");
    const source = "async url => {\nawait fetch(url) }";
    expect(await failure(run(source, url, { allow }))).toMatchObject({ code: "function", line: 3 });
  });

  test("waiting counts against the script's time", () =>
    withGrowingLimit(async (scriptTime) => {
      let isWaiting = false;
      const { url, allow } = await serve(() => (isWaiting = true));
      const options = { allow, limits: { scriptTime, callTime: 50 } };
      expect((await failure(run("url => fetch(url)", url, options))).message).toContain("scriptTime");
      return isWaiting;
    }));
});
