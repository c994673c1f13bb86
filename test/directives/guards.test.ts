/** Whatever a reader would take for a guard either guards, or stops start-up. */
import path from "node:path";
import { describe, expect, test } from "vitest";
import { check, type Diagnostic, TuskError } from "../../src/index.js";
import { settingsOf } from "../../src/tooling/lsp/settings.js";
import { folderWith } from "../support/folder.js";
import { serve } from "../support/serve.js";

const ROUTE = '#api /a { return "in" }';
const DATABASE = '#database { url: "sqlite::memory:" }';
const SECRET = "0123456789abcdef0123456789abcdef";
const NO_ROW = "SELECT 1 AS ok WHERE 1 = 0";

async function checked(text: string): Promise<Diagnostic[]> {
  return check(path.join(folderWith({ "main.tsk": text }), "main.tsk"));
}

const brief = ({ line, message }: Diagnostic): string => `${line}: ${message}`;

/** Start-up and `tusk check` both refuse it, with the same words on the same line. */
async function refused(text: string): Promise<string> {
  const thrown: unknown = await serve(text).catch((error: unknown) => error);
  if (!(thrown instanceof TuskError)) throw new Error("It started");
  const said = brief(thrown.diagnostics[0] as Diagnostic);
  expect((await checked(text)).filter(({ severity }) => severity === "error").map(brief)).toContain(said);
  return said;
}

/** What start-up warns of with one code. `tusk check` says the same. */
async function warned(text: string, code = "no-effect"): Promise<string[]> {
  const app = await serve(text);
  const own = (all: Diagnostic[]): string[] => all.filter((each) => each.code === code).map(brief);
  expect(own(await checked(text))).toEqual(own(app.warnings));
  return own(app.warnings);
}

describe("a guard's answer", () => {
  const places = {
    hook: `#middleware { before: @allowed() } { ${ROUTE} }`,
    function: `#middleware { before: [@log("x"), allowed] }\n${ROUTE}`,
    text: `#middleware { before: "allowed" } { ${ROUTE} }`,
    named: `#middleware gate { before: allowed() }\n#middleware { requires: ["gate"] } { ${ROUTE} }`,
    custom: `#custom_directive { name: "gate" } { return allowed() }\n#gate { ${ROUTE} }`,
  };
  const helpers = `${DATABASE}
    row: () => @query("${NO_ROW}")
    note: () => { @log("seen") }`;

  test.each([
    ['return @query("SELECT 0")', 403],
    [`return @query("${NO_ROW}")`, 403],
    [`@query("${NO_ROW}")`, 403],
    [`return @query.rows("${NO_ROW}")`, 403],
    ['return @query.column("SELECT 0")', 403],
    ['return @query.row("SELECT 0 AS ok")', 403],
    ["found = row()\nreturn found", 403],
    ["note()\nreturn row()", 403],
    ["return true ? row() : null", 403],
    ["return row() ?? null", 403],
    ["return @request.query.user && note()", 403],
    ['return @request.headers["x-key"]', 403],
    ["rows = [1]\nreturn rows.find(x => x == 2)", 403],
    ['return ""', 403],
    ['return @env("OPEN", "false")', 403],
    ["if (row()) { return true }", 403],
    ['return @query("SELECT 1")', 200],
    ['return @query.row("SELECT 0 AS admin, 7 AS id")', 200],
    ['@log("seen")', 200],
    ["return note()", 200],
    ['return @metrics.increment("seen", 0)', 200],
    ['@cache.increment("seen", 0)', 200],
    ['@header("X-Seen", "1")', 200],
    ['@query("CREATE TABLE IF NOT EXISTS t (n INT)")\n@query("UPDATE t SET n = n + 1")', 200],
    ["if (row()) { return @abort(403) }", 200],
    ["return row() ? @abort(403) : null", 200],
    ["return row() ? note() : null", 200],
    ["return @if(row(), @abort(403))", 200],
    ['return @request.query.debug && @log("seen")', 200],
    ["denial = null\nif (row()) { denial = { status: 402 } }\nreturn denial", 200],
    ["return null", 200],
  ])("%j gives %i", async (body, status) => {
    for (const [place, text] of Object.entries(places)) {
      const app = await serve(`${helpers}\nallowed: () => {\n${body}\n}\n${text}`);
      expect([place, (await app.fetch("/a")).status]).toEqual([place, status]);
    }
  });

  test.each([
    ['@query("SELECT 0")', 200],
    [`@query("${NO_ROW}")`, 200],
    ['@query("SELECT 1")', 403],
  ])("a wrapper with `if: %s` gives %i", async (condition, status) => {
    const app = await serve(`${DATABASE}\n#middleware { if: ${condition}, before: false } { ${ROUTE} }`);
    expect((await app.fetch("/a")).status).toBe(status);
  });
});

describe("a setting of access that nothing reads", () => {
  test.each([
    ["#api_gateway { auth_required: true }", "its `auth_required` guards nothing"],
    ['#gateway { routes: { admin: { allowedIPs: ["10.0.0.1"] } } }', "`routes.admin.allowedIPs`"],
    ['#gateway { routes: [{ path: "/a", roles: ["admin"] }] }', "roles"],
    ["#web_server { ssl: true }", "`ssl`"],
    ["#security { enabled: true }", "`#security`, so it guards nothing"],
    ["#web { csrf_protection: true }", "`csrf_protection` of `#web`"],
    ["#web { server: { force_https: true } }", "`server.force_https`"],
    ['#web { features: { ip_whitelist: ["10.0.0.1"] } }', "`features`"],
    ['#api /b { roles: ["admin"], handler: () => 1 }', "`roles`"],
    ["#api /b { public: false, handler: () => 1 }", "`public`"],
    ['#middleware { before: "check_auth" }', "names no function"],
    ["#middleware { befor: false }", "`befor`"],
    ["#web { middleware: { csrf: { enabled: true } } }", "`middleware.csrf`"],
  ])("%s stops start-up", async (text, said) => {
    expect(await refused(`${text}\n${ROUTE}`)).toContain(said);
  });

  test.each([
    '#branding { author: "Ada", public_url: "https://example.com" }',
    "#mail { ssl: true }",
    "#api_gateway { auth_required: false }",
    "# tusk-ignore unknown-directive\n#upstream { auth: true }",
  ])("%j is data", async (text) => {
    expect((await (await serve(`${text}\n${ROUTE}`)).fetch("/a")).status).toBe(200);
    expect(await checked(`${text}\n${ROUTE}`)).toEqual([]);
  });

  test("a document that is not served may hold one", async () => {
    expect(await checked("#api_gateway { auth_required: true }")).toEqual([]);
  });

  test.each(["profiling", "virus_scan", "xss_protection", "block_sql_injection", "author"])(
    "`%s` is named",
    async (key) => {
      expect(await warned(`#middleware { ${key}: true }\n${ROUTE}`, "ignored-setting")).toEqual([
        `1: The setting \`${key}\` of \`#middleware\` is unknown or not implemented`,
      ]);
    },
  );
});

describe("other shapes of configuration", () => {
  const env = { SECRET };
  const signIn = '#api POST /in { auth: false } { return @auth.sign({ sub: "ada" }) }';

  test("`auth` and `rate_limit` of `#api`", async () => {
    const text = `#api {
        auth: { required: true, type: @env("TYPE") || "jwt", secret: @env("SECRET"), expires_in: "24h" }
        rate_limit: { enabled: true, requests_per_minute: 1, burst_size: 3 }
      }\n${signIn}\n${ROUTE}`;
    const app = await serve(text, { env });
    const token = (await (await app.fetch("/in", { method: "POST" })).json()) as string;
    const { exp, iat } = JSON.parse(Buffer.from(token.split(".")[1] ?? "", "base64url").toString());
    expect(exp - iat).toBe(86_400);
    const statuses = [(await app.fetch("/a")).status];
    for (const _ of [1, 2])
      statuses.push((await app.fetch("/a", { headers: { authorization: `Bearer ${token}` } })).status);
    expect(statuses).toEqual([401, 200, 429]);
    expect([...app.warnings, ...(await checked(text))]).toEqual([]);
  });

  test.each([
    '#api { auth: { type: "api_key", secret: @env("SECRET") } }',
    '#web { middleware: { auth: { enabled: true, type: "api_key", secret: @env("SECRET") } } }',
    '#middleware { global: { auth: { enabled: true, type: "api_key", secret: @env("SECRET") } } }',
    '#auth { providers: { api_key: { keys: [@env("SECRET")] } } }\n#web { middleware: { auth: { enabled: true } } }',
    '#auth { providers: { api_key: { keys: [@env("SECRET")] } } }\n#web { middleware: ["auth"] }',
  ])("%j guards", async (text) => {
    const app = await serve(`${text}\n${ROUTE}`, { env });
    expect((await app.fetch("/a")).status).toBe(401);
    expect((await app.fetch("/a", { headers: { "x-api-key": SECRET } })).status).toBe(200);
    expect([...app.warnings, ...(await checked(`${text}\n${ROUTE}`))]).toEqual([]);
  });

  test.each([
    '#api { auth: { required: false, type: "none", secret: "" } }',
    '#api { auth: { required: @env("ON") == "true", type: "jwt", secret: @env("UNSET") } }',
    '#api { auth: @when(@env("ON") == "true", { required: true, secret: @env("UNSET") }, { required: false, type: "none" }) }',
    '#web { middleware: { auth: { enabled: false, secret: @env("UNSET") } }, ssl_config: null }',
  ])("%j is open, as it says", async (text) => {
    expect((await (await serve(`${text}\n${ROUTE}`)).fetch("/a")).status).toBe(200);
    expect((await checked(`${text}\n${ROUTE}`)).filter(({ severity }) => severity === "error")).toEqual([]);
  });

  test("`server` and `middleware` of `#web`", async () => {
    const app = await serve(`#web {
      server: { max_body: 4 }
      middleware: { cors: { enabled: true, origins: ["https://a.example"] }, cache: { enabled: true, ttl: "1h" } }
    }\n#api POST /b { return 1 }\n#api /id { return @uuid() }`);
    const response = await app.fetch("/b", { method: "POST", body: "12345", headers: { origin: "https://a.example" } });
    expect([response.status, response.headers.get("access-control-allow-origin")]).toEqual([413, "https://a.example"]);
    expect(await (await app.fetch("/id")).text()).toBe(await (await app.fetch("/id")).text());
  });

  test.each([
    ["#auth { providers: {} }\n#web { middleware: { auth: { enabled: true } } }", /^2: .*no provider/],
    ['#api { auth: {\nsecret: "" } }', /^2: .*it is empty/],
    [`#api { auth: { secret: "${SECRET}"\nexpires_in: "soon" } }`, /^2: .*duration/],
    [`#api { auth: { type: "api_key", secret: "${SECRET}"\nexpires_in: "1h" } }`, /^2: .*expires_in/],
    ['#api { auth: { required: true\ntype: "none" } }', /^2: .*no way to sign in/],
    ['#api { auth: { required: "true"\ntype: "none" } }', /^2: .*no way to sign in/],
    ['#api { auth: { required: true\ntype: "ldap" } }', /^2: .*`ldap` is unknown or not implemented/],
    [`#auth { providers: { jwt: { secret: "${SECRET}" } } }\n#api { auth: { secret: "x${SECRET}" } }`, /^2: .*twice/],
    ['#web { server: {\nport: "x" } }', /^2: .*whole number/],
    ["#web { port: 1\nserver: { port: 2 } }", /^2: .*twice/],
    ['#web { ssl_config: {\nca: "ca.pem" } }', /^2: .*`ssl_config.ca`/],
  ])("%j is refused where it is written", async (text, said) => {
    expect(await refused(`${text}\n${ROUTE}`)).toMatch(said);
  });

  test.each([
    ["api", ["auth"], "secret"],
    ["web", ["server"], "port"],
    ["web", ["ssl_config"], "cert"],
    ["web", ["middleware"], "cors"],
    ["web", ["middleware", "auth"], "type"],
  ])("completion in `#%s` at %j offers `%s`", (directive, keys, name) => {
    expect(settingsOf(directive, keys).map((each) => each.name)).toContain(name);
  });
});

describe("what does nothing is named", () => {
  const rbac = `#auth { providers: { session: {} }, rbac: { resources: { orders: {}, users: {} } } }`;

  test.each([
    ['post_security: { max_post_size: "1MB" }', "`post_security` is plain data"],
    ["query_security { block_xss: true }", "`query_security` is plain data"],
    ["auth_required: true", "`auth_required` is plain data"],
    ["[caching]\nenabled: true", "`caching` is plain data"],
    ["[api]\nrate_limit: 100", "`api` is plain data"],
    [`${rbac}\n#auth { resource: "users" } { #api /u { return 1 } }`, "resource `orders`"],
    [`#middleware { maintenance: { enabled: "@file.exists('maintenance.flag')" } }`, "`@file.exists`"],
    ['down: @file.exists("down")\n#web { middleware: { maintenance: { enabled: down } } }', "`@file.exists`"],
    ['#api /b {\nif (@request.query.x) { return 1 } else { error: "Busy" }\n}', "2: The entry `error` is unused"],
    ['#api /b {\ntry { return 1 } catch (e) { error: "Busy" }\n}', "2: The entry `error` is unused"],
  ])("%j", async (text, said) => {
    expect(await warned(`${text}\n${ROUTE}`)).toEqual([expect.stringContaining(said)]);
  });

  test.each([
    "[caching]\nttl: 5\n#api /b { return caching.ttl }",
    'security: { name: "x" }\ntitle: security.name',
    '[server]\nname: "x"',
    `${rbac}\n#auth { resource: @params.kind } { #api /u/{kind} { return 1 } }`,
    '#middleware { maintenance: { enabled: @env("DOWN") == "true" } }',
    '#api /b {\nif (@request.query.x) { word: "a" } else { word: "b" }\nreturn word\n}',
  ])("%j is in use", async (text) => {
    expect(await warned(`${text}\n${ROUTE}`)).toEqual([]);
  });
});

test("`@response.body` is the body", async () => {
  const app = await serve(`#middleware { after: { status: 200, body: { data: @response.body } } } {
    #api /json { return { n: [1] } }
    #web /page { return "hello" }
    #api /none { @log("x") }
  }`);
  const bodies = await Promise.all(["/json", "/page", "/none"].map(async (each) => (await app.fetch(each)).json()));
  expect(bodies).toEqual([{ data: { n: [1] } }, { data: "hello" }, { data: null }]);
});

test("a before hook that compares two nulls admits, as the manual says, and warns", async () => {
  const text = `#middleware { before: @request.headers.token == @env("TOKEN") } { ${ROUTE} }`;
  const app = await serve(text, { env: {} });
  expect((await app.fetch("/a", { headers: { token: "x" } })).status).toBe(403);
  expect(app.warnings).toEqual([]);
  expect((await app.fetch("/a")).status).toBe(200);
  expect(app.warnings).toMatchObject([{ code: "null-match", line: 1 }]);
});
