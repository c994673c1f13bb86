import { createHash, createHmac, generateKeyPairSync, randomUUID } from "node:crypto";
import jwt from "jsonwebtoken";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { describeWithRedisServer, startRedis } from "../support/redis.js";
import { as, bearer, json, post, SECRET, start, status, withJwt } from "./auth-support.js";

const ROUTES = `
#auth { #api /me { return @auth.user } }
#api POST /login { return @auth.sign(@request.body, refresh: true) }
#api POST /refresh { return @auth.refresh(@request.body.token) }
#api POST /revoke { return { revoked: @auth.revoke(@request.body.token) } }
`;

const serveJwt = (settings: string, env = {}) => start(`#auth { providers: { jwt: { ${settings} } } }\n${ROUTES}`, env);
const encoded = (part: object) => Buffer.from(JSON.stringify(part)).toString("base64url");

function keyPair() {
  return generateKeyPairSync("rsa", {
    modulusLength: 2048,
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
}

function later(seconds: number) {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + seconds * 1000 });
}

afterEach(() => vi.useRealTimers());

describe("access tokens", () => {
  test("a valid one gives @auth.user", async () => {
    const server = await withJwt(ROUTES);
    expect(await json(server, "/me", as({ role: "admin", email: "a@example.com" }))).toMatchObject({
      id: "ann",
      roles: ["admin"],
      email: "a@example.com",
    });
    expect(await json(server, "/me", bearer(jwt.sign({ user_id: 7 }, SECRET)))).toMatchObject({ id: 7, roles: [] });
  });

  const ann = { sub: "ann" };
  const [head, , signature] = jwt.sign(ann, SECRET).split(".");
  test.each([
    ["missing", {}],
    ["empty", { authorization: "Bearer" }],
    ["not a token", bearer("a.b.c")],
    ["under another scheme", { authorization: `Basic ${jwt.sign(ann, SECRET)}` }],
    ["expired", bearer(jwt.sign(ann, SECRET, { expiresIn: -1 }))],
    ["not valid yet", bearer(jwt.sign(ann, SECRET, { notBefore: 3600 }))],
    ["unsigned", bearer(`${encoded({ alg: "none", typ: "JWT" })}.${encoded(ann)}.`)],
    ["stripped of its signature", bearer(`${head}.${encoded(ann)}.`)],
    ["changed", bearer(`${head}.${encoded({ sub: "root" })}.${signature}`)],
    ["under the wrong key", bearer(jwt.sign(ann, `${SECRET}!`))],
    ["under the wrong algorithm", bearer(jwt.sign(ann, SECRET, { algorithm: "HS512" }))],
    ["for nobody", bearer(jwt.sign({ role: "admin" }, SECRET))],
    ["text and not claims", bearer(jwt.sign("ann", SECRET))],
    ["another issuer's refresh token", bearer(jwt.sign({ ...ann, token_type: "refresh" }, SECRET))],
  ])("one that is %s gets 401", async (_, headers) => {
    const response = await (await withJwt(ROUTES)).fetch("/me", { headers });
    expect(response.status).toBe(401);
    expect(response.headers.get("www-authenticate")).toBe("Bearer");
    expect(response.headers.get("content-type")).toContain("application/problem+json");
  });

  test("issuer, audience and clock_tolerance hold", async () => {
    const server = await serveJwt(`secret: "${SECRET}", issuer: "us", audience: ["a", "b"], clock_tolerance: "5m"`);
    const tried = (claims: object) => status(server, "/me", bearer(jwt.sign({ ...ann, ...claims }, SECRET)));
    const now = Math.floor(Date.now() / 1000);
    expect(await tried({ iss: "us", aud: "b", exp: now - 10 })).toBe(200);
    expect(await tried({ iss: "us", aud: "b", exp: now - 301 })).toBe(401);
    expect(await tried({ iss: "them", aud: "b" })).toBe(401);
    expect(await tried({ iss: "us", aud: "c" })).toBe(401);
    expect(await tried({})).toBe(401);
    const { body } = await post(server, "/login", { ...ann, iss: "them" });
    expect(jwt.verify(body.access_token, SECRET)).toMatchObject({ iss: "us", aud: ["a", "b"] });
  });

  test("a key pair signs and verifies, and its public key is no HMAC secret", async () => {
    const { publicKey, privateKey } = keyPair();
    const signer = await serveJwt('algorithm: "RS256", private_key: @env.secure("KEY")', { KEY: privateKey });
    const verifier = await serveJwt('algorithm: "RS256", public_key: @env("KEY")', { KEY: publicKey });
    const { body } = await post(signer, "/login", ann);
    expect(await status(verifier, "/me", bearer(body.access_token))).toBe(200);
    expect(await status(verifier, "/me", bearer(body.refresh_token))).toBe(401);
    const unsigned = `${encoded({ alg: "HS256", typ: "JWT" })}.${encoded(ann)}`;
    const confused = `${unsigned}.${createHmac("sha256", publicKey).update(unsigned).digest("base64url")}`;
    expect(await status(verifier, "/me", bearer(confused))).toBe(401);
    expect((await post(signer, "/refresh", { token: body.refresh_token })).status).toBe(200);
    expect((await post(verifier, "/login", ann)).status).toBe(500);
    expect(JSON.stringify(verifier.logs)).toContain("private_key");
  });

  test("@auth.sign gives a token with a lifetime of its own, and keeps a large id exact", async () => {
    const server = await withJwt(`${ROUTES}
      #api /token { return { token: @auth.sign({ sub: 9007199254740993, exp: 1 }, expires_in: "2m") } }`);
    const response = await server.fetch("/token");
    expect(response.headers.get("cache-control")).toBe("no-store");
    const { token } = (await response.json()) as any;
    const { iat, exp } = jwt.verify(token, SECRET) as any;
    expect(exp - iat).toBe(120);
    expect(await (await server.fetch("/me", { headers: bearer(token) })).text()).toContain('"id":9007199254740993');
    later(121);
    expect(await status(server, "/me", bearer(token))).toBe(401);
  });

  test("claims that name nobody are not signed", async () => {
    const server = await withJwt(`${ROUTES}#api POST /nobody { return @auth.sign({ sub: null }) }`);
    expect((await post(server, "/login", { sub: null, role: "admin" })).status).toBe(400);
    expect((await post(server, "/nobody", {})).status).toBe(500);
    expect(JSON.stringify(server.logs)).toContain("name nobody");
  });
});

describe("refresh tokens", () => {
  test("one is never an access token, nor the other way round", async () => {
    const server = await withJwt(ROUTES);
    const { body } = await post(server, "/login", { sub: "ann" });
    expect(body).toMatchObject({ token_type: "Bearer", expires_in: 3600 });
    expect(await status(server, "/me", bearer(body.refresh_token))).toBe(401);
    expect(() => jwt.verify(body.refresh_token, SECRET)).toThrow("invalid signature");
    for (const token of [body.access_token, "", null, 1, { a: 1 }])
      expect((await post(server, "/refresh", { token })).status).toBe(401);
  });

  test("one works once, and gives the next", async () => {
    const server = await withJwt(ROUTES);
    const first = (await post(server, "/login", { sub: "ann", roles: ["user"] })).body;
    const second = (await post(server, "/refresh", { token: first.refresh_token })).body;
    expect(await json(server, "/me", bearer(second.access_token))).toMatchObject({ id: "ann", roles: ["user"] });
    expect((await post(server, "/refresh", { token: second.refresh_token })).status).toBe(200);
    expect((await post(server, "/refresh", { token: first.refresh_token })).status).toBe(401);
  });

  test("of concurrent uses, one succeeds", async () => {
    const server = await withJwt(ROUTES);
    const token = (await post(server, "/login", { sub: "ann" })).body.refresh_token;
    const answers = await Promise.all(Array.from({ length: 20 }, () => post(server, "/refresh", { token })));
    expect(answers.map((answer) => answer.status).sort((a, b) => a - b)).toEqual([200, ...Array(19).fill(401)]);
  });

  test("one expires, and can be revoked", async () => {
    const server = await serveJwt(`secret: "${SECRET}", refresh_expires_in: "1h"`);
    const login = async () => ({ token: (await post(server, "/login", { sub: "ann" })).body.refresh_token });
    const [revoked, young, old] = [await login(), await login(), await login()];
    expect((await post(server, "/revoke", revoked)).body).toEqual({ revoked: true });
    expect((await post(server, "/revoke", revoked)).body).toEqual({ revoked: false });
    expect((await post(server, "/refresh", revoked)).status).toBe(401);
    later(3000);
    expect((await post(server, "/refresh", young)).status).toBe(200);
    later(601);
    expect((await post(server, "/refresh", old)).status).toBe(401);
  });

  test("a function renews the claims, or refuses", async () => {
    const server = await withJwt(`${ROUTES}
      current: (old) => old.sub == "ann" ? { sub: "ann", role: "guest" } : null
      #api POST /renew { return @auth.refresh(@request.body.token, current) }`);
    const renew = async (sub: string) =>
      post(server, "/renew", { token: (await post(server, "/login", { sub, role: "admin" })).body.refresh_token });
    expect(jwt.decode((await renew("ann")).body.access_token)).toMatchObject({ role: "guest" });
    expect((await renew("bob")).status).toBe(401);
  });

  test("`refresh` and `refresh_expiry` govern the routes within", async () => {
    const server = await withJwt(`
      #auth { refresh: true, refresh_expiry: 90 } { #auth { #api POST /on { return @auth.sign(@auth.user) } } }
      #auth refresh: false { #api POST /off { return @auth.refresh(@request.body.token) } }`);
    const token = (await post(server, "/on", {}, as())).body.refresh_token;
    const { iat, exp } = jwt.decode(token) as any;
    expect(exp - iat).toBe(90);
    expect((await post(server, "/off", { token }, as())).status).toBe(500);
    expect(JSON.stringify(server.logs)).toContain("refresh: false");
  });
});

describeWithRedisServer("refresh tokens in Redis", () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  beforeAll(async () => void (redis = await startRedis()), 60_000);
  afterAll(() => redis.stop());
  const replica = (secret = SECRET, url = redis.url) => serveJwt(`secret: "${secret}", redis: "${url}"`);

  test("one works once across two replicas", async () => {
    const replicas = [await replica(), await replica()] as const;
    let token = (await post(replicas[0], "/login", { sub: "ann" })).body.refresh_token;
    token = (await post(replicas[1], "/refresh", { token })).body.refresh_token;
    const answers = await Promise.all(
      replicas.flatMap((server) => Array.from({ length: 10 }, () => post(server, "/refresh", { token }))),
    );
    expect(answers.map((answer) => answer.status).sort((a, b) => a - b)).toEqual([200, ...Array(19).fill(401)]);
  });

  test("they follow the sessions into Redis", async () => {
    const text = `#auth { providers: { jwt: { secret: "${SECRET}" }, session: { redis: "${redis.url}" } } }\n${ROUTES}`;
    const token = (await post(await start(text), "/login", { sub: "ann" })).body.refresh_token;
    expect((await post(await start(text), "/refresh", { token })).status).toBe(200);
  });

  test("another application's token, and a corrupt record, grant nothing", async () => {
    const server = await replica();
    const token = (await post(server, "/login", { sub: "ann" })).body.refresh_token;
    expect((await post(await replica(randomUUID()), "/refresh", { token })).status).toBe(401);
    const { jti } = jwt.decode(token) as any;
    const key = `tusk:refresh:v1:${createHash("sha256").update(jti).digest("base64url")}`;
    expect(await redis.call("set", key, "{}", "GET")).toBe("unused");
    expect((await post(server, "/refresh", { token })).status).toBe(401);
  });

  test("with Redis down, refreshing gets 503 and access tokens still work", async () => {
    const own = await startRedis();
    try {
      const server = await replica(SECRET, own.url);
      const { body } = await post(server, "/login", { sub: "ann" });
      await own.kill();
      expect((await post(server, "/refresh", { token: body.refresh_token })).status).toBe(503);
      expect(await status(server, "/me", bearer(body.access_token))).toBe(200);
    } finally {
      await own.stop();
    }
  });
});
