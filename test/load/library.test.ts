import { spawnSync } from "node:child_process";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import {
  defineOperator,
  loadFile,
  loadFileSync,
  loadString,
  loadStringSync,
  openFile,
  parse,
  stringify,
} from "../../src/index.js";
import { folderWith, ROOT } from "../support/folder.js";

const failure = (loading) =>
  loading.then(
    () => expect.unreachable(),
    (thrown) => thrown,
  );

describe("inputs", () => {
  test("files are layers, and values are the last", async () => {
    const baseDir = folderWith({
      "a.tsk": '$s: "a"\ndb { host: "a", port: 1 }\nurl: "$s ${db.host}:${db.port}"',
      "b.json": '{"db": {"host": "b"}}',
    });
    const config = await loadFile(["a.tsk", "b.json"], { baseDir, values: { "db.port": 2, $s: "@env('X')" } });
    expect(config).toEqual({ db: { host: "b", port: 2 }, url: "@env('X') b:2" });
  });

  test("a file URL is a path", () => {
    expect(loadFileSync(pathToFileURL(path.join(folderWith({ "a.tsk": "a: 1" }), "a.tsk")))).toEqual({ a: 1 });
  });

  test("the errors of all layers come together", async () => {
    const { diagnostics } = await failure(
      loadFile(["a.tsk", "absent.tsk"], { baseDir: folderWith({ "a.tsk": "a 1" }) }),
    );
    expect(diagnostics.map(({ file, code }) => [file, code])).toEqual([
      ["a.tsk", "syntax"],
      ["absent.tsk", "file"],
    ]);
  });

  test.each([
    [{ sandobx: true }, "sandbox"],
    [{ sandbox: "no" }, "true or false"],
    [{ timezone: "Mars/Olympus" }, "time zone"],
    [{ now: new Date("") }, "Date"],
    [{ limits: { step: 1 } }, "steps"],
    [{ values: { "a[": 1 } }, "a path is keys"],
    [{ context: { f() {} } }, "plain data"],
    [{ operators: [{ name: "x" }] }, "defineOperator"],
  ])("the options %j are refused", async (options, text) => {
    expect(await failure(loadString("", options))).toMatchObject({
      name: "TypeError",
      message: expect.stringContaining(text),
    });
  });
});

describe("the result", () => {
  test("a function takes and gives plain data, and fails with a located error", async () => {
    const { f } = await loadString("f: (x, n = 2) => ({ y: x.a / n })");
    expect(await f({ a: 4 })).toEqual({ y: 2 });
    expect(await f({ a: 4 }, undefined)).toEqual({ y: 2 });
    expect(await failure(f({ a: 4 }, 0))).toMatchObject({ name: "TuskError", code: "type" });
  });

  test("a function named then is an error, and not a hang", async () => {
    expect(await failure(loadString("then: x => x"))).toMatchObject({ code: "unsupported" });
  });

  test("a value that doubles is refused", () => {
    const text = `a0: [1]\n${Array.from({ length: 60 }, (_, n) => `a${n + 1}: [@a${n}, @a${n}]`).join("\n")}`;
    expect(() => loadStringSync(text)).toThrow(/listItems/);
  });

  test("shared parts arrive as separate objects", () => {
    const { a, b } = loadStringSync("a: { x: [1] }\nb: @a");
    a.x.push(2);
    expect(b).toEqual({ x: [1] });
  });

  test("a process that has queried ends by itself, and prints only its own output", () => {
    const script = `require(${JSON.stringify(ROOT)}).loadString('f: () => 1\\na: @cache("5m", @query("SELECT 7"))').then((c) => console.log(c.a))`;
    const { status, stdout } = spawnSync(process.execPath, ["-e", script], {
      encoding: "utf8",
      env: {},
      timeout: 30_000,
    });
    expect([status, stdout]).toEqual([0, "7\n"]);
  });

  test("a signal cancels a wait", async () => {
    const controller = new AbortController();
    // The abort comes in a later turn of the event loop, when the sleep has begun.
    const operators = [defineOperator({ name: "hour", run: () => (setImmediate(() => controller.abort()), "1h") })];
    const options = { signal: controller.signal, operators, limits: { loadTime: "1d" } };
    const cancelled = { code: "limit", message: expect.stringContaining("cancelled") };
    expect(await failure(loadString("a: @sleep(@hour())", options))).toMatchObject(cancelled);
    expect(await failure(loadString('a: @sleep("1h")', options))).toMatchObject(cancelled);
  });
});

describe("schema", () => {
  const schema = z.object({ db: z.object({ host: z.string(), ports: z.array(z.number()) }) });

  test("a failure stands at the line that gave the value, or at the block that lacks it", async () => {
    const { diagnostics } = await failure(loadString('[db]\nports: [\n1,\n"x"\n]', { schema }));
    expect(diagnostics.map(({ line, path }) => [line, path])).toEqual([
      [1, "db.host"],
      [4, "db.ports[1]"],
    ]);
  });

  test("its message shows no secret", async () => {
    const quoting = z.object({ a: z.string().refine(() => false, { error: ({ input }) => `got ${String(input)}` }) });
    const { message } = await failure(loadString('a: @env.secure("S")', { schema: quoting, env: { S: "hunter2" } }));
    expect(message).toContain("got [secret]");
  });

  test("one that waits needs an asynchronous load", async () => {
    const waiting = z.object({ a: z.number().refine(async () => true) });
    expect(await loadString("a: 1", { schema: waiting })).toEqual({ a: 1 });
    expect(() => loadStringSync("a: 1", { schema: waiting })).toThrow(expect.objectContaining({ code: "async" }));
  });
});

describe("defineOperator", () => {
  const load = (text, definition) => loadString(text, { operators: [defineOperator(definition)] });

  test("arguments are checked, converted and passed by name", async () => {
    const run = vi.fn((args, { path }) => ({ ...args, path }));
    const definition = { name: "my.op", params: { ttl: "duration", more: "...integer" }, run };
    expect(await load('a: @my.op("1m", 1, 2)', definition)).toEqual({ a: { ttl: 60, more: [1, 2], path: "a" } });
    expect(await failure(load('a: @my.op("1m", "x")', definition))).toMatchObject({ code: "argument" });
    expect(run).toHaveBeenCalledOnce();
  });

  test("it can call a function of the file", async () => {
    expect(
      await load("a: @twice(x => x + 1)", {
        name: "twice",
        params: { f: "function" },
        run: async ({ f }) => f(await f(0)),
      }),
    ).toEqual({ a: 2 });
  });

  test("what it throws is located, and is the cause", async () => {
    const cause = new Error("no route");
    const error = await failure(load("\na: @boom()", { name: "boom", run: () => Promise.reject(cause) }));
    expect(error).toMatchObject({ code: "function", cause, diagnostics: [{ line: 2, path: "a" }] });
  });

  test("it replaces a built-in one for that load only", async () => {
    expect(await load("a: @uuid()", { name: "uuid", run: () => 1 })).toEqual({ a: 1 });
    expect((await loadString("a: @uuid()")).a).toHaveLength(36);
  });

  test.each([{ name: "@x" }, { params: ["a"] }, { params: { a: "strng" } }, { run: 1 }])("%j is refused", (part) => {
    expect(() => defineOperator({ name: "x", run() {}, ...part })).toThrow(TypeError);
  });
});

test("parse reports under the file's name, and stringify refuses what is not an object", () => {
  expect(parse("a 1\nb: 2", { file: "x.tsk" }).diagnostics).toMatchObject([{ file: "x.tsk", line: 1, code: "syntax" }]);
  expect(() => stringify([1])).toThrow(TypeError);
});

describe("`refuseSecrets`", () => {
  const options = { refuseSecrets: true, env: { TOKEN: "hunter2" } };

  test("every secret in the result is an error at its line, and is not shown", async () => {
    const text = 'a: 1\nb { token: @env.secure("TOKEN") }\nc: [1, "key=${b.token}"]';
    const error = await loadString(text, options).catch((thrown) => thrown);
    expect(error.diagnostics).toMatchObject([
      { code: "permission", line: 2, path: "b.token" },
      { code: "permission", line: 3, path: "c[1]" },
    ]);
    expect(error.message).not.toContain("hunter2");
    expect(() => loadStringSync(text, options)).toThrow("refuses secrets");
  });

  test("a secret may stay in a variable, decide a boolean, or be revealed", async () => {
    const text = '$token: @env.secure("TOKEN")\nset: $token != null\nshown: @reveal($token)';
    expect(await loadString(text, options)).toEqual({ set: true, shown: "hunter2" });
  });

  test("a function or a lazy entry cannot give one later", async () => {
    const folder = folderWith({ "a.tsk": 'f: () => @env.secure("TOKEN")\nlate: @lazy(@env.secure("TOKEN"))' });
    const document = await openFile("a.tsk", { ...options, baseDir: folder });
    await expect(document.call("f")).rejects.toThrow("refuses secrets");
    expect(() => document.get("late")).toThrow("`late` is a secret");
    await document.close();
  });
});

test("an error's diagnostics and cause can be read, copied and serialised", async () => {
  const cause = new Error("down");
  const operators = [defineOperator({ name: "f", run: () => Promise.reject(cause) })];
  const error = await loadString("a: @f()", { operators }).catch((thrown) => thrown);
  expect(error.cause).toBe(cause);
  expect({ ...error }.diagnostics).toHaveLength(1);
  expect(JSON.parse(JSON.stringify(error))).toMatchObject({ code: "function", diagnostics: [{ line: 1 }] });
});
