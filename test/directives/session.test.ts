import { describe, expect, onTestFinished, test } from "vitest";
import { stopClock } from "../support/clock.js";
import { describeWithRedisServer, eventually, startRedis } from "../support/redis.js";
import { serve } from "../support/serve.js";
import { visitor } from "./session-client.js";

const DATA = `
#api POST /set { @session.set(@request.body.key, @request.body.value) }
#api POST /remove { @session.remove(@request.body.key) }
#api /get/{key} { return { value: @session.get(@params.key) } }
#api /public { return { ok: true } }
`;

const app = (settings = "") => `
#auth { providers: { session: { ${settings} } } }
${DATA}
#web POST /login {
  @auth.login({ id: @request.body.name, roles: ["user"] })
  return "Hello " + @auth.user.id
}
#web POST /logout { @auth.logout() }
#auth {
  #api /me { return @auth.user }
  #web POST /transfer { return "done" }
}
`;

async function signedIn(server: Awaited<ReturnType<typeof serve>>, name = "ada") {
  const client = visitor(server);
  expect(await (await client.post("/login", { name })).text()).toBe(`Hello ${name}`);
  return client;
}

describe("session data", () => {
  test("needs no #auth, and belongs to one visitor", async () => {
    const server = await serve(DATA);
    const client = visitor(server);
    expect(await client.json("/get/cart")).toEqual({ value: null });
    expect(client.cookies.size).toBe(0);
    const value = { items: [1, "two", null], note: "é\n" };
    const response = await client.post("/set", { key: "cart", value });
    expect(response.headers.getSetCookie()).toEqual([
      expect.stringMatching(/^tusk_session=[\w-]{44}; Max-Age=86400; Path=\/; HttpOnly; SameSite=Lax$/),
    ]);
    expect(response.headers.get("cache-control")).toBe("no-store");
    expect(await client.json("/get/cart")).toEqual({ value });
    expect(await visitor(server).json("/get/cart")).toEqual({ value: null });
    await client.post("/remove", { key: "cart" });
    expect(await client.json("/get/cart")).toEqual({ value: null });
  });

  test("a handler reads its own writes, and a secret stays one", async () => {
    const server = await serve(
      `#api POST /run {
        @session.set("a", 1)
        @session.set("a", @session.get("a") + 1)
        @session.set("token", @env.secure("TOKEN"))
        return { a: @session.get("a"), b: @session.get("b", "none") }
      }
      #api /fail { return @session.get("token") * 2 }`,
      { env: { TOKEN: "hunter2" } },
    );
    const client = visitor(server);
    const response = await client.post("/run");
    expect(await response.json()).toEqual({ a: 2, b: "none" });
    expect(response.headers.getSetCookie()).toHaveLength(1);
    expect(await client.status("/fail")).toBe(500);
    expect(JSON.stringify(server.logs)).not.toContain("hunter2");
  });

  test("an id that the client chose is not adopted", async () => {
    const chosen = `v${"A".repeat(43)}`;
    const client = visitor(await serve(DATA), new Map([["tusk_session", chosen]]));
    await client.post("/set", { key: "a", value: 1 });
    expect(client.cookies.get("tusk_session")).not.toBe(chosen);
  });

  test("too much data fails, and leaves the session as it was", async () => {
    const server = await serve(DATA);
    const client = visitor(server);
    await client.post("/set", { key: "a", value: 1 });
    expect((await client.post("/set", { key: "a", value: "x".repeat(70_000) })).status).toBe(500);
    expect(JSON.stringify(server.logs)).toContain("64 KB");
    expect(await client.json("/get/a")).toEqual({ value: 1 });
  });

  test("a response that read the session is not cached", async () => {
    const server = await serve(`${DATA}\n#cache 300 { #api /cached { return { value: @session.get("a") } } }`);
    const client = visitor(server);
    expect(await client.json("/cached")).toEqual({ value: null });
    await client.post("/set", { key: "a", value: "mine" });
    expect(await client.json("/cached")).toEqual({ value: "mine" });
    expect(await visitor(server).json("/cached")).toEqual({ value: null });
  });
});

describe("signing in", () => {
  test("an id from before login is useless after it, and the new one after logout", async () => {
    const client = visitor(await serve(app()));
    await client.post("/set", { key: "cart", value: 3 });
    const before = client.copy();
    expect(await client.status("/me")).toBe(401);
    await client.post("/login", { name: "ada" });
    expect(await client.json("/me")).toEqual({ id: "ada", roles: ["user"] });
    expect(await client.json("/get/cart")).toEqual({ value: 3 });
    expect(await before.status("/me")).toBe(401);
    expect(await before.json("/get/cart")).toEqual({ value: null });

    const during = client.copy();
    await client.post("/logout");
    expect(client.cookies.size).toBe(0);
    expect(await during.status("/me")).toBe(401);
    expect(await during.json("/get/cart")).toEqual({ value: null });
  });

  test("one user's data does not pass to the next", async () => {
    const client = await signedIn(await serve(app()));
    await client.post("/set", { key: "draft", value: "private" });
    await client.post("/login", { name: "bob" });
    expect(await client.json("/get/draft")).toEqual({ value: null });
  });

  test("session data cannot name a user", async () => {
    const client = visitor(await serve(app()));
    await client.post("/set", { key: "user", value: { id: "root" } });
    expect(await client.status("/me")).toBe(401);
  });

  test("a slow request does not bring an ended session back", async () => {
    let [arrive, release] = [() => {}, () => {}];
    const arrived = new Promise<void>((resolve) => (arrive = resolve));
    const pause = () => new Promise<void>((resolve) => ((release = resolve), arrive()));
    const slow = `#middleware { before: @session.get("a", true) } { #api POST /slow { handler: "pause" } }`;
    const late = `#middleware { after: @session.set("a", 1) } { ${slow} }`;
    const client = await signedIn(await serve(`${app()}\n${late}`, { handlers: { pause } }));
    const old = client.copy();
    const answer = old.post("/slow");
    await arrived;
    await client.post("/logout");
    release();
    expect((await answer).status).toBe(409);
    expect(await old.status("/me")).toBe(401);
  });

  test.each([
    [`#api POST /login { @auth.login({ id: 1 }) }`, "needs the `session` provider"],
    [`#auth { providers: { session: {} } }\n#api POST /login { @auth.login({ name: "x" }) }`, "has no `id`"],
  ])("a login that cannot work says why: %#", async (text, message) => {
    const server = await serve(text);
    const response = await visitor(server).post("/login");
    expect([response.status, response.headers.getSetCookie()]).toEqual([500, []]);
    expect(JSON.stringify(server.logs)).toContain(message);
  });

  test("use renews `timeout`, and nothing renews `max_age`", async () => {
    const pass = stopClock();
    const server = await serve(app(`max_age: "25m", timeout: "10m"`));
    const [active, idle] = [await signedIn(server), await signedIn(server)];
    for (const _ of [1, 2, 3]) {
      pass(420);
      expect(await active.status("/me")).toBe(200);
    }
    expect(await idle.status("/me")).toBe(401);
    pass(420);
    expect(await active.status("/me")).toBe(401);
  });

  test("the cookie follows its settings", async () => {
    const settings = `cookie_name: "sid", domain: "example.com", secure: true, same_site: "Strict", max_age: 60`;
    const response = await visitor(await serve(app(settings))).post("/login", { name: "ada" });
    expect(response.headers.get("set-cookie")).toMatch(
      /^sid=\S+; Max-Age=60; Domain=example.com; Path=\/; HttpOnly; Secure; SameSite=Strict$/,
    );
  });

  test.each([
    [`secret: ""`, "empty"],
    [`secret: @env("UNSET")`, "secret"],
    [`max_age: 0`, "above 0"],
    [`same_site: "none", secure: false`, "unless it is `secure`"],
    [`redis: "http://localhost"`, "Redis URL is not valid"],
    [`trusted_origins: ["*"]`, "expected an origin"],
    [`csrf: false`, "unknown or not implemented"],
  ])("start-up refuses %s", async (settings, message) => {
    await expect(serve(app(settings))).rejects.toThrow(message);
  });

  test("a sandboxed file cannot name a Redis", async () => {
    await expect(serve(app(`store: "redis"`), { sandbox: true })).rejects.toThrow("cannot use Redis");
  });
});

describe("cross-site requests", () => {
  const multipart = new FormData();
  multipart.set("name", "eve");
  multipart.set("file", new Blob(["text"]), "a.txt");
  const forms = [new URLSearchParams({ name: "eve" }), multipart];

  test.each<Record<string, string>>([
    { origin: "https://other.example", "sec-fetch-site": "cross-site" },
    { origin: "http://127.0.0.1:1", "sec-fetch-site": "same-site" },
    { origin: "https://other.example" },
    { origin: "http://127.0.0.1:1" },
    { origin: "null" },
    { referer: "https://other.example/page" },
  ])("a form post with %o is refused", async (headers) => {
    const server = await serve(app());
    const client = await signedIn(server);
    for (const body of forms) {
      for (const path of ["/transfer", "/logout", "/login"]) {
        expect((await client.send(path, { method: "POST", headers, body })).status).toBe(403);
      }
      const login = await server.fetch("/login", { method: "POST", headers, body });
      expect([login.status, login.headers.getSetCookie()]).toEqual([403, []]);
    }
    expect(await (await client.send("/me", { headers })).json()).toMatchObject({ id: "ada" });
  });

  test("the site's own forms, and those of a trusted origin, need no token", async () => {
    const server = await serve(app(`trusted_origins: "https://app.example"`));
    const sources: Record<string, string>[] = [
      { origin: server.url, "sec-fetch-site": "same-origin" },
      { origin: server.url },
      { origin: "https://app.example", "sec-fetch-site": "cross-site" },
    ];
    for (const headers of sources) {
      for (const body of forms) {
        const client = visitor(server);
        expect((await client.send("/login", { method: "POST", headers, body })).status).toBe(200);
        expect((await client.send("/transfer", { method: "POST", headers, body })).status).toBe(200);
      }
    }
  });

  test("a public route sees no user in one", async () => {
    const client = await signedIn(await serve(`${app()}\n#api POST /who { return { user: @auth.user } }`));
    const response = await client.send("/who", { method: "POST", headers: { origin: "https://other.example" } });
    expect(await response.json()).toEqual({ user: null });
  });
});

describeWithRedisServer("sessions in Redis", () => {
  async function start(more = "") {
    const redis = await startRedis([], { password: "p4ssw0rd" });
    onTestFinished(() => redis.stop());
    const text = app(`store: "redis", redis: "${redis.url}", ${more}`);
    return { redis, text, server: await serve(text) };
  }

  test("two replicas share them, and writes side by side lose nothing", async () => {
    const { text, server } = await start();
    const here = await signedIn(server);
    const there = here.copy(await serve(text));
    expect(await there.json("/me")).toMatchObject({ id: "ada" });
    const keys = Array.from({ length: 20 }, (_, index) => index);
    await Promise.all(keys.map((key) => (key % 2 ? here : there).post("/set", { key, value: key })));
    for (const key of keys) expect(await here.json(`/get/${key}`)).toEqual({ value: key });
    await there.post("/logout");
    expect(await here.status("/me")).toBe(401);
  });

  test("a record expires and hides its id, and one that is damaged or foreign is no session", async () => {
    const { redis, text, server } = await start(`secret: "first"`);
    const client = await signedIn(server);
    const [key] = await redis.call("keys", "*");
    const record: string = await redis.call("get", key);
    expect(key).toMatch(/^tusk:session:v1:/);
    expect(key + record).not.toContain(client.cookies.get("tusk_session"));
    expect(await redis.call("ttl", key)).toBeGreaterThan(86_000);
    expect(await client.copy(await serve(text.replace("first", "second"))).status("/me")).toBe(401);

    await signedIn(server, "bob");
    const others = await redis.call(
      "get",
      (await redis.call("keys", "*")).find((other: string) => other !== key),
    );
    for (const wrong of ["", "{}", record.replace("ada", "eve"), record.replace(/^1/, "2"), others]) {
      await redis.call("set", key, wrong);
      expect(await client.status("/me")).toBe(401);
    }
    await redis.call("del", key);
    await redis.call("lpush", key, record);
    expect(await client.status("/me")).toBe(401);
    await redis.call("set", key, record);
    expect(await client.status("/me")).toBe(200);
  });

  test("with Redis killed nobody gets in, public routes keep serving, and sign-in returns with it", async () => {
    const { redis, server } = await start();
    const client = await signedIn(server);
    await redis.kill();
    expect(await client.status("/me")).toBe(503);
    expect(await client.status("/get/a")).toBe(503);
    expect((await client.post("/logout")).status).toBe(503);
    const login = await visitor(server).post("/login", { name: "bob" });
    expect([login.status, login.headers.getSetCookie()]).toEqual([503, []]);
    expect(await visitor(server).status("/me")).toBe(401);
    expect(await client.json("/public")).toEqual({ ok: true });
    expect(JSON.stringify(server.logs)).toContain("A store failed");
    expect(JSON.stringify(server.logs)).not.toContain("p4ssw0rd");
    await redis.start();
    expect(await (await eventually(() => signedIn(server))).status("/me")).toBe(200);
  });
});
