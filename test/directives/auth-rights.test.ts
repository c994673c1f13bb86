import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { as, json, JWT, start, status, withJwt } from "./auth-support.js";

const RBAC = `rbac: {
  roles: {
    admin: { permissions: ["delete"], inherits: ["user"] }
    user: { permissions: ["write"], inherits: ["guest"] }
    guest: { permissions: ["read"] }
  }
  resources: { posts: { permissions: ["read", "write"], roles: ["user"] } }
}
policies: { editors: { roles: ["user"], permissions: ["write"] }, verified: { claims: { verified: true } } }`;

const guarded = (settings: string) => withJwt(`#auth { ${settings} } { #api /x/{id} { return @auth } }`, RBAC);

test.each<[string, object[], object[]]>([
  [
    'roles: ["a", "b"]',
    [{ role: "a" }, { roles: ["c", "b"] }],
    [{}, { role: "A" }, { roles: "a,b" }, { roles: [["a"]] }],
  ],
  ['roles: "guest"', [{ role: "admin" }], [{ role: "constructor" }, { role: "__proto__" }]],
  ['roles: "c", hierarchy: { a: ["b"], b: ["c", "a"], c: ["d"] }', [{ role: "a" }, { role: "c" }], [{ role: "d" }]],
  ['roles: () => "team-" + @params.id', [{ role: "team-7" }], [{ role: "team-8" }]],
  [
    'permissions: ["read", "write"]',
    [{ role: "user" }, { role: "guest", permissions: ["write"] }],
    [{ role: "guest" }],
  ],
  ['permissions: () => ["p" + @params.id]', [{ permissions: ["p7"] }], [{ permissions: ["p8"] }]],
  ["permissions: () => []", [], [{ role: "admin" }]],
  ["permissions: () => null", [], [{ role: "admin" }]],
  ['claims: { plan: ["pro", "team"] }', [{ plan: "pro" }], [{}, { plan: "free" }, { plan: [] }]],
  ['claims: { groups: "ops" }', [{ groups: ["dev", "ops"] }], [{ groups: ["dev"] }]],
  ["claims: { org: @params.id }", [{ org: 7 }, { org: "7" }], [{ org: 8 }, { org: true }]],
  ['claims: { org: @request.headers["x-org"] }', [], [{}, { org: null }]],
  ["check: @auth.user.sub == @params.id", [{ sub: "7" }], [{}]],
  ["check: @auth.user?.verified", [{ verified: true }], [{}, { verified: false }]],
  ["resource: @params.id", [{ sub: 7 }], [{ role: "admin" }]],
  [
    'resource: @params.id, permissions: ["doc:read"]',
    [{ permissions: ["doc:read:7"] }, { permissions: ["doc:read:*"] }, { sub: "7", permissions: ["doc:read"] }],
    [{ sub: "7" }, { permissions: ["doc:read"] }, { permissions: ["doc:read:8"] }],
  ],
  ['resource: "posts", permissions: ["read"]', [{ role: "user" }, { role: "admin" }], [{ role: "guest" }]],
  ['resource: "posts", permissions: ["delete"]', [], [{ role: "admin" }]],
  ['scopes: ["a", "b"]', [{ scope: "b c a" }, { scopes: ["a", "b"] }], [{}, { scope: "a" }]],
  ['policy: ["editors", "verified"]', [{ role: "admin", verified: true }], [{ role: "admin" }, { verified: true }]],
  ['policy: "editors", roles: "x"', [{ roles: ["user", "x"] }], [{ role: "user" }, { role: "x" }]],
  ["isolation: true", [{ tenant: "a" }], [{}]],
])("%s", async (settings, admitted, forbidden) => {
  const server = await guarded(settings);
  const tried = (all: object[]) => Promise.all(all.map((claims) => status(server, "/x/7", as(claims))));
  expect(await status(server, "/x/7")).toBe(401);
  expect(await tried(admitted)).toEqual(admitted.map(() => 200));
  expect(await tried(forbidden)).toEqual(forbidden.map(() => 403));
});

test("arguments, a route's own setting and nesting all protect", async () => {
  const server = await withJwt(
    `#auth roles: ["user"] { #api /named { return 1 } }
    #auth editors { #api /word { return 1 } }
    #api /own { auth: { roles: ["user"] } } { return 1 }
    #api /own-word { auth: ["jwt", "editors"] } { return 1 }
    #auth roles: ["user"] { #auth optional { #api /nested { return 1 } } }`,
    RBAC,
  );
  for (const path of ["/named", "/word", "/own", "/own-word", "/nested"]) {
    const statuses = [{}, as(), as({ role: "user" })].map((headers) => status(server, path, headers));
    expect(await Promise.all(statuses), path).toEqual([401, 403, 200]);
  }
});

test("a route that anyone may reach sees the caller, or null", async () => {
  const server = await withJwt("#api /open { return { id: @auth.user?.id } }");
  expect(await json(server, "/open", as())).toEqual({ id: "ann" });
  expect(await json(server, "/open", { authorization: "Bearer nonsense" })).toEqual({ id: null });
});

describe("tenants", () => {
  const TENANT = 'tenant: @request.headers["X-Tenant-ID"]';
  const asking = (tenant: string, claims: object) => ({ ...as(claims), "x-tenant-id": tenant });

  test.each(["", ", check_tenant: true", ", isolation: true", ", cross_tenant_access: false"])(
    "another tenant's header is refused with `tenant%s`",
    async (more) => {
      const server = await guarded(TENANT + more);
      expect(await json(server, "/x/1", asking("a", { tenant: "a" }))).toMatchObject({ tenant: "a" });
      expect(await status(server, "/x/1", asking("5", { tenant_id: 5 }))).toBe(200);
      expect(await status(server, "/x/1", asking("b", { tenant: "a", tenants: ["b"] }))).toBe(403);
      expect(await status(server, "/x/1", asking("b", {}))).toBe(403);
      expect(await status(server, "/x/1", asking("", { tenant: "" }))).toBe(403);
      expect(await status(server, "/x/1", as({ tenant: "a" }))).toBe(403);
      expect(await status(server, "/x/1", as())).toBe(403);
    },
  );

  test("cross_tenant_access admits only the tenants that are granted, also for the rules within", async () => {
    const server = await withJwt(`#auth { ${TENANT}, cross_tenant_access: true } {
      #auth { #api /x { return { tenant: @auth.tenant } } }
      #auth isolation: true { #api /isolated { return 1 } }
    }`);
    const guest = asking("b", { tenant: "a", tenants: ["b"] });
    expect(await json(server, "/x", guest)).toEqual({ tenant: "b" });
    expect(await status(server, "/x", asking("b", { permissions: ["tenant:b:access"] }))).toBe(200);
    expect(await status(server, "/x", asking("c", { tenant: "a", tenants: ["b"] }))).toBe(403);
    expect(await status(server, "/isolated", guest)).toBe(403);
    expect(await status(server, "/isolated", asking("a", { tenant: "a" }))).toBe(200);
  });

  test("check_tenant: false takes the tenant as it is given", async () => {
    const server = await guarded(`${TENANT}, check_tenant: false`);
    expect(await json(server, "/x/1", asking("b", { tenant: "a" }))).toMatchObject({ tenant: "b" });
  });
});

describe("checks", () => {
  test.each([
    "check: @auth.user.missing.deeper == 1",
    'check: "false"',
    "check: [false]",
    "roles: () => 1 / 0",
    'permissions: () => ["read", null]',
    "claims: 1",
    "tenant: 1 / 0",
    "resource: 1 / 0",
  ])("an error in `%s` denies, and is logged", async (settings) => {
    const server = await guarded(settings);
    const response = await server.fetch("/x/1", { headers: as({ role: "admin" }) });
    expect(response.status).toBe(500);
    expect(await response.text()).not.toContain("ann");
    expect(JSON.stringify(server.logs)).toContain("main.tsk");
  });

  const hook = '#auth { check: @request.headers["x-key"] == @env("KEY") } { #api /hook { return 1 } }';

  test("an absent header never equals an unset variable", async () => {
    for (const env of [{}, { KEY: "" }] as Record<string, string>[]) {
      const server = await start(hook, env);
      expect(await status(server, "/hook")).toBe(500);
      expect(await status(server, "/hook", { "x-key": "" })).toBe(401);
      expect(await status(server, "/hook", { "x-key": "null" })).toBe(401);
    }
  });

  test("nor does it in a policy or a prefix rule", async () => {
    const check = 'check: @request.headers["x-key"] == @env("KEY")';
    const server = await withJwt(
      "#auth keyed { #api /a { return 1 } }\n#api /b { return 1 }",
      `policies: { keyed: { ${check} } }\nroutes: { "/b": { ${check} } }`,
    );
    expect([await status(server, "/a", as()), await status(server, "/b", as())]).toEqual([500, 500]);
  });

  test("a check stands alone only where there are no providers, or with `required: false`", async () => {
    const key = { "x-key": "k" };
    const alone = await start(hook, { KEY: "k" });
    expect([await status(alone, "/hook", key), await status(alone, "/hook")]).toEqual([200, 401]);
    const providers = `#auth { providers: { ${JWT} } }\n`;
    const both = await start(providers + hook, { KEY: "k" });
    expect([await status(both, "/hook", key), await status(both, "/hook", { ...key, ...as() })]).toEqual([401, 200]);
    const optional = await start(providers + hook.replace("check", "required: false, check"), { KEY: "k" });
    expect([await status(optional, "/hook", key), await status(optional, "/hook")]).toEqual([200, 401]);
  });

  test("a response from a check is the answer", async () => {
    const response = await (await guarded('check: @redirect("/terms")')).fetch("/x/1", { headers: as() });
    expect(response.headers.get("location")).toBe("/terms");
  });
});

describe("answers", () => {
  test("redirect and error_code replace 401, and not 403", async () => {
    const server = await withJwt(
      `#auth roles: ["admin"] { #web /default { "hi" } }
      #auth error_code: 404 { #api /hidden { return 1 } }
      #auth { redirect: "/in", error_code: 401 } { #api /both { return 1 } }`,
      'redirect: "/login"',
    );
    const response = await server.fetch("/default");
    expect([response.status, response.headers.get("location")]).toEqual([302, "/login"]);
    expect(await status(server, "/default", as())).toBe(403);
    expect(await status(server, "/hidden")).toBe(404);
    expect(await status(server, "/both")).toBe(401);
    expect(await status(server, "/both", { accept: "text/html" })).toBe(302);
  });
});

describe("API keys and the choice of provider", () => {
  const digest = createHash("sha256").update("stored").digest("hex");
  const serveKeys = (routes: string) =>
    start(
      `#auth { providers: {
        ${JWT}
        api_key: {
          keys: { plain: "one", ci: { key: @env.secure("CI_KEY"), roles: ["deploy"], tenant: @env("TENANT") } }
          lookup: (digest) => digest == "${digest}" ? { id: 9 } : null
        }
      } }\n${routes}`,
      { CI_KEY: "two", TENANT: "a" },
    );

  test("a key gives its holder's rights", async () => {
    const server = await serveKeys("#auth { #api /me { return @auth } }");
    const me = (key: string) => json(server, "/me", { "x-api-key": key });
    expect(await me("one")).toEqual({ user: { id: "plain", roles: [] }, tenant: null, method: "api_key" });
    expect(await me("two")).toEqual({
      user: { id: "ci", roles: ["deploy"], tenant: "a" },
      tenant: "a",
      method: "api_key",
    });
    expect((await me("stored")).user.id).toBe(9);
    for (const key of ["", "on", "one1", "ONE", digest]) expect((await me(key)).status).toBe(401);
    expect(await status(server, "/me?x-api-key=one")).toBe(401);
  });

  test("keys in a list, from the Authorization header", async () => {
    const server = await start(`#auth { providers: { api_key: { header: "Authorization", keys: ["a", "b"] } } }
      #auth { #api /me { return @auth.user } }`);
    expect((await json(server, "/me", { authorization: "Bearer b" })).id).toBe("key-1");
  });

  test("a lookup that fails denies, and leaves open routes open", async () => {
    const server = await start(`#auth { providers: { api_key: { lookup: (digest) => true } } }
      #auth optional { #api /guarded { return 1 } }
      #api /open { return 1 }`);
    expect(await status(server, "/guarded", { "x-api-key": "k" })).toBe(500);
    expect(await status(server, "/open", { "x-api-key": "k" })).toBe(200);
  });

  test.each([
    ['method: "jwt"', ["jwt", 401, "jwt"]],
    ['method: "api_key"', [401, "api_key", "api_key"]],
    ['methods: ["api_key", "jwt"]', ["jwt", "api_key", "api_key"]],
    ['methods: ["api_key", "jwt"], priority: ["jwt"]', ["jwt", "api_key", "jwt"]],
    ['method: "jwt", priority: ["api_key"]', ["jwt", 401, "jwt"]],
    ['method: "api_key", fallback: "jwt"', ["jwt", "api_key", "api_key"]],
  ])("%s", async (settings, expected) => {
    const server = await serveKeys(`#auth { ${settings} } { #api /me { return @auth } }`);
    const key = { "x-api-key": "one" };
    const answers = await Promise.all([as(), key, { ...as(), ...key }].map((sent) => json(server, "/me", sent)));
    expect(answers.map((answer) => answer.method ?? answer.status)).toEqual(expected);
  });

  test("nested rules are not met by two people's credentials", async () => {
    const server = await serveKeys(
      '#auth { method: "api_key", roles: "deploy" } { #auth roles: "admin" { #api /x { return 1 } } }',
    );
    expect(await status(server, "/x", { ...as({ role: "admin" }), "x-api-key": "two" })).toBe(403);
  });
});

test("a token without a second factor does not count where `mfa` asks for one", async () => {
  const server = await withJwt(
    "#auth { #api /x { return 1 } }",
    'mfa: { methods: { totp: {} }, policies: { admins: { roles: ["admin"] } } }',
  );
  const all = [{ role: "user" }, { role: "admin" }, { role: "admin", amr: ["mfa"] }];
  expect(await Promise.all(all.map((claims) => status(server, "/x", as(claims))))).toEqual([200, 401, 200]);
});

test("a cached response stays with its user and its tenant, and no token is cached", async () => {
  const server = await withJwt(`#cache 60 {
    #auth { tenant: @request.headers["x-tenant"], cross_tenant_access: true } {
      #api /x { return { id: @auth.user.id, tenant: @auth.tenant } }
    }
    #api /token { return @auth.sign({ sub: "ann" }, refresh: true) }
  }`);
  for (const sub of ["ann", "bob"]) {
    for (const tenant of ["a", "b", "a"]) {
      const headers = { ...as({ sub, tenants: ["a", "b"] }), "x-tenant": tenant };
      expect(await json(server, "/x", headers)).toEqual({ id: sub, tenant });
    }
  }
  expect(await status(server, "/x", { "x-tenant": "a" })).toBe(401);
  expect((await json(server, "/token")).refresh_token).not.toBe((await json(server, "/token")).refresh_token);
});

test("a session is a fallback for tokens, with the same rights", async () => {
  const server = await start(`#auth { providers: { ${JWT}, session: {} } }
    #api POST /login { return @auth.login({ id: 1, role: "user" }) }
    #auth { method: "jwt", fallback: "session", roles: "user" } { #api /either { return { by: @auth.method } } }
    #auth jwt { #api /token-only { return 1 } }
    #auth roles: "admin" { #api /admin { return 1 } }`);
  const login = await server.fetch("/login", { method: "POST" });
  const cookie = { cookie: login.headers.getSetCookie()[0]?.split(";")[0] ?? "" };
  expect(await json(server, "/either", cookie)).toEqual({ by: "session" });
  expect(await json(server, "/either", { ...cookie, ...as({ role: "user" }) })).toEqual({ by: "jwt" });
  expect([await status(server, "/token-only", cookie), await status(server, "/admin", cookie)]).toEqual([401, 403]);
});
