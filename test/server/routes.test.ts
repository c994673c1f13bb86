import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { serve } from "../support/serve.js";

const json = (body: unknown, method = "POST") => ({
  method,
  headers: { "content-type": "application/json" },
  body: typeof body === "string" ? body : JSON.stringify(body),
});
const get = (target: string) => `GET ${target} HTTP/1.1\r\nHost: localhost\r\n\r\n`;

describe("routing", () => {
  test("takes every way of writing a route", async () => {
    const site = await serve(`
greeting: "hello"
named: (request) => request.method
#api /a/{id} { return { id: @params.id, greeting: @greeting } }
#api POST /b/:name { return @request.params.name }
#api /c method: PUT { return 3 }
#api { route: "/d", method: ["GET", "delete"] } { return route }
#api /e { handler: "named" }
#api { route: "/f", handler: "named" }
#api /files/* { return @params["*"] }
#api /v1 { #api /g { return 7 } }
#api /empty { }`);
    const at = async (target: string, method = "GET") => (await site.fetch(target, { method })).json();
    expect(await at("/a/caf%C3%A9%20%25")).toEqual({ id: "café %", greeting: "hello" });
    expect(await at("/b/x", "POST")).toBe("x");
    expect(await at("/c", "PUT")).toBe(3);
    expect(await at("/d", "DELETE")).toBe("/d");
    expect([await at("/e"), await at("/f"), await at("/files/a/b.txt"), await at("/v1/g")]).toEqual([
      "GET",
      "GET",
      "a/b.txt",
      7,
    ]);
    expect((await site.fetch("/empty")).status).toBe(204);
    expect(site.warnings).toEqual([]);
  });

  test("prefers text to a parameter, and a parameter to the rest", async () => {
    const site = await serve(`#api /u/* { return "rest" }\n#api /u/{id} { return "one" }\n#api /u/me { return "me" }`);
    const found = await Promise.all(
      ["/u/me", "/u/7", "/u/7/8", "//u//me/"].map(async (at) => (await site.fetch(at)).json()),
    );
    expect(found).toEqual(["me", "one", "rest", "me"]);
  });

  test("answers HEAD, 404 and 405", async () => {
    const site = await serve(`#api /x { return 1 }\n#api POST /x { return 2 }`);
    const head = await site.fetch("/x", { method: "HEAD" });
    expect([head.status, head.headers.get("content-length"), await head.text()]).toEqual([200, "1", ""]);
    const wrong = await site.fetch("/x", { method: "PUT" });
    expect([wrong.status, wrong.headers.get("allow")]).toEqual([405, "GET, HEAD, POST"]);
    const missing = await site.fetch("/y");
    expect(missing.headers.get("content-type")).toBe("application/problem+json");
    expect(await missing.json()).toMatchObject({ status: 404, request_id: missing.headers.get("x-request-id") });
  });

  test.each(["/a%2Fb", "/a%5Cb", "/a%00", "/a%zz", "/a%ff", "/x/%2e%2e/a", "/a\\b"])(
    "refuses the path %s",
    async (target) => {
      const site = await serve(`#api /* { return 1 }`);
      expect(await site.raw(get(target))).toMatch(/^HTTP\/1.1 400/);
    },
  );

  test.each([
    ["#api /a { return 1 }\n#api /a/ { return 2 }", "declared twice"],
    ["#api /a/{x} { return 1 }\n#api /a/:y { return 2 }", "declared twice"],
    ["#api /a/x{id} { return 1 }", "not a route"],
    ["#api FETCH /a { return 1 }", "neither a method nor a path"],
    ['#api /a { handler: "missing" }', "no handler `missing`"],
    ["#api /a { #auth { } \n return 1 }", "directives inside"],
    ["#rate_limit 5 { }\n#api /a { return 1 }", "wraps no route"],
    ["#api /a { auht: true } { return 1 }", "auht"],
    ["#api /a { auth: null } { return 1 }", "null"],
    ["#api /a { auth: { role: 1, nonsense: 2 } } { return 1 }", "nonsense"],
    ["#auth: jwt\n#api /a { return 1 }", "Nothing starts"],
    ["#auht { required: true }", "Nothing starts"],
    ['#web /a { template: "none.html" } { }', "no template"],
    ['#api /a { validate: { query: { n: "integr" } } } { return 1 }', "no rule"],
    ['#web { static: "." }', "would publish"],
    ['#web { trust_proxy: ["proxy"] }', "not an address"],
  ])("does not start with %j", async (text, message) => {
    await expect(serve(text)).rejects.toMatchObject({ name: "TuskError", message: expect.stringContaining(message) });
  });

  test("names a setting that it ignores", async () => {
    const site = await serve(`#web { keep_alive: 5 }\n#api /a { retries: 3 } { return 1 }`);
    expect(site.warnings.map(({ code, line }) => [code, line])).toEqual([
      ["ignored-setting", 1],
      ["ignored-setting", 2],
    ]);
  });

  test("applies `if`, `condition` and the settings of all #api routes", async () => {
    const site = await serve(`
#api { base_path: "/api", version: "v2", rate_limit: 3 }
#api /a { condition: @request.headers.X-Key == "k" } { return 1 }
#rate_limit 1 if: @request.query.count { #api /b { rate_limit: false } { return 2 } }
#web /page { return "x" }`);
    const statuses = [];
    for (const target of ["/api/a", "/api/b", "/api/b", "/api/b?count=1", "/api/b?count=1", "/page", "/a"])
      statuses.push((await site.fetch(target)).status);
    expect(statuses).toEqual([403, 200, 200, 200, 429, 200, 404]);
    const allowed = await site.fetch("/api/a", { headers: { "x-key": "k" } });
    expect([allowed.status, allowed.headers.get("api-version")]).toEqual([200, "v2"]);
  });
});

describe("@request", () => {
  test("holds the query, headers and cookies", async () => {
    const site = await serve(`#api /q {
  return { query: @request.query, literal: @request.query["f[a][b]"], agent: @request.user_agent, ip: @request.ip,
    header: @request.headers.X-THING, cookie: @request.cookies.c, path: @request.path, none: @request.headers.nothing }
}`);
    const headers = { "x-thing": "t", cookie: "b=1; c=two%20words", "user-agent": "u", "x-forwarded-for": "9.9.9.9" };
    expect(await (await site.fetch("/q?t=1&t=2&f[a][b]=c+d&l[]=1&x=1&x[y]=2&__proto__[p]=1", { headers })).text()).toBe(
      '{"query":{"t":["1","2"],"f":{"a":{"b":"c d"}},"l":["1"],"x":"1","x[y]":"2","__proto__":{"p":"1"}},' +
        '"literal":"c d","agent":"u","ip":"127.0.0.1","header":"t","cookie":"two words","path":"/q","none":null}',
    );
    expect((await site.fetch("/q?a=%ff")).status).toBe(400);
  });

  test.each([
    ["true", "1.1.1.1, 2.2.2.2", "2.2.2.2"],
    ["2", "0.0.0.0, 1.1.1.1, 2.2.2.2:55", "1.1.1.1"],
    ['["127.0.0.1", "10.0.0.0/8"]', "0.0.0.0, 1.1.1.1, 10.1.2.3", "1.1.1.1"],
    ['["10.0.0.0/8"]', "1.1.1.1", "127.0.0.1"],
    ["true", "nonsense", "127.0.0.1"],
  ])("with trust_proxy %s reads %s as %s", async (setting, forwarded, ip) => {
    const site = await serve(`#web { trust_proxy: ${setting} }\n#api /a { return [@request.ip, @request.url] }`);
    const headers = { "x-forwarded-for": forwarded, "x-forwarded-proto": "https", "x-forwarded-host": "shop.test" };
    const url = setting === '["10.0.0.0/8"]' ? `${site.url}/a` : "https://shop.test/a";
    expect(await (await site.fetch("/a", { headers })).json()).toEqual([ip, url]);
  });

  test("holds JSON, a form, and the text of either", async () => {
    const site = await serve(`#api POST /b { return [@request.body, @request.post.raw, @request.post.a] }`);
    const text = '{"a": 9007199254740993, "raw": "forged"}';
    expect(await (await site.fetch("/b", json(text))).text()).toBe(
      `[{"a":9007199254740993,"raw":"forged"},${JSON.stringify(text)},9007199254740993]`,
    );
    const form = await site.fetch("/b", { method: "POST", body: new URLSearchParams("a=é&b[c]=1") });
    expect(await form.json()).toEqual([{ a: "é", b: { c: "1" } }, "a=%C3%A9&b%5Bc%5D=1", "é"]);
    expect(await (await site.fetch("/b", { method: "POST" })).json()).toEqual([{}, "", null]);
  });

  test("saves an upload whole, under a name with no folder", async () => {
    const files = {
      "main.tsk": `#api POST /u {
  file: @request.files.photo
  @file.write("uploads/" + file.name, file.content)
  return [@request.body.title, file.name, file.size, file.type, file.checksum, @request.post.photo.name]
}`,
      "uploads/.keep": "",
    };
    const site = await serve(files, { allow: { write: ["/"] } });
    const bytes = Uint8Array.of(0xff, 0, 0x80, 13, 10);
    const body = new FormData();
    body.set("title", "t");
    body.set("photo", new File([bytes], "../..\\.main.tsk", { type: "image/png" }));
    expect(await (await site.fetch("/u", { method: "POST", body })).json()).toEqual([
      "t",
      "main.tsk",
      5,
      "image/png",
      expect.stringMatching(/^[\da-f]{64}$/),
      "main.tsk",
    ]);
    expect([...fs.readFileSync(path.join(site.folder, "uploads/main.tsk"))]).toEqual([...bytes]);
  });

  test("refuses a body that is malformed or too large, and goes on", async () => {
    const site = await serve(`#web { max_body: "1KB" }\n#api POST /b { return 1 }`);
    const chunked = { method: "POST", body: new Blob(["x".repeat(5000)]).stream(), duplex: "half" };
    const multipart = {
      method: "POST",
      headers: { "content-type": "multipart/form-data; boundary=x" },
      body: "--x\r\n",
    };
    const statuses = [];
    for (const init of [json("{"), json("[".repeat(500)), multipart, json("1".repeat(2000)), chunked, json({})])
      statuses.push((await site.fetch("/b", init as RequestInit)).status);
    expect(statuses).toEqual([400, 400, 400, 413, 413, 200]);
    expect(site.logs).toEqual([]);
  });

  test("is validated, with text converted and every failing field named", async () => {
    const site = await serve(`#api POST /v/{id} {
  validate: { params: { id: "integer" }, query: { page: "integer|min:1", tags: "array" }, body: { name: "required|string", age: "integer" } }
} { return [@params.id, @request.query, @request.body] }`);
    expect(await (await site.fetch("/v/7?page=2&tags=a", json({ name: "n" }))).json()).toEqual([
      7,
      { page: 2, tags: ["a"] },
      { name: "n" },
    ]);
    const refused = await site.fetch("/v/x?page=0", json({ age: "3" }));
    expect(refused.status).toBe(400);
    const { errors } = (await refused.json()) as { errors: { in: string; field: string }[] };
    expect(errors.map((error) => `${error.in}.${error.field}`)).toEqual([
      "params.id",
      "query.page",
      "body.name",
      "body.age",
    ]);
  });
});

describe("responses", () => {
  test("are only what the file writes", async () => {
    const site = await serve(`
#api /made { return { status: 201, body: { a: 1 }, headers: { Location: "/x", "Set-Cookie": ["a=1", "b=2"] } } }
#api /whole { return { status: 404, error: "gone" } }
#api /data { return { status: 1 + 403, name: "n" } }
#api POST /echo { return @request.body }
#api POST /spread { return { ...@request.body } }
#web /csv { return { status: 200, body: "a,<b>", headers: { "Content-Type": "text/csv" } } }
#web /json { @json({ a: "<" }) }
#web /json2 { @render_json([1], 202) }`);
    const seen = async (target: string, init?: RequestInit) => {
      const response = await site.fetch(target, init);
      return [response.status, await response.text()];
    };
    expect((await site.fetch("/made")).headers.getSetCookie()).toEqual(["a=1", "b=2"]);
    expect(await seen("/made")).toEqual([201, '{"a":1}']);
    expect(await seen("/whole")).toEqual([404, '{"status":404,"error":"gone"}']);
    expect(await seen("/data")).toEqual([200, '{"status":404,"name":"n"}']);
    for (const target of ["/echo", "/spread"])
      expect(await seen(target, json({ status: 302 }))).toEqual([200, '{"status":302}']);
    expect(await seen("/csv")).toEqual([200, "a,<b>"]);
    expect(await seen("/json")).toEqual([200, '{"a":"<"}']);
    expect(await seen("/json2")).toEqual([202, "[1]"]);
  });

  test("keep request text as text in HTML, headers, SQL and logs", async () => {
    const site = await serve({
      "main.tsk": `#web /text { return @request.query.q }
#web /page { layout: "main" } { @render("page.html", { q: @request.query.q }) }
#api /header { @header("X-Echo", @request.query.q)\n @log(@request.query.q) }
#api /sql { return @query("SELECT \${@request.query.q} AS q") }`,
      "templates/page.html": "<p>{{ q }}{% echo q %}</p>",
      "templates/main.html": "<main>{{ content }}</main>",
    });
    const q = `<i a="b">';--\r\nX: {{ 1 }}\${1}`;
    const query = `?q=${encodeURIComponent(q)}`;
    expect(await (await site.fetch(`/text${query}`)).text()).toBe(
      "&lt;i a=&quot;b&quot;&gt;&#39;;--\r\nX: {{ 1 }}${1}",
    );
    const escaped = "&lt;i a=&#34;b&#34;&gt;&#39;;--\r\nX: {{ 1 }}${1}";
    expect(await (await site.fetch(`/page${query}`)).text()).toBe(`<main><p>${escaped}${escaped}</p></main>`);
    const { headers } = await site.fetch(`/header${query}`);
    expect([headers.get("x"), headers.get("x-echo")]).toEqual([null, q.replace("\r\n", "%0D%0A")]);
    expect(site.logs).toEqual([expect.objectContaining({ level: "info", request_id: headers.get("x-request-id") })]);
    expect(JSON.stringify(await (await site.fetch(`/sql${query}`)).json())).toContain(JSON.stringify(q));
  });

  test("redirect only to this site, or to an origin that the file names", async () => {
    const site = await serve(
      `docs: @env("DOCS")\n#web /go { @redirect(@request.query.to) }\n#web /out { @redirect(@request.query.to, external: true) }`,
      {
        env: { DOCS: "https://docs.test/start" },
      },
    );
    const go = async (to: string, route = "/go") => {
      const response = await site.fetch(`${route}?to=${encodeURIComponent(to)}`);
      return response.headers.get("location") ?? response.status;
    };
    expect(await go("/a b\r\nX: 1")).toBe("/a%20b%0D%0AX:%201");
    expect(await go("/\\other.test")).toBe("/%5Cother.test");
    expect(await go("https://docs.test/x")).toBe("https://docs.test/x");
    for (const to of [
      "//other.test",
      "https://other.test",
      "http:other.test",
      "https://docs.test@other.test",
      "javascript:1",
    ])
      expect(await go(to)).toBe(400);
    expect([await go("https://other.test/", "/out"), await go("javascript:1", "/out")]).toEqual([
      "https://other.test/",
      400,
    ]);
  });

  test("take a template only from its folder", async () => {
    const site = await serve({
      "main.tsk": `#web /t { @render(@request.query.name) }\n#web { route: "/plain", template: "a.html" }\n#web /data { template: "a.html" } { return { n: 2 } }`,
      "templates/a.html": "n={{ n }}",
      "private.html": "private",
    });
    fs.symlinkSync("../private.html", path.join(site.folder, "templates/link.html"));
    for (const name of [
      "../private.html",
      path.join(site.folder, "private.html"),
      "link.html",
      "liquidjs/package.json",
    ])
      expect((await site.fetch(`/t?name=${name}`)).status).toBe(500);
    const texts = await Promise.all(["/t?name=a", "/plain", "/data"].map(async (at) => (await site.fetch(at)).text()));
    expect(texts).toEqual(["n=", "n=", "n=2"]);
  });

  test("read a template as a source file is read", async () => {
    const site = await serve({
      "main.tsk": "#web /t { @render(@request.query.name) }",
      "templates/wide.html": Buffer.from("\ufeffZoë", "utf16le"),
      "templates/latin.html": Buffer.from("Zoë!", "latin1"),
    });
    expect(await (await site.fetch("/t?name=wide")).text()).toBe("Zoë");
    expect((await site.fetch("/t?name=latin")).status).toBe(500);
    expect(site.logs).toEqual([
      expect.objectContaining({ code: "encoding", file: expect.stringMatching(/latin.html$/) }),
    ]);
  });

  test("come from @abort, which nothing catches", async () => {
    const site = await serve(`#api /a { try { @abort(418, "No.") } catch (e) { return "caught" } }`);
    expect(await (await site.fetch("/a")).json()).toMatchObject({ status: 418, detail: "No." });
    expect(site.logs).toEqual([]);
  });

  test("come from a host's handlers", async () => {
    const handlers = {
      "Users::show": (request: any) => ({ status: 500, id: request.params.id, agent: request.headers["x-a"] }),
      teapot: () => new Response("tea", { status: 418, headers: { "x-b": "1" } }),
      fails: () => Promise.reject(new Error("down")),
    };
    const site = await serve(
      `#api /u/{id} { handler: "Users::show" }\n#api /t { handler: "teapot" }\n#api /f { handler: "fails" }`,
      { handlers },
    );
    expect(await (await site.fetch("/u/1", { headers: { "x-a": "a" } })).json()).toEqual({
      status: 500,
      id: "1",
      agent: "a",
    });
    const tea = await site.fetch("/t");
    expect([tea.status, tea.headers.get("x-b"), await tea.text()]).toEqual([418, "1", "tea"]);
    expect((await site.fetch("/f")).status).toBe(500);
    expect(site.logs).toEqual([expect.objectContaining({ line: 3, error: expect.stringContaining("down") })]);
  });

  test.each([
    ["return 1 / 0", /zero/],
    ["return { key: @token }", /holds a secret/],
    ['return "x${@token}"', /holds a secret/],
    ["return { status: 200, headers: { A: @token } }", /holds a secret/],
    ['@header("A", @token)', /holds a secret/],
    ['@redirect("/" + @token)', /holds a secret/],
    ["@abort(400, @token)", /holds a secret/],
    ['@render("a.html", { a: @token })', /holds a secret/],
    ["f: () => f()\nreturn f()", /too deep/],
    ['@sleep("1m")', /`timeout` of `#web`/],
  ])("hide the failure of %j, and go on", async (code, reason) => {
    const timeout = code.startsWith("@sleep") ? "2s" : "1m";
    const files = {
      "main.tsk": `token: @env.secure("T")\n#web { timeout: "${timeout}" }\n#api /bad {\n${code}\n}\n#api /good { return @reveal(@token) }`,
      "templates/a.html": "{{ a }}",
    };
    const site = await serve(files, { env: { T: "hunter2" } });
    const response = await site.fetch("/bad");
    const id = response.headers.get("x-request-id");
    expect(await response.json()).toEqual({
      type: "about:blank",
      title: "Internal Server Error",
      status: 500,
      request_id: id,
    });
    expect(site.logs).toEqual([
      expect.objectContaining({ level: "error", request_id: id, error: expect.stringMatching(/main.tsk:[3-5]:/) }),
    ]);
    expect(site.logs[0]?.error).toMatch(reason);
    expect(JSON.stringify([site.logs, [...response.headers]])).not.toContain("hunter2");
    expect(await (await site.fetch("/good")).json()).toBe("hunter2");
  });
});

describe("static files", () => {
  const files = {
    "main.tsk": `#web { static: { path: "public", cache_control: "max-age=60" } }\n#web /a.txt { return "route" }`,
    "public/a.txt": "file",
    "public/b c.css": "0123456789",
    "public/large.bin": "x".repeat(1_000_000),
    "public/docs/index.html": "index",
    "public/.env": "hidden",
  };

  test("are served with validators and ranges", async () => {
    const site = await serve(files);
    expect(await (await site.fetch("/a.txt")).text()).toBe("route");
    const { headers } = await site.fetch("/b%20c.css");
    expect([headers.get("content-type"), headers.get("cache-control")]).toEqual([
      "text/css; charset=utf-8",
      "max-age=60",
    ]);
    expect((await site.fetch("/b%20c.css", { headers: { "if-none-match": headers.get("etag")! } })).status).toBe(304);
    const part = (range: string) => site.fetch("/b%20c.css", { headers: { range: `bytes=${range}` } });
    expect([await (await part("2-4")).text(), await (await part("-2")).text(), (await part("10-")).status]).toEqual([
      "234",
      "89",
      416,
    ]);
    expect((await (await site.fetch("/large.bin")).text()).length).toBe(1_000_000);
    expect((await site.fetch("/docs?a")).headers.get("location")).toBe("./docs/?a");
    expect(await (await site.fetch("/docs/")).text()).toBe("index");
    expect((await site.fetch("/large.bin", { method: "POST" })).status).toBe(405);
  });

  test("come before the route for all other paths", async () => {
    const site = await serve({
      ...files,
      "main.tsk": '#web { static: true }\n#web /* { return "at " + @params["*"] }',
    });
    const texts = await Promise.all(["/a.txt", "/", "/x/y"].map(async (at) => (await site.fetch(at)).text()));
    expect(texts).toEqual(["file", "at ", "at x/y"]);
  });

  test("are only those of the folder", async () => {
    const site = await serve(files);
    fs.symlinkSync("../main.tsk", path.join(site.folder, "public/link"));
    for (const target of [
      "/../main.tsk",
      "/%2e%2e/main.tsk",
      "/..%2fmain.tsk",
      "/docs/..%5c..%5cmain.tsk",
      "/.env",
      "/link",
    ])
      expect(await site.raw(get(target))).toMatch(/^HTTP\/1.1 40[04]/);
  });
});
