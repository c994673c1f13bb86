import { generateKeyPairSync } from "node:crypto";
import { expect, test } from "vitest";
import { TuskError } from "../../src/index.js";
import { JWT, SECRET, start, status } from "./auth-support.js";

const ROUTE = "{ #api /x { return 1 } }";
const providers = (text: string) => `#auth { providers: { ${text} } }`;
const configured = (text: string) => `#auth {\n providers: { ${JWT} }\n ${text}\n}`;
const wrapped = (settings: string) => `${providers(JWT)}\n#auth ${settings} ${ROUTE}`;

const curve = () =>
  generateKeyPairSync("ec", {
    namedCurve: "prime256v1",
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
const ENV = { EMPTY: "", PRIVATE: curve().privateKey, PUBLIC: curve().publicKey };

test.each([
  [`#auth ${ROUTE}`, "no provider"],
  ["#api /x { auth: true } { return 1 }", "no provider"],
  ['#auth { routes: { "/x": { required: true } } }', "no provider"],
  [`#auth { check: true, roles: "a" } ${ROUTE}`, "no provider"],
  [`${providers('jwt: { enabled: false, secret: @env("UNSET") }')}\n#auth check: true ${ROUTE}`, "no provider"],
  [providers("jwt: {}"), "no `secret`"],
  [providers('jwt: { secret: "" }'), "it is empty"],
  [providers('jwt: { secret: @env("UNSET") }'), "unset variable"],
  [providers('jwt: { secret: @env("EMPTY") }'), "unset variable"],
  [providers('jwt: { secret: @env("PUBLIC") }'), "is a PEM key"],
  [providers("jwt: { secret: '@env(\"SECRET\")' }"), "in quotes is text"],
  [providers('jwt: { secret: "s", algorithm: "none" }'), "providers.jwt.algorithm"],
  [providers('jwt: { secret: "s", issuer: @env("UNSET") }'), "providers.jwt.issuer"],
  [providers('jwt: { secret: "s", audiance: "a" }'), "unknown or not implemented"],
  [providers('jwt: { secret: @env("SECRET"), algorithm: "RS256" }'), "takes no `secret`"],
  [providers('jwt: { algorithm: "RS256" }'), "no `public_key`"],
  [providers('jwt: { algorithm: "RS256", private_key: @env("SECRET") }'), "not a private key"],
  [providers('jwt: { algorithm: "RS256", public_key: @env("PUBLIC") }'), "does not suit RS256"],
  [providers('jwt: { algorithm: "ES256", public_key: @env("PUBLIC"), private_key: @env("PRIVATE") }'), "not belong"],
  [providers('jwt: { secret: "s", store: "memory", redis: "redis://localhost" }'), "contradicts"],
  [providers("ldap: {}"), "`providers.ldap` of `#auth` is unknown or not implemented"],
  [providers("api_key: {}"), "no `keys`"],
  [providers('api_key: { keys: [@env("UNSET")] }'), "keys"],
  [providers('api_key: { keys: { a: { key: @env("UNSET") } } }'), "`a` is empty"],
  [providers('api_key: { keys: { a: { key: "k", role: "x" } } }'), "keys.a.role"],
  [providers('api_key: { keys: { a: @env("SECRET"), b: @env("SECRET") } }'), "same as an earlier"],
  [wrapped('role: "admin"'), "`role` of `#auth` is unknown"],
  [wrapped("roles: []"), "the list is empty"],
  [wrapped('{ roles: @env("UNSET") }'), "`roles"],
  [wrapped("admin"), "no provider or policy"],
  [wrapped('policy: "none"'), "no policy `none`"],
  [wrapped('method: "session"'), "`session` is not configured"],
  [wrapped('method: "basic"'), "`basic` is unknown or not implemented"],
  [wrapped('provider: "google"'), "no OAuth provider `google`"],
  [wrapped("error_code: 200"), "400 to 599"],
  [wrapped("{ isolation: true, cross_tenant_access: true }"), "contradicts"],
  [`${providers(JWT)}\n#auth jwt { roles: ["a"] }`, "wraps no route"],
  [configured('roles: ["admin"]'), "`roles` of `#auth` is unknown"],
  [configured('routes: { "admin": { required: true } }'), "not a path prefix"],
  [configured('routes: { "/users/{id}": { required: true } }'), "not a path prefix"],
  [configured('routes: { "/a/*/b": { required: true } }'), "not a path prefix"],
  [configured('routes: { "/a%20b": { required: true } }'), "not a path prefix"],
  [configured('rbac: { roles: { a: { inherits: ["b"] } } }'), "inherits `b`"],
  [configured('rbac: { roles: { a: { inherits: ["b"] }, b: { inherits: ["a"] } } }'), "inherits itself"],
])("start-up refuses %j", async (text, message) => {
  const error = await start(text, ENV).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(TuskError);
  const { diagnostics } = error as TuskError;
  expect(diagnostics[0]).toMatchObject({
    message: expect.stringContaining(message),
    file: expect.stringContaining("main.tsk"),
  });
  expect(JSON.stringify(diagnostics.map((each) => [each.message, each.hint]))).not.toContain(SECRET);
});

test("a provider that is off needs no secret", async () => {
  const text = providers(`${JWT}, session: { enabled: false, secret: @env("UNSET") }`);
  expect(await status(await start(`${text}\n#auth ${ROUTE}`), "/x")).toBe(401);
});

test("a short secret is logged as a risk, and not shown", async () => {
  const logs = JSON.stringify((await start(providers('jwt: { secret: "hunter2" }'))).logs);
  expect(logs).toContain("may be guessed");
  expect(logs).not.toContain("hunter2");
});
