import jwt from "jsonwebtoken";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { stopClock } from "../support/clock.js";
import { describeWithRedisServer, eventually, startRedis } from "../support/redis.js";
import { serve } from "../support/serve.js";

type Server = Awaited<ReturnType<typeof serve>>;

const SECRET = "a-secret-that-is-long-enough-for-hs256";
const AUTH = `#auth { providers: { jwt: { secret: "${SECRET}" } } }`;
const RUNS = '@metrics.increment("runs")';
const ROUTE = `#api /a { return ${RUNS} }`;
const DROP = "#api POST /drop { return @invalidate_cache(@request.query.route) }";

const bearer = (claims: object) => ({
  Authorization: `Bearer ${jwt.sign({ exp: 4e9, ...claims }, SECRET, { noTimestamp: true })}`,
});

/** The body of each request in turn, or its status if that is not 200. */
async function answers(server: Server, ...requests: (string | Record<string, string>)[]) {
  const all = [];
  for (const each of requests) {
    const response = await (typeof each === "string" ? server.fetch(each) : server.fetch("/a", { headers: each }));
    all.push(response.status === 200 ? await response.json() : `status ${response.status}`);
  }
  return all;
}

const drop = async (server: Server, route: string) =>
  (await server.fetch(`/drop?route=${encodeURIComponent(route)}`, { method: "POST" })).json();

describe("what is kept", () => {
  test.each([
    `#cache 300 { ${ROUTE} }`,
    `#cache "5m" { ${ROUTE} }`,
    `#cache if: true { ${ROUTE} }`,
    `#cache 60 { #cache 300 { ${ROUTE} } }`,
    `#api /a { cache: true, cache_ttl: 300 } { return ${RUNS} }`,
    `#cache { stores: { files: { type: "disk", path: "c", compression: { min_size: 1 } } } }\n#cache 300 store: "files" { ${ROUTE} }`,
    `#middleware { routes: { "/a": { cache: { ttl: "5m" } } } }\n${ROUTE}`,
  ])("a response for each URL: %s", async (text) => {
    const server = await serve(text);
    expect(await answers(server, "/a", "/a", "/a?x=1", "/a?x=1", "/a")).toEqual([1, 1, 2, 2, 1]);
    expect(server.warnings).toEqual([]);
  });

  test("with its headers, an ETag and 304, also for HEAD", async () => {
    const server = await serve(`#cache 300 { #web /a {\n @header("X-Run", ${RUNS})\n return "é" } }`);
    const [first, second] = [await server.fetch("/a"), await server.fetch("/a")];
    const etag = first.headers.get("etag")!;
    expect([first, second].map(({ headers }) => headers.get("x-cache"))).toEqual(["MISS", "HIT"]);
    expect(Object.fromEntries(second.headers)).toMatchObject({
      etag,
      "x-run": "1",
      "content-type": first.headers.get("content-type"),
    });
    expect(second.headers.get("x-request-id")).not.toBe(first.headers.get("x-request-id"));
    expect(await second.text()).toBe("é");

    const unchanged = await server.fetch("/a", { headers: { "If-None-Match": `"other", ${etag}` } });
    expect([unchanged.status, unchanged.headers.get("etag"), await unchanged.text()]).toEqual([304, etag, ""]);
    expect((await server.fetch("/a", { headers: { "If-None-Match": '"other"' } })).status).toBe(200);
    expect((await server.fetch("/a", { method: "HEAD" })).headers.get("x-cache")).toBe("HIT");
  });

  test("until the innermost ttl is over", async () => {
    const pass = stopClock();
    const server = await serve(`#cache 300 { #cache 50 { ${ROUTE} } }`);
    await server.fetch("/a");
    pass(49);
    expect(await answers(server, "/a")).toEqual([1]);
    pass(2);
    expect(await answers(server, "/a")).toEqual([2]);
  });

  test.each([
    ["another status", "300", "GET", "return { status: 201, body: n }"],
    ["a POST", "300", "POST", "return n"],
    ["a ttl of 0", "0", "GET", "return n"],
    ["an inner ttl of 0", "300 { #cache 0", "GET", "return n }"],
    ["a false `if`", "300 if: false", "GET", "return n"],
    ["a large body", "300 max_body: 2", "GET", "return n + 1000"],
    ["a cookie", "300", "GET", 'return { status: 200, body: n, headers: { "Set-Cookie": "a=1" } }'],
    ["a cookie from @header", "300", "GET", '@header("Set-Cookie", "a=1")\n return n'],
    ["no-store", "300", "GET", '@header("Cache-Control", "no-store")\n return n'],
    ["private", "300", "GET", 'return { status: 200, body: n, headers: { "Cache-Control": "max-age=5, private" } }'],
    ["the session", "300", "GET", 'return [n, @session.get("x")]'],
    ["the address", "300", "GET", "return [n, @request.ip]"],
    ["all headers", "300", "GET", "return [n, @keys(@request.headers)]"],
  ])("nothing, for %s", async (_, args, method, handler) => {
    const server = await serve(
      `#auth { providers: { session: {} } }\n#cache ${args} { #api ${method} /a {\n n: ${RUNS}\n ${handler} } }`,
    );
    const [first, second] = [await server.fetch("/a", { method }), await server.fetch("/a", { method })];
    expect(second.ok).toBe(true);
    expect(await second.text()).not.toBe(await first.text());
  });

  test("requests at once run the handler once", async () => {
    // `key` holds the requests until all have come, so none finds a response that is stored already.
    const held: ((key: string) => void)[] = [];
    const arrive = () =>
      new Promise((resolve) => held.push(resolve) === 10 && held.forEach((release) => release("same")));
    const slow = vi.fn(() => new Promise((resolve) => setImmediate(resolve, 1)));
    const server = await serve('#cache 300 key: @host.invoke("test", "arrive") { #api /a { handler: "slow" } }', {
      handlers: { slow },
      services: { test: { arrive } },
    });
    expect(await Promise.all(Array.from({ length: 10 }, () => answers(server, "/a")))).toEqual(Array(10).fill([1]));
    expect(slow).toHaveBeenCalledOnce();
  });

  test("a foreign entry, or one for another URL, is a miss", async () => {
    const server = await serve(`#cache { name: "foreign" }\n#cache 300 max_entries: 1 { ${ROUTE} }
      #api /spoil { return @cache.set("response:/a:0", "response1\\n{}\\n") != null }`);
    expect(await answers(server, "/a", "/spoil", "/a", "/a", "/a?x", "/a")).toEqual([1, true, 2, 2, 3, 4]);
  });
});

describe("nobody gets another's response", () => {
  const ME = `#api /a { return [@auth.user?.id, @auth.tenant, ${RUNS}] }`;
  const [ann, bob] = [bearer({ sub: "ann" }), bearer({ sub: "bob" })];

  test.each([`#auth { #cache 300 { ${ME} } }`, `#cache 300 { #auth { ${ME} } }`])("%s", async (text) => {
    const server = await serve(`${AUTH}\n${text}`);
    const [ofAnn, ofBob] = [
      ["ann", null, 1],
      ["bob", null, 2],
    ];
    expect(await answers(server, ann, bob, {}, ann, bob)).toEqual([ofAnn, ofBob, "status 401", ofAnn, ofBob]);
    expect((await server.fetch("/a", { headers: ann })).headers.get("cache-control")).toBe("private");
  });

  test("on a route that is open to all", async () => {
    const server = await serve(`${AUTH}\n#cache 300 { ${ME} }`);
    const [ofAnn, ofNobody] = [
      ["ann", null, 1],
      [null, null, 2],
    ];
    expect(await answers(server, ann, {}, ann, {})).toEqual([ofAnn, ofNobody, ofAnn, ofNobody]);
  });

  test("with sessions", async () => {
    const server = await serve(`#auth { providers: { session: {} } }\n#cache 300 { #auth { ${ME} } }
      #api POST /in/{id} { return @auth.login({ id: @params.id }) }`);
    const signIn = async (id: string) => {
      const { headers } = await server.fetch(`/in/${id}`, { method: "POST" });
      return {
        Cookie: headers
          .getSetCookie()
          .map((cookie) => cookie.split(";")[0])
          .join("; "),
      };
    };
    const [first, second] = [await signIn("ann"), await signIn("bob")];
    expect(await answers(server, first, second, first)).toEqual([
      ["ann", null, 1],
      ["bob", null, 2],
      ["ann", null, 1],
    ]);
  });

  test("nor another tenant's, nor their own from when they had other claims", async () => {
    const server = await serve(`${AUTH}
      #cache 300 { #auth tenant: @request.headers["X-Tenant"] cross_tenant_access: true { ${ME} } }`);
    const both = bearer({ sub: "ann", tenant: "x", tenants: ["y"] });
    const requests = [
      { ...both, "X-Tenant": "x" },
      { ...both, "X-Tenant": "y" },
      { ...both, "X-Tenant": "y" },
      { ...bearer({ sub: "ann", tenant: "x" }), "X-Tenant": "x" },
    ];
    expect(await answers(server, ...requests)).toEqual([
      ["ann", "x", 1],
      ["ann", "y", 2],
      ["ann", "y", 2],
      ["ann", "x", 3],
    ]);
  });

  test("by each header and cookie that was read, also on one branch only", async () => {
    const server = await serve(`#cache 300 { #api /a {
      return [@request.headers["X-Mode"] == "own" ? @request.cookies.who : "all", ${RUNS}]
    } }`);
    const own = (who: string) => ({ "X-Mode": "own", Cookie: `who=${who}; other=${Math.random()}` });
    const expected = [
      ["all", 1],
      ["ann", 2],
      ["bob", 3],
    ];
    expect(await answers(server, {}, own("ann"), own("bob"))).toEqual(expected);
    expect(await answers(server, { "X-Unread": "1" }, own("ann"), own("bob"))).toEqual(expected);
    expect((await server.fetch("/a", { headers: own("ann") })).headers.get("vary")).toBe("x-mode, cookie");
  });

  test.each(['vary: "X-Lang"', 'key: @request.headers["X-Lang"]'])("by %s", async (setting) => {
    const server = await serve(`#cache 300 ${setting} { ${ROUTE} }`);
    expect(await answers(server, { "X-Lang": "de" }, { "X-Lang": "fr" }, { "X-Lang": "de" })).toEqual([1, 2, 1]);
  });

  test("nor another host's, or another application's", async () => {
    const text = `#web { trust_proxy: 1 }\n#cache 300 { #api /a { return [@env("APP"), ${RUNS}] } }`;
    const [one, two] = [await serve(text, { env: { APP: "one" } }), await serve(text, { env: { APP: "two" } })];
    const [x, y] = [{ "X-Forwarded-Host": "x.example" }, { "X-Forwarded-Host": "y.example" }];
    expect([...(await answers(one, x, y, x)), ...(await answers(two, x))]).toEqual([
      ["one", 1],
      ["one", 2],
      ["one", 1],
      ["two", 1],
    ]);
  });
});

describe("a hit passes every wrapper and condition", () => {
  const CLOSED = '@metrics("closed") == 1';
  const guards = {
    "#rate_limit 2": "status 429",
    [`#auth check: !(${CLOSED})`]: "status 403",
    [`#middleware before: ${CLOSED} ? @abort(503, "closed") : null`]: "status 503",
  };
  const cases = Object.entries(guards).flatMap(([guard, refusal]) => [
    [`${guard} { #cache 300 { ${ROUTE} } }`, refusal],
    [`#cache 300 { ${guard} { ${ROUTE} } }`, refusal],
  ]);
  cases.push([`#cache 300 { #api /a { condition: !(${CLOSED}) } { return ${RUNS} } }`, "status 403"]);

  test.each(cases)("%s", async (text, refusal) => {
    const server = await serve(`${AUTH}\n${text}\n#api /close { return @metrics("closed", 1) }`);
    const ann = bearer({ sub: "ann" });
    expect(await answers(server, ann, ann, "/close", ann)).toEqual([1, 1, 1, refusal]);
  });

  test("and has the headers that they add now", async () => {
    const server = await serve(
      `#cache 300 { #rate_limit 5 { #middleware after: @header("X-N", @metrics.increment("n")) { ${ROUTE} } } }`,
    );
    await server.fetch("/a");
    const headers = Object.fromEntries((await server.fetch("/a")).headers);
    expect(headers).toMatchObject({ "x-cache": "HIT", "ratelimit-remaining": "3", "x-n": "2" });
  });
});

describe("@invalidate_cache", () => {
  test.each([
    ["/v1/users/{id}", [4, 5, 3]],
    ["/users/:id", [4, 5, 3]],
    ["/v1/users/1", [4, 2, 3]],
    ["users/2", [1, 4, 3]],
    ["other", [1, 2, 4]],
  ])("%s", async (route, expected) => {
    const server = await serve(`#api { base_path: "/v1" }
      #cache { name: "${route}" }
      #cache 300 { #api /users/{id} { return ${RUNS} }\n #api /other { return ${RUNS} } }
      #web POST /drop { return @json(@invalidate_cache(@request.query.route)) }`);
    const paths = ["/v1/users/1?page=2", "/v1/users/2", "/v1/other"];
    await answers(server, ...paths);
    expect(await drop(server, route)).toBe(expected.filter((run) => run > 3).length);
    expect(await answers(server, ...paths)).toEqual(expected);
  });

  test("also of a route that is cached by its prefix", async () => {
    const server = await serve(
      `#middleware { routes: { "/u": { cache: 300 } } }\n#api /u/{id} { return ${RUNS} }\n${DROP}`,
    );
    expect(await answers(server, "/u/1", "/u/2", "/u/1")).toEqual([1, 2, 1]);
    await drop(server, "/u/1");
    expect(await answers(server, "/u/1", "/u/2")).toEqual([3, 2]);
    await drop(server, "/u/{id}");
    expect(await answers(server, "/u/1", "/u/2")).toEqual([4, 5]);
  });

  test("warns of a route that is not cached", async () => {
    const server = await serve(`#cache 300 { ${ROUTE} }\n${DROP}`);
    expect(await drop(server, "/b")).toBe(0);
    expect(JSON.stringify([server.logs, server.warnings])).toContain("names no cached route");
  });

  test("keeps out a response that was being made meanwhile", async () => {
    let finish!: (value: string) => void;
    const read = vi
      .fn()
      .mockReturnValueOnce(new Promise((resolve) => (finish = resolve)))
      .mockReturnValue("new");
    const server = await serve(`#cache 300 { #api /a { handler: "read" } }\n${DROP}`, { handlers: { read } });
    const slow = answers(server, "/a");
    await eventually(() => expect(read).toHaveBeenCalled());
    await drop(server, "/a");
    finish("old");
    expect([...(await slow), ...(await answers(server, "/a"))]).toEqual(["old", "new"]);
  });

  test("a flush of its tags does the same", async () => {
    const server = await serve(
      `#cache 300 tags: ["menu"] { ${ROUTE} }\n#api /flush { return @cache.tags(["menu"]).flush() }`,
    );
    expect(await answers(server, "/a", "/flush", "/a")).toEqual([1, 1, 2]);
  });
});

describeWithRedisServer("replicas on one Redis", () => {
  const HOST = { "X-Forwarded-Host": "app.example" };
  async function replicas(settings = "", config: string[] = []) {
    const redis = await startRedis(config);
    onTestFinished(() => redis.stop());
    const text = `#web { trust_proxy: 1 }\n#cache { url: "${redis.url}" }
      #cache 300 ${settings} { #api /a { return @env("NAME") + ${RUNS} } }\n${DROP}`;
    return { redis, a: await serve(text, { env: { NAME: "a" } }), b: await serve(text, { env: { NAME: "b" } }) };
  }
  const isBack = (server: Server) => eventually(() => expect(JSON.stringify(server.logs)).toContain("is back"));

  test("share responses and their invalidation", async () => {
    const { a, b } = await replicas();
    expect([await answers(a, HOST), await answers(b, HOST)]).toEqual([["a1"], ["a1"]]);
    expect(await drop(b, "/a")).toBe(1);
    expect([await answers(a, HOST), await answers(b, HOST)]).toEqual([["a2"], ["a2"]]);
  });

  test("keep a bounded number of keys, which all expire", async () => {
    const { redis, a } = await replicas("max_entries: 5");
    await answers(a, ...Array.from({ length: 60 }, (_, n) => `/a?n=${n}`));
    expect((await redis.call("keys", "tusk:c1:e:*")).length).toBeLessThanOrEqual(5);
    expect(await redis.call("zcard", "tusk:c1:t:response:/a")).toBeLessThanOrEqual(5);
    const keys: string[] = await redis.call("keys", "*");
    for (const key of keys) expect(await redis.call("pttl", key)).toBeGreaterThan(0);
  });

  test("serve without it while it is down, and then make up for an invalidation", async () => {
    const { redis, a, b } = await replicas();
    expect(await answers(a, HOST)).toEqual(["a1"]);
    await redis.call("save");
    await redis.kill();
    expect([await answers(a, HOST, HOST), await answers(b, HOST)]).toEqual([["a2", "a3"], ["b1"]]);
    expect(await drop(a, "/a")).toBe(0);

    // It comes back with the old response.
    await redis.start();
    await Promise.all([isBack(a), isBack(b)]);
    expect([await answers(b, HOST), await answers(a, HOST)]).toEqual([["b2"], ["b2"]]);
  });
});

test.each([
  [`#cache "soon" { ${ROUTE} }`, {}, "directive", "one duration"],
  [`#cache 5 ttl: 6 { ${ROUTE} }`, {}, "directive", "given twice"],
  [`#cache 5 store: "none" { ${ROUTE} }`, {}, "cache", "No cache store"],
  [`#cache 5 { ${ROUTE} }`, { sandbox: true }, "permission", "sandbox"],
])("stops start-up: %s", async (text, options, code, message) => {
  await expect(serve(text, options)).rejects.toMatchObject({
    diagnostics: [{ code, message: expect.stringContaining(message) }],
  });
});

test("a setting of the stores that does nothing is reported once", async () => {
  const { warnings } = await serve(`#cache { max_sise: 5 }\n#cache 5 { ${ROUTE} }`);
  expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining("max_sise")]);
});
