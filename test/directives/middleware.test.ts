import { describe, expect, test } from "vitest";
import { serve } from "../support/serve.js";

const OK = "#api /a { return { ok: true } }";
const refusal = (text, options?) =>
  serve(text, options).then(
    () => "started",
    ({ diagnostics, message }) => diagnostics?.map((one) => `${one.line}: ${one.message}`).join("\n") ?? message,
  );
const said = ({ logs }) => logs.filter(({ level }) => level === "info").map(({ msg }) => msg);

describe("hooks", () => {
  test("run in order around the handler, and see the response", async () => {
    const app = await serve(`
      #middleware { before: @log("outer"), after: @log("outer done") } {
        #middleware {
          before: [@log("one"), @log("two")]
          after: [@header("X-Seen", "\${@response.status} \${@response.headers['content-type']}"), @header("X-Took", @response.duration)]
        } {
          #api /a { @log("handler"); return { status: 201, body: { a: 1 } } }
        }
      }`);
    const response = await app.fetch("/a");
    expect(response.headers.get("x-seen")).toBe("201 application/json");
    expect(Number(response.headers.get("x-took"))).toBeGreaterThan(0);
    expect(said(app)).toEqual(["outer", "one", "two", "handler", "outer done"]);
  });

  test.each([
    ["{ status: 402 }", 402],
    ['@redirect("/login")', 302],
    ['@abort(401, "Who?")', 401],
    ["@request.query.x == 1", 403],
    ['@query("SELECT nonsense")', 500],
    ["1 / 0", 500],
  ])("`before: %s` denies", async (before, status) => {
    const app = await serve(`#middleware { before: [${before}, @log("next")] } { #api /a { @log("ran") } }`);
    expect((await app.fetch("/a")).status).toBe(status);
    expect(said(app)).toEqual([]);
  });

  test("data from a request is never a response", async () => {
    const app = await serve(`#middleware { before: @request.body } { #api POST /a { return "ran" } }`);
    const init = { method: "POST", headers: { "content-type": "application/json" }, body: '{"status":302}' };
    expect(await (await app.fetch("/a", init)).json()).toBe("ran");
  });

  test("`error` replaces the 500, through other middleware, and the failure is logged once", async () => {
    const app = await serve(`
      #middleware { error: { status: 502, body: { code: @error.code } }, after: @header("X-Status", @response.status) } {
        #middleware { logging: true, after: @header("X-Inner", @response.status) } {
          #api /fails { return 1 / 0 }
          #api /aborts { @abort(404, "None") }
        }
      }`);
    const response = await app.fetch("/fails");
    expect([response.status, await response.json()]).toEqual([502, { code: "type" }]);
    expect([response.headers.get("x-inner"), response.headers.get("x-status")]).toEqual(["500", "502"]);
    expect((await app.fetch("/aborts")).headers.get("x-status")).toBe("404");
    expect(app.logs.filter(({ error }) => error)).toHaveLength(1);
  });

  test("a failing `error` hides neither failure", async () => {
    const app = await serve(`#middleware { error: @error.nothing.more + 1 } {\n#api /a { return 1 / 0 } }`);
    expect((await app.fetch("/a")).status).toBe(500);
    expect(app.logs.map(({ line }) => line)).toEqual([2, 1]);
  });

  test("`config` reaches functions, keeps its secrets, and hides nothing from the handler", async () => {
    const app = await serve(
      `config { name: "file" }
      tell = () => { @log("\${@config.name}"); @log(@config.token) }
      #middleware { config: { name: "own", token: @env.secure("TOKEN") }, before: tell() } { #api /a { return @config.name } }`,
      { env: { TOKEN: "hunter2" } },
    );
    expect(await (await app.fetch("/a")).json()).toBe("file");
    expect(said(app)).toEqual(["own", "[secret]"]);
  });

  test("request text stays text in a header and in the log", async () => {
    const app = await serve(`#middleware { logging: { format: "text" }, after: @header("X-Echo", @request.query.x) } {
      #api /a/{name} { return 1 } }`);
    const reply = await app.raw("GET /a/%22%25s%E2%80%A8?x=a%0d%0aSet-Cookie:%20b=1 HTTP/1.1\r\nHost: a\r\n\r\n");
    expect(reply).toMatch(/^x-echo: a.*Set-Cookie/im);
    expect(reply).not.toMatch(/^set-cookie/im);
    expect(said(app)).toEqual([expect.stringContaining('GET "/a/\\"%s\u2028" 200')]);
  });

  test("as configuration, they stand around every request", async () => {
    const app = await serve(`#middleware { after: @header("X-Frame-Options", "DENY") }\n${OK}`);
    for (const path of ["/a", "/none"]) expect((await app.fetch(path)).headers.get("x-frame-options")).toBe("DENY");
  });
});

describe("named middleware", () => {
  const DEFINED = `
    #middleware base { before: @log("base") }
    #middleware a { requires: ["base"], before: @log("a") }
    #middleware b { requires: ["base"], before: @log("b") }
    #middleware posts { if: @request.method == "POST", before: @log("posts") }\n`;

  test.each([
    ['#api /x { middleware: ["b", "a", "posts"] } { return 1 }', "base b a"],
    ["#middleware a { #api /x { return 1 } }", "base a"],
    [
      '#middleware { requires: ["a"], optional: ["b", "none"], order: ["none", "b", "a"], before: @log("own") } { #api /x { return 1 } }',
      "base b a own",
    ],
    ['#middleware { routes: { "/x": { requires: ["a", "logging"] } } }\n#api /x { return 1 }', "base a request"],
  ])("%s", async (text, order) => {
    const app = await serve(DEFINED + text);
    await app.fetch("/x");
    expect(said(app).join(" ")).toBe(order);
  });

  test.each([
    ['#api /x { middleware: ["bsae"] } { return 1 }', "6: There is no middleware `bsae`"],
    ['#api /x { middleware: ["validation"] } { return 1 }', "6: There is no middleware `validation`"],
    ['#api /x { middleware: ["auth"] } { return 1 }', "provider"],
    ['#middleware c { requires: ["d"] }\n#middleware d { requires: ["c"] }', "requires itself: d → c → d"],
    ['#middleware { order: ["a"] } { #api /x { return 1 } }', "`order` names `a`, which would not run"],
    ['#middleware { routes: { "/u/{id}": { auth: true } } }', "is not a path prefix"],
    ["#middleware { global: { auht: true } }", "`global.auht` of `#middleware` is unknown"],
    [
      '#middleware { auth: { type: "jwt", secret: "x" } } { #api /x { return 1 } }',
      "`secret` in a wrapper or in named middleware is not implemented",
    ],
    ['#middleware { global: { validation: { schema: "named" } } }', 'There is no schema or type "named"'],
    ["#middleware { global: { cors: { credentials: true } } }", "needs a list of `origins`"],
    ['#middleware { global: { cors: { origins: "https://a.test/" } } }', "with no path"],
  ])("start-up refuses %s", async (text, message) => {
    expect(await refusal(DEFINED + text)).toContain(message);
  });
});

describe("route prefixes", () => {
  const text = `
    #auth { providers: { api_key: { keys: { ann: { key: "0123456789abcdef", roles: ["admin"] } } } } }
    #middleware { routes: { "/admin/": { auth: { type: "api_key", required: true, roles: ["admin"] }, audit: true } } }
    #api /admin { return "private" }
    #api /admin/users { return "private" }
    #api /administrator { return "open" }`;

  test("match whole segments on every spelling of a path", async () => {
    const app = await serve(text);
    const spellings = [
      "/admin",
      "/admin/",
      "//admin",
      "/%61dmin/users",
      "/admin//users",
      "/./admin",
      "/x/../admin",
      "/x/%2e%2e/admin",
      "/admin%2fusers",
      "/admin\\users",
      "/ADMIN",
      "/admin;a",
      "/admin?a",
      "/admin#a",
      "http://a/admin",
    ];
    for (const path of spellings) {
      const reply = await app.raw(`GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`);
      expect(reply, path).toMatch(/^HTTP\/1.1 40[014]/);
      expect(reply, path).not.toContain("private");
    }
    expect(await (await app.fetch("/administrator")).json()).toBe("open");
  });

  test("the audit log names the user and the denials, and no key", async () => {
    const app = await serve(text);
    await app.fetch("/admin/users", { headers: { "x-api-key": "0123456789abcdef" } });
    await app.fetch("/admin/users");
    await app.fetch("/administrator");
    expect(app.logs).toMatchObject([
      { msg: "audit", user: "ann", provider: "api_key", path: "/admin/users", status: 200, denied: false },
      { msg: "audit", status: 401, denied: true },
    ]);
    expect(JSON.stringify(app.logs)).not.toContain("0123456789abcdef");
  });
});
