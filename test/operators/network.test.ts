import { execFile } from "node:child_process";
import http from "node:http";
import { promisify } from "node:util";
import zlib from "node:zlib";
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { loadString, loadStringSync } from "../../src/index.js";
import { Session } from "../../src/load/session.js";
import { circuits, MOST_CIRCUITS } from "../../src/operators/circuits.js";
import { metricRegistry } from "../../src/operators/metric-registry.js";
import { Permissions } from "../../src/resolve/permissions.js";
import { folderWith } from "../support/folder.js";
import { TUSK } from "../support/tusk.js";

let seen: string[] = [];
const gathered: http.ServerResponse[] = [];
beforeEach(() => void (seen = []));

async function answer(request: http.IncomingMessage, response: http.ServerResponse) {
  const { pathname, searchParams: query } = new URL(request.url!, `http://${request.headers.host}`);
  seen.push(pathname);
  let body = "";
  for await (const chunk of request) body += chunk;
  if (pathname === "/hang") return response.on("close", () => seen.push("closed"));
  if (pathname === "/drip") return response.write("a");
  if (pathname === "/cut") return response.write("a", () => response.destroy());
  if (pathname === "/gather") return gathered.push(response) === 20 && gathered.splice(0).map((one) => one.end("ok"));
  if (pathname === "/slow") return setTimeout(() => response.end(String(seen.push("slow done"))), 50);
  if (pathname === "/flaky") return response.writeHead(seen.length < 3 ? 503 : 200).end("up");
  if (pathname === "/loop") return response.writeHead(302, { location: "/loop" }).end();
  if (pathname === "/to")
    return response.writeHead(Number(query.get("status") ?? 302), { location: query.get("url")! }).end();
  if (pathname === "/gzip") return response.setHeader("content-encoding", "gzip").end(zlib.gzipSync("a".repeat(5000)));
  if (pathname === "/say") {
    response.writeHead(Number(query.get("status") ?? 200), { "content-type": query.get("type") ?? "text/plain" });
    return response.end(query.get("text") ?? "", "latin1");
  }
  response.setHeader("content-type", "application/json");
  return response.end(JSON.stringify({ method: request.method, headers: request.headers, body }));
}

async function serve() {
  const server = http.createServer((request, response) => void answer(request, response));
  server.keepAliveTimeout = 600_000;
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  afterAll(() => server.close().closeAllConnections());
  return `127.0.0.1:${(server.address() as { port: number }).port}`;
}

const [host, other] = [await serve(), await serve()];
const at = (path: string, on = host) => `"http://${on}${path}"`;
const load = (text: string, options = {}): Promise<any> => loadString(text, { allow: { net: [host] }, ...options });
const value = async (expression: string, options = {}) => (await load(`a: ${expression}`, options)).a;
const failure = (expression: string, options = {}) =>
  value(expression, options).then(
    () => expect.unreachable(),
    ({ diagnostics: [one] }) => `${one.code} ${one.path}:${one.line} ${one.message} ${one.hint}`,
  );

describe("@http", () => {
  test.each([
    ["/say?text=[1]", "[1]"],
    ["/say?text=[9007199254740993]&type=application/problem%2Bjson", [9007199254740993n]],
    ["/say?text=%C3%A9&type=text/plain;charset=iso-8859-1", "é"],
    ["/say?status=204", null],
    ["/gzip", "a".repeat(5000)],
  ])("reads %s", async (path, expected) => {
    expect(await value(`@http.get(${at(path)})`)).toEqual(expected);
  });

  test.each([
    ["/say?status=500", /^network a:1 GET .*\/say was answered with status 500/],
    ["/say?text=[&type=application/json", /^network .*not valid JSON/],
    ["/say?text=%C3%BF", /^network .*UTF-8/],
    ["/cut", /^network .*failed/],
    ["/loop", /^network .*more than 10/],
    [`/to?url=ftp://${host}/`, /^network .*not an HTTP address/],
  ])("fails on %s", async (path, expected) => {
    expect(await failure(`@http.get(${at(path)})`)).toMatch(expected);
  });

  test("sends JSON, text and forms", async () => {
    const form = '{ "Content-Type": "application/x-www-form-urlencoded" }';
    expect(
      await value(`[
        @http.post(${at("/")}, { k: @secret("é") }),
        @http("put", ${at("/")}, "text", headers: { A: 1, B: null }),
        @http.post(${at("/")}, { q: "a&b", n: [1, 2] }, headers: ${form}),
        @http("POST", ${at("/")}, { headers: { A: "2" }, body: [1] }),
        @http.post(${at("/")}, @json.parse('{"headers":{"A":"3"}}')),
      ]`),
    ).toMatchObject([
      { method: "POST", body: '{"k":"é"}', headers: { "content-type": "application/json" } },
      { method: "PUT", body: "text", headers: { a: "1" } },
      { body: "q=a%26b&n=1&n=2" },
      { body: "[1]", headers: { a: "2" } },
      { body: '{"headers":{"A":"3"}}' },
    ]);
  });

  test("sends nothing without a grant, or with a header that is not plain text", async () => {
    expect(await failure(`@try(@http.get(${at("/", other)}), 1)`)).toMatch(`--allow-net=${other}`);
    expect(await failure(`@http.get(${at("/")}, headers: { A: "1\\r\\nB: 2" })`)).toMatch(/^argument .*line break/);
    expect(await failure(`@http.get(${at("/")}, headers: { "Content-Length": 1 })`)).toMatch(/^argument/);
    await expect(load(`if (@http("PUT", ${at("/")})) { a: 1 }`)).rejects.toThrow(/condition/);
    expect(() => loadStringSync(`a: @http.get(${at("/")})`, { allow: { net: [host] } })).toThrow(/synchronous/);
    expect(seen).toEqual([]);
  });

  test("checks each redirect, and keeps credentials and bodies to their origin", async () => {
    const away = `/to?url=http://${other}/`;
    expect(await failure(`@http.get(${at(away)})`)).toMatch(/^permission .*redirects/);
    expect(seen).toEqual(["/to"]);
    const both = { allow: { net: ["127.0.0.1"] } };
    const get = (path: string) =>
      value(`@http.get(${at(path, `u:p%40@${host}`)}, headers: { Key: "k" }).headers`, both);
    expect(await get("/to?url=/")).toMatchObject({ key: "k", authorization: `Basic ${btoa("u:p@")}` });
    expect(Object.keys(await get(away)).filter((name) => /key|authorization/.test(name))).toEqual([]);
    expect(await value(`@http.post(${at("/to?url=/&status=303")}, "b")`)).toMatchObject({ method: "GET", body: "" });
    expect(await value(`@http.post(${at("/to?url=/&status=307")}, "b")`)).toMatchObject({ method: "POST", body: "b" });
    expect(await failure(`@http.post(${at(`${away}&status=307`)}, "b")`, both)).toMatch(/another origin/);
  });

  test("shows no password, query or secret", async () => {
    const url = at("/say?status=401&text=hunter2", `u:hunter2@${host}`);
    const shown = await failure(`@http.get(${url}, headers: { Key: @secret("hunter2") })`);
    expect(shown).toContain(`http://${host}/say was`);
    expect(shown).not.toContain("hunter2");
    for (const secret of [url, at("/cut"), at("/", other)]) {
      expect(await failure(`@http.get(@secret(${secret}))`)).not.toMatch(/hunter2|127/);
    }
  });

  test("keeps to its limits, and being slow can be caught", async () => {
    const limits = { responseSize: 200 };
    for (const path of ["/gzip", `/say?text=${"a".repeat(201)}`]) {
      expect(await failure(`@try(@http.get(${at(path)}), 1)`, { limits })).toMatch(/^limit .*responseSize/);
    }
    const quick = { limits: { callTime: 0.05 } };
    expect(await failure(`@http.get(${at("/drip")}, timeout: "1h")`, quick)).toMatch(/^limit .*callTime/);
    expect(await value(`@try(@http.get(${at("/drip")}), 1)`, quick)).toBe(1);
    expect(await failure(`@http.get(${at("/drip")}, timeout: "50ms")`)).toMatch(/^network .*0.05 s/);
  });

  test("reads overlap, and a post waits for those before it", async () => {
    const many = await load(Array.from({ length: 20 }, (_, n) => `k${n}: @http.get(${at("/gather")})`).join("\n"));
    expect(Object.values(many)).toEqual(Array(20).fill("ok"));
    seen = [];
    await load(`a: @http.get(${at("/slow")})\nb: @http.post(${at("/b")})\nc: @http.get(${at("/c")})`);
    expect(seen).toEqual(["/slow", "slow done", "/b", "/c"]);
  });

  test("@retry asks again", async () => {
    expect(await value(`@retry(@http.get(${at("/flaky")}), delay: "1ms")`)).toBe("up");
    expect(seen).toHaveLength(3);
  });

  test("@timeout closes the connection", async () => {
    const options = { limits: { callTime: "1h" } };
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    const loading = value(`@try(@timeout("10s", @http.get(${at("/hang")})), "late")`, options);
    while (seen.length === 0) await new Promise((resolve) => setImmediate(resolve));
    vi.advanceTimersByTime(10_000);
    vi.useRealTimers();
    expect(await loading).toBe("late");
    await vi.waitFor(() => expect(seen).toEqual(["/hang", "closed"]), 20_000);
  });

  test("a process exits by itself", async () => {
    const text = `a: @timeout("1h", @http.get(${at("/say?text=hi")}))\nb: @try(@timeout("50ms", @http.get(${at("/drip")})))`;
    const args = [TUSK, "parse", "main.tsk", `--allow-net=${host}`, "--limit", "callTime=1h", "--limit", "loadTime=1h"];
    const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: folderWith({ "main.tsk": text }) });
    expect(JSON.parse(stdout)).toEqual({ a: "hi", b: null });
  });
});

test("a net grant is a host, with or without a port", () => {
  const allows = (grant: string, url: string) => new Permissions({ net: [grant] }, false, []).allowsNet(new URL(url));
  expect(allows("LOCALHOST", "http://localhost:81")).toBe(true);
  expect(allows("localhost:443", "https://localhost")).toBe(true);
  expect(allows("[::1]:80", "http://[0::1]")).toBe(true);
  expect(allows("localhost:80", "https://localhost")).toBe(false);
  expect(allows("localhost", "http://a.localhost")).toBe(false);
  for (const grant of ["http://localhost", "*", "localhost/a", "localhost:99999"]) {
    expect(() => allows(grant, "http://localhost")).toThrow(/HOST:PORT/);
  }
});

test("recovery works in a synchronous load", () => {
  expect(loadStringSync('a: @try(@retry(@timeout("1h", @circuit("c", @b))))\nb: 1 + 1')).toEqual({ a: 2, b: 2 });
});

test("a circuit lets one trial through, ignores older calls, and is bounded", () => {
  const all = circuits.create();
  const older = all.enter("a", 1, 0)!;
  all.enter("a", 1, 0)!("failure");
  const trial = all.enter("a", 1, 3600)!;
  expect(all.enter("a", 1, 0)).toBeUndefined();
  trial("failure");
  older("success");
  expect(all.enter("a", 1, 0)).toBeUndefined();
  for (let n = 0; n < MOST_CIRCUITS; n++) all.enter(String(n), 1, 3600)!("failure");
  expect(all.enter("a", 1, 0)).toBeDefined();
});

describe("@host.invoke", () => {
  class Users {
    prefix = "id-";
    Kind = Users;
    create = async (user: object) => ({ ...user, at: new Date(0) });
    get trap() {
      throw new Error("A getter ran");
    }
    id(n: number) {
      return this.prefix + n;
    }
    fail(text: string) {
      throw new Error(`no ${text}`);
    }
  }
  const options = { services: { users: new Users(), maker: Users } };

  test("calls methods with plain data", async () => {
    expect(await value('[@host.invoke("users", "id", 1), @java.invoke("users", "create", { n: 1 })]', options)).toEqual(
      ["id-1", { n: 1, at: "1970-01-01T00:00:00.000Z" }],
    );
    expect(await failure('@host.invoke("users", "fail", "luck")', options)).toMatch(/^function a:1 .*no luck/);
    expect(await failure('@host.invoke("users", "fail", @secret("luck"))', options)).not.toContain("luck");
    expect(await failure('@host.invoke("users", "id", () => 1)', options)).toMatch(/not a function/);
  });

  test.each(["constructor", "toString", "__proto__", "__defineGetter__", "prefix", "trap", "Kind", "call"])(
    "refuses %s",
    async (name) => {
      for (const service of ["users", "maker"]) {
        expect(await failure(`@host.invoke("${service}", "${name}")`, options)).toMatch(/^argument .*no method/);
      }
    },
  );
});

test("metrics become Prometheus text, outside the global registry", async () => {
  const text = `
    @metrics.increment("app.hits", 2, { "the-path": "a\\"b\\n" })
    @metrics("constructor", 1)
    @metrics.histogram("time", 0.3)
    @metrics.histogram("time", 20)`;
  const session = new Session([{ path: `${folderWith({ "main.tsk": text })}/main.tsk` }], {});
  await session.evaluate();
  const exposed = await session.host.resources.get(metricRegistry).prometheus();
  expect(exposed.contentType).toContain("version=0.0.4");
  expect(exposed.text.split("\n")).toEqual(
    expect.arrayContaining([
      "# TYPE app_hits counter",
      'app_hits{the_path="a\\"b\\n"} 2',
      "constructor 1",
      'time_bucket{le="0.25"} 0',
      'time_bucket{le="10"} 1',
      'time_bucket{le="+Inf"} 2',
      "time_sum 20.3",
      "time_count 2",
    ]),
  );
  expect((await import("prom-client")).register.getMetricsAsArray()).toEqual([]);
});
