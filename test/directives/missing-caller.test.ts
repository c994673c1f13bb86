/** Routes that count on a caller, and settings that are written where the server does not read them. */
import path from "node:path";
import { describe, expect, test } from "vitest";
import { check, type Diagnostic, type TuskError } from "../../src/index.js";
import { serve } from "../support/serve.js";

const SECRET = "0123456789abcdef0123456789abcdef";
const auth = (more = ""): string => `#auth { providers: { jwt: { secret: "${SECRET}" } }, ${more} }
#api /token { return @auth.sign({ id: 7 }) }\n`;
const ROUTE = '#api /a { return "in" }';

/** The warnings of start-up with one code, each with its hint. `tusk check` gives the same. */
async function warned(text: string, code = "no-effect"): Promise<string> {
  const { warnings, folder } = await serve(text);
  const own = (all: Diagnostic[]): string[] =>
    all.filter((each) => each.code === code).map(({ message, hint }) => `${message}. ${hint}`);
  expect(own(await check(path.join(folder, "main.tsk")))).toEqual(own(warnings));
  return own(warnings).join("\n");
}

describe("a route that needs a caller and does not ask for one", () => {
  test.each([
    "#api /a { return @auth.user.id }",
    "#api /a {\n me = @auth.user\n return me.id\n}",
    "idOf: (who) => who.id\n#api /a { return idOf(@auth.user) }",
    '#api /a { return @auth.user.get("id") }',
    "#api /a { condition: @auth.user.id == 7 } { return 1 }",
    `#auth { required: false, check: @auth.user.id == 7 } { ${ROUTE} }`,
  ])("answers 401: %s", async (route) => {
    const app = await serve(auth() + route);
    const refused = await app.fetch("/a");
    expect([refused.status, refused.headers.get("www-authenticate")]).toEqual([401, "Bearer"]);
    expect(app.logs.filter((line) => line.error)).toEqual([]);
    const token = (await (await app.fetch("/token")).json()) as string;
    expect((await app.fetch("/a", { headers: { authorization: `Bearer ${token}` } })).status).toBe(200);
  });

  test("sends a browser to the sign-in page", async () => {
    const app = await serve(`${auth('redirect: "/in"')}#web /a { return @auth.user.id }`);
    expect((await app.fetch("/a")).headers.get("location")).toBe("/in");
  });

  test("leaves the file's own mistakes at 500, and a route that copes open", async () => {
    const app = await serve(`${auth()}#api /a {\n row = null\n return row.id\n}
#api /b { return @auth.user.address.city }\n#api /c { return @auth.user?.id ?? "guest" }`);
    const headers = { authorization: `Bearer ${(await (await app.fetch("/token")).json()) as string}` };
    expect((await app.fetch("/a")).status).toBe(500);
    expect((await app.fetch("/b", { headers })).status).toBe(500);
    expect(await (await app.fetch("/c")).json()).toBe("guest");
  });
});

test("a method that no caller has is warned of", async () => {
  const route = (condition: string): string => `${auth()}#api /a { condition: ${condition} } { return 1 }`;
  expect(await warned(route("@auth.user.canEdit()"), "unknown-operator")).toMatch(/no method `canEdit`.*claim/);
  expect(await warned(route('@auth.user.roles.includes("a")'), "unknown-operator")).toBe("");
});

test("an `if` of `#auth` that asks about the caller is warned of, unless a rule stands around it", async () => {
  const rule = `#auth if: known(), roles: ["boss"] { ${ROUTE} }`;
  const start = `${auth()}known: () => @auth.user != null\n`;
  expect(await warned(start + rule)).toMatch(/is skipped.*`check:`/);
  expect(await warned(`${start}#auth {\n${rule}\n}`)).toBe("");
  expect(await warned(`${auth()}#auth if: @request.method == "POST" { ${ROUTE} }`)).toBe("");
});

test.each([
  ["#http_server { port: 81 }", /`port`.*#web \{/],
  ['#gateway { base_path: "/v2" }', /`base_path`.*#api \{/],
  ["list_pagination: { most: 5 }", /`pagination: /],
  ["search_performance: { most: 5 }", /#cache/],
  ["#mail_server { port: 25 }", /^$/],
  ["# tusk-ignore no-effect\n#http_server { port: 81 }", /^$/],
])("settings that the server does not read: %s", async (text, said) => {
  expect(await warned(`${text}\n${ROUTE}`)).toMatch(said);
});

test("`routes` of `#api` says how a route is written", async () => {
  expect(await warned(`#api { routes: [] }\n${ROUTE}`, "ignored-setting")).toContain("`#api GET /users");
});

test("a second factor that names only a vendor says how to send the code", async () => {
  const text = `#auth { providers: { session: {} }, mfa: { methods: { sms: { provider: "acme" } } } }\n${ROUTE}`;
  const { diagnostics } = (await serve(text).catch((thrown: unknown) => thrown)) as TuskError;
  expect(diagnostics[0]?.hint).toMatch(/`webhook` or `handler`/);
});
