import jwt from "jsonwebtoken";
import { OAuth2Issuer, OAuth2Server } from "oauth2-mock-server";
import { expect, onTestFinished, test } from "vitest";
import { stopClock } from "../support/clock.js";
import { folderWith } from "../support/folder.js";
import { listen, serve, serveProcess } from "../support/serve.js";
import { tusk } from "../support/tusk.js";
import { bearer, json, SECRET, status } from "./auth-support.js";

const ISSUER = "https://id.example/realms/shop";
const NAMED = `issuer: "${ISSUER}", audience: "orders"`;
const app = (url: string, settings = NAMED) => `
#auth { providers: { jwt: { jwks_url: "${url}", ${settings} } } }
#auth { #api /me { return @auth.user } }
#api /open { return { user: @auth.user } }
`;

async function signer(algorithm = "ES256", issuer = new OAuth2Issuer()) {
  issuer.url = ISSUER;
  const { kid } = await issuer.keys.generate(algorithm);
  const token = async (claims: object = {}, header: object = {}) =>
    bearer(
      await issuer.buildToken({
        kid,
        scopesOrTransform(head, payload) {
          Object.assign(head, header);
          // A token outlasts every test, so a refusal is never owed to its expiry.
          Object.assign(payload, { sub: "ann", aud: "orders", exp: 9e9 }, claims);
        },
      }),
    );
  return { token, keys: issuer.keys.toJSON() };
}

/** A provider whose keys and answers the test changes, under a clock that it moves. */
async function staged() {
  const pass = stopClock();
  const first = await signer();
  const provider = { keys: first.keys as object[], status: 200, text: "", fetches: 0 };
  const { url, close } = await listen((_, response) => {
    provider.fetches++;
    response.writeHead(provider.status, { location: "/moved" });
    response.end(provider.text || JSON.stringify({ keys: provider.keys }));
  });
  const server = await serve(app(url));
  const tried = async (headers: Record<string, string>) => status(server, "/me", headers);
  return { first, provider, server, tried, close, pass };
}

async function mockServer() {
  const mock = new OAuth2Server();
  await mock.start(0, "127.0.0.1");
  onTestFinished(() => mock.stop());
  return { issuer: mock.issuer, url: `http://127.0.0.1:${mock.address().port}/jwks` };
}

test("the built command takes a provider's tokens, and at once those of a new key", async () => {
  const { issuer, url } = await mockServer();
  const first = await signer("RS256", issuer);
  const server = await serveProcess(app(url));
  expect(await (await server.fetch("/me", { headers: await first.token() })).json()).toMatchObject({ id: "ann" });
  for (const { token } of [await signer("EdDSA", issuer), first])
    expect((await server.fetch("/me", { headers: await token() })).status).toBe(200);
});

test("claims, header and algorithm must all be right", async () => {
  const { issuer, url } = await mockServer();
  const [{ token }, other] = [await signer("ES256", issuer), await signer("ES384", issuer)];
  const server = await serve(app(url, `${NAMED}, algorithms: ["ES256"]`));
  expect(await status(server, "/me", await token({ aud: ["x", "orders"] }))).toBe(200);
  const wrong = [{ iss: "other" }, { aud: "other" }, { aud: undefined }, { exp: 1 }, { exp: undefined }, { nbf: 9e9 }];
  const refused = [
    ...wrong.map((claims) => token(claims)),
    token({ token_use: "refresh" }),
    token({}, { crit: ["b64"], b64: true }),
    other.token(),
    (await signer()).token(),
    bearer(jwt.sign({ sub: "ann", iss: ISSUER, aud: "orders" }, SECRET, { expiresIn: 60 })),
  ];
  for (const headers of refused) expect(await status(server, "/me", await headers)).toBe(401);
  const any = await serve(app(url, `issuer: "${ISSUER}", audience: false`));
  expect(await status(any, "/me", await token({ aud: undefined }))).toBe(200);
});

test("requests share a fetch, and unknown keys cause one in each cool-down", async () => {
  const { first, provider, tried, pass } = await staged();
  const [valid, next] = [await first.token(), await signer()];
  expect(await Promise.all([valid, valid, valid].map(tried))).toEqual([200, 200, 200]);
  expect(provider.fetches).toBe(1);
  for (const kid of ["a", "b", "c"]) expect(await tried(await next.token({}, { kid }))).toBe(401);
  provider.keys = [...first.keys, ...next.keys];
  expect([await tried(await next.token()), provider.fetches]).toEqual([401, 2]);
  pass(31);
  expect([await tried(await next.token()), provider.fetches]).toEqual([200, 3]);
  expect(await tried(await next.token({}, { kid: undefined }))).toBe(200);
});

test("a key that is withdrawn stops working, also for a token that has worked", async () => {
  const { first, provider, tried, pass } = await staged();
  const valid = await first.token();
  expect(await tried(valid)).toBe(200);
  provider.keys = (await signer()).keys;
  pass(599);
  expect(await tried(valid)).toBe(200);
  pass(2);
  expect(await tried(valid)).toBe(401);
});

test("while the provider is down, known keys last for the grace, and others get 503", async () => {
  const { first, server, tried, pass, close } = await staged();
  const valid = await first.token();
  expect(await tried(valid)).toBe(200);
  await close();
  pass(601);
  expect([await tried(valid), await tried(await (await signer()).token())]).toEqual([200, 503]);
  pass(3600);
  expect(await tried(valid)).toBe(503);
  expect(await json(server, "/open", valid)).toEqual({ user: null });
  expect(JSON.stringify(server.logs)).toContain("ECONNREFUSED");
});

test.each([
  [{ status: 500 }, "answered 500"],
  [{ status: 302 }, "answered 302"],
  [{ text: "<html>" }, "not JSON"],
  [{ text: '{"jwks_uri":"x"}' }, "has no `keys`"],
  [{ text: '{"keys":1}' }, "malformed"],
])("the answer %j gives 503, and is asked for again after a pause", async (answer, reason) => {
  const { first, provider, server, tried, pass } = await staged();
  const valid = await first.token();
  Object.assign(provider, answer);
  expect([await tried(valid), await tried(valid), provider.fetches]).toEqual([503, 503, 1]);
  expect(JSON.stringify(server.logs)).toContain(reason);
  Object.assign(provider, { status: 200, text: "" });
  pass(6);
  expect(await tried(valid)).toBe(200);
});

test("a sandboxed file needs a grant", async () => {
  const { issuer, url } = await mockServer();
  await expect(serve(app(url), { sandbox: true })).rejects.toThrow("cannot connect to 127.0.0.1");
  const server = await serve(app(url), { sandbox: true, allow: { net: ["127.0.0.1"] } });
  expect(await status(server, "/me", await (await signer("ES256", issuer)).token())).toBe(200);
});

test("start-up and `tusk check` refuse the same settings", async () => {
  const url = "https://id.example/keys";
  const cases = [
    [app("http://id.example/keys"), "must use HTTPS"],
    [app(url, 'audience: "orders"'), "needs an `issuer`"],
    [app(url, 'issuer: "x"'), "needs an `audience`"],
    [app(url, `${NAMED}, secret: "${SECRET}"`), "`secret` cannot be used with"],
    [app(url, `${NAMED}, algorithm: "HS256"`), "cannot verify HS256"],
    [`#auth { providers: { jwt: { secret: "${SECRET}", jwks_grace: 0 } } }`, "does nothing without"],
  ] as const;
  const files = Object.fromEntries(cases.map(([text], at) => [`${at}.tsk`, text]));
  const { stdout, stderr } = tusk(["check", ...Object.keys(files)], { cwd: folderWith(files) });
  for (const [text, message] of cases) {
    await expect(serve(text)).rejects.toThrow(message);
    expect(stdout + stderr).toContain(message);
  }
});
