import { createHmac } from "node:crypto";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { describeWithRedisServer, startRedis } from "../support/redis.js";
import { serveProcess } from "../support/serve.js";
import { as, bearer, JWT, post, SECRET, status, withJwt } from "./auth-support.js";

const ROUTES = `
#auth { #api /me { return @auth.user } }
#auth scopes: ["read", "write"] { #api /scoped { return 1 } }
#api POST /login { return @auth.sign({ sub: "ann" }, refresh: true) }
#api POST /refresh { return @auth.refresh(@request.body.token) }
#api POST /revoke { return { revoked: @auth.revoke(@request.body.token) } }
`;

/** Each character is one byte. */
function signed(header: string, claims: string) {
  const text = [header, claims].map((part) => Buffer.from(part, "latin1").toString("base64url")).join(".");
  return bearer(`${text}.${createHmac("sha256", SECRET).update(text).digest("base64url")}`);
}

afterEach(() => void vi.useRealTimers());

test.each([
  ['"x":1', '"iat":1', 200],
  ['"crit":["x"],"x":1', '"iat":1', 401],
  ['"crit":[]', '"iat":1', 401],
  ['"crit":null', '"iat":1', 401],
  ['"crit":["b64"],"b64":false', '"iat":1', 401],
  ['"typ":"at+jwt"', '"iat":1', 200],
  ['"typ":"logout+jwt"', '"iat":1', 401],
  ['"x":"\xff"', '"iat":1', 401],
  ['"x":1', '"name":"\xff"', 401],
  ['"x":1', '"iat":"today"', 401],
  ['"x":1', '"exp":"9999999999"', 401],
  ['"x":1', '"nbf":null', 401],
  ['"x":1', '"exp":9999999999,"exp":1', 401],
])("the header %s with the claims %s gets %i", async (header, claims, wanted) => {
  const headers = signed(`{"alg":"HS256",${header}}`, `{"sub":"ann",${claims}}`);
  expect(await status(await withJwt(ROUTES), "/me", headers)).toBe(wanted);
});

test.each([
  ["read write", 200],
  [["write", "read"], 200],
  ["read", 403],
  [["read", "writer"], 403],
  [{ read: true, write: true }, 403],
])("the claim scp: %j gets %i", async (scp, wanted) => {
  expect(await status(await withJwt(ROUTES), "/scoped", as({ scp }))).toBe(wanted);
});

test("a token that has worked is still held to its times", async () => {
  const [server, now] = [await withJwt(ROUTES), Math.floor(Date.now() / 1000)];
  const headers = signed('{"alg":"HS256"}', JSON.stringify({ sub: "ann", nbf: now, exp: now + 60 }));
  const statuses = [];
  for (const seconds of [0, 59, 60, -1]) {
    vi.setSystemTime((now + seconds) * 1000);
    statuses.push(await status(server, "/me", headers));
  }
  expect(statuses).toEqual([200, 200, 401, 401]);
});

test("an `aud` that nothing checks is logged once", async () => {
  const server = await withJwt(ROUTES);
  for (const aud of ["a", "b"]) expect(await status(server, "/me", as({ aud }))).toBe(200);
  expect(server.logs.filter(({ msg }) => /has no `audience`/.test(msg))).toHaveLength(1);
});

type Server = Parameters<typeof post>[0];

const login = async (server: Server): Promise<string> => (await post(server, "/login")).body.refresh_token;

/** The next token, or else the status. */
async function trade(server: Server, token: unknown) {
  const { status: code, body } = await post(server, "/refresh", { token });
  return code === 200 ? body.refresh_token : code;
}

async function expectFamiliesToEnd(one: Server, two: Server) {
  for (const reused of [0, 1, 2]) {
    const [chain, other] = [[await login(one)], await login(one)];
    for (const server of [two, one, two]) chain.push(await trade(server, chain.at(-1)));
    expect(chain.at(-1)).toBeTypeOf("string");
    expect([await trade(one, chain[reused]), await trade(two, chain.at(-1))]).toEqual([401, 401]);
    expect(await trade(two, other)).toBeTypeOf("string");
  }
  const token = await login(one);
  const raced = await Promise.all(Array.from({ length: 12 }, (_, at) => trade(at % 2 ? one : two, token)));
  const won = raced.filter((outcome) => outcome !== 401);
  expect(won).toEqual([expect.any(String)]);
  expect(await trade(one, won[0])).toBe(401);
}

describe("a refresh token that is used twice", () => {
  test("ends its successors and no other token, and is logged", async () => {
    const server = await withJwt(ROUTES);
    await expectFamiliesToEnd(server, server);
    expect(server.logs.filter(({ msg }) => /used twice/.test(msg))).toMatchObject(Array(4).fill({ user: "ann" }));
    expect(JSON.stringify(server.logs)).not.toContain("eyJ");
  });

  test("does so when it is revoked, but a changed copy ends nothing", async () => {
    const server = await withJwt(ROUTES);
    const first = await login(server);
    const second = await trade(server, first);
    expect(await trade(server, `${first}A`)).toBe(401);
    const third = await trade(server, second);
    expect(third).toBeTypeOf("string");
    expect((await post(server, "/revoke", { token: first })).body).toEqual({ revoked: false });
    expect(await trade(server, third)).toBe(401);
  });

  describeWithRedisServer("in Redis", () => {
    test("ends them between processes, and leaves no key without an expiry", async () => {
      const redis = await startRedis();
      onTestFinished(redis.stop);
      const text = `#auth { providers: { ${JWT}, session: { redis: "${redis.url}" } } }\n${ROUTES}`;
      const replica = async () => (await serveProcess(text, [], { SECRET })) as unknown as Server;
      await expectFamiliesToEnd(...(await Promise.all([replica(), replica()])));
      const keys = await redis.call("keys", "tusk:refresh:*");
      expect(keys).toHaveLength(3);
      for (const key of keys) expect(await redis.call("ttl", key)).toBeGreaterThan(0);
    });
  });
});
