import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { eventually } from "../support/redis.js";
import { serve, serveProcess } from "../support/serve.js";

type Server = Pick<Awaited<ReturnType<typeof serve>>, "fetch">;

const ROUTE = "#api /a { return 1 }";
const KEYS = `#auth { providers: { api_key: { keys: {
  ann: { key: "key-of-ann-0123456789" }
  bob: { key: "key-of-bob-0123456789" }
  vip: { key: "key-of-vip-0123456789", roles: ["premium"] }
} } } }`;

const as = (name: string) => ({ headers: { "X-API-Key": `key-of-${name}-0123456789` } });
const from = (address: string) => ({ headers: { "X-Forwarded-For": address } });

/** How many of `tries` requests are not refused with 429. */
async function admitted(server: Server, path: string, init: RequestInit = {}, tries = 8) {
  const responses = await Promise.all(Array.from({ length: tries }, () => server.fetch(path, init)));
  await Promise.all(responses.map((response) => response.text()));
  expect(responses.filter(({ status }) => status >= 500)).toEqual([]);
  return responses.filter(({ status }) => status !== 429).length;
}

describe("the wrapper", () => {
  test("answers 429 with Retry-After and the RateLimit headers, and does not run the handler", async () => {
    const server = await serve(
      '#rate_limit 2/15m { #api /a { return @metrics.increment("runs") } }\n#api /runs { return @metrics("runs") }',
    );
    const first = await server.fetch("/a");
    expect(Object.fromEntries(first.headers)).toMatchObject({
      "ratelimit-limit": "2",
      "ratelimit-remaining": "1",
      "ratelimit-reset": "900",
      "ratelimit-policy": "2;w=900",
    });
    await server.fetch("/a");
    const refused = await server.fetch("/a");
    expect([refused.status, refused.headers.get("ratelimit-remaining")]).toEqual([429, "0"]);
    expect(refused.headers.get("content-type")).toContain("application/problem+json");
    expect(Number(refused.headers.get("retry-after"))).toBeGreaterThan(800);
    expect(await (await server.fetch("/runs")).json()).toBe(2);
  });

  test.each([
    `#rate_limit 3 { ${ROUTE} }`,
    `#rate-limit 3/hour strategy: "fixed_window" { ${ROUTE} }`,
    `#rate_limit { requests: 3, window: "1h" } { ${ROUTE} }`,
    `#rate_limit { requests_per_minute: 100, requests_per_hour: 3 } { ${ROUTE} }`,
    `#rate_limit { requests_per_hour: 10, burst: 3 } { ${ROUTE} }`,
    `#rate_limit 5 { #rate_limit 3 { ${ROUTE} } }`,
    `#rate_limit 3 { #rate_limit 3 { ${ROUTE} } }`,
    '#api /a { rate_limit: "3/15m" } { return 1 }',
    `#api { rate_limit: 3 }\n${ROUTE}`,
    `#rate_limit { requests_per_minute: 3 }\n${ROUTE}`,
    `#rate_limit { policies: { few: { limit: 3 } } }\n#rate_limit few { ${ROUTE} }`,
    `#rate_limit { strategies: { sliding_window: { max_requests: 3 } } }\n#api /a { rate_limit: true } { return 1 }`,
    `#rate_limit { strategies: { token_bucket: { capacity: 3, rate: 1, refill_interval: "1h" } }, strategy: "token_bucket" }\n${ROUTE}`,
    `#middleware { global: { rate_limit: { enabled: true, requests_per_hour: 10, burst: 3 } } }\n${ROUTE}`,
  ])("admits 3: %s", async (text) => {
    const server = await serve(text);
    expect(await admitted(server, "/a")).toBe(3);
    expect(server.warnings).toEqual([]);
  });

  test.each([
    `#rate_limit 3 enabled: false { ${ROUTE} }`,
    `#rate_limit 3 if: false { ${ROUTE} }`,
    `#rate_limit 3 block_on_violation: false { ${ROUTE} }`,
    `#rate_limit { enabled: false }\n#rate_limit 3 { ${ROUTE} }`,
  ])("admits all: %s", async (text) => expect(await admitted(await serve(text), "/a")).toBe(8));

  test("has one count for the routes that it wraps, and others only by name", async () => {
    const server = await serve(`
      #rate_limit 3 { ${ROUTE}\n #api /b/{id} { return 1 } }
      #rate_limit 3 { #api /c { return 1 } }
      #rate_limit 3 name: "x" { #api /d { return 1 } }
      #rate_limit 3 name: "x" { #api /e { return 1 } }`);
    const counts = [];
    for (const path of ["/b/1", "/b/2", "/a", "/c", "/d", "/e"]) counts.push(await admitted(server, path));
    expect(counts).toEqual([3, 0, 0, 3, 3, 0]);
  });

  test("keeps its counts over a reload that moves it and raises it", async () => {
    const server = await serveProcess(`#rate_limit 3/hour { ${ROUTE} }`, ["--watch"]);
    expect(await admitted(server, "/a")).toBe(3);
    const text = `#rate_limit 9/hour { #api /new { return 1 } }\n\n#rate_limit 5/hour { ${ROUTE} }`;
    fs.writeFileSync(join(server.folder, "main.tsk"), text);
    await eventually(async () => expect((await server.fetch("/new")).status).toBe(200));
    expect(await admitted(server, "/a")).toBe(2);
  });

  test("block_duration sets Retry-After", async () => {
    const server = await serve(`#rate_limit 1 block_duration: "30m" { ${ROUTE} }`);
    await server.fetch("/a");
    expect((await server.fetch("/a")).headers.get("retry-after")).toBe("1800");
  });

  test("max_file_size gives 413", async () => {
    const server = await serve('#rate_limit 9 max_file_size: "1KB" { #api POST /a { return 1 } }');
    const upload = async (size: number) => {
      const body = new FormData();
      body.set("file", new Blob(["x".repeat(size)]), "a.txt");
      return (await server.fetch("/a", { method: "POST", body })).status;
    };
    expect([await upload(1024), await upload(1025)]).toEqual([200, 413]);
  });
});

describe("clients", () => {
  test("X-Forwarded-For does not count without trust_proxy", async () => {
    const server = await serve(`#rate_limit 3 { ${ROUTE} }`);
    expect([await admitted(server, "/a", from("192.0.2.1")), await admitted(server, "/a", from("192.0.2.2"))]).toEqual([
      3, 0,
    ]);
  });

  test("with trust_proxy, each address counts, and IPv6 by /64", async () => {
    const server = await serve(`#web { trust_proxy: 1 }\n#rate_limit 3 { ${ROUTE} }`);
    const counts = [];
    for (const address of [
      "192.0.2.1",
      "192.0.2.2",
      "192.0.2.9, 192.0.2.2",
      "2001:db8::1",
      "2001:db8::f:2",
      "2001:db8:0:1::1",
    ]) {
      counts.push(await admitted(server, "/a", from(address)));
    }
    expect(counts).toEqual([3, 3, 0, 3, 0, 3]);
  });

  test("`key` counts its values, and null by address", async () => {
    const server = await serve(`#rate_limit 3 key: @request.query.team ?? null { ${ROUTE} }`);
    const counts = [];
    for (const path of ["/a?team=x", "/a?team=y", "/a?team=x&z=1", "/a"]) counts.push(await admitted(server, path));
    expect(counts).toEqual([3, 3, 0, 3]);
  });

  test.each(["user_id", "api_key"])("tiers and %s come only from verified credentials", async (source) => {
    const server = await serve(`${KEYS}
      #rate_limit {
        policies: { api: { limits: { anonymous: { limit: 1 }, authenticated: { limit: 3 }, premium: { limit: 5 } } } }
        routes: { "/a": { policy: "api", key_source: "${source}" } }
      }
      ${ROUTE}`);
    const claimed = { headers: { Authorization: "Bearer x", "X-User-ID": "vip" } };
    const counts = [];
    for (const init of [as("nobody"), as("else"), claimed, as("ann"), as("bob"), as("vip")]) {
      counts.push(await admitted(server, "/a", init));
    }
    expect(counts).toEqual([1, 0, 0, 3, 3, 5]);
  });

  test("`headers` names the credentials that count", async () => {
    const server = await serve(`${KEYS}\n#rate_limit 3 key_source: "user_id" headers: ["Authorization"] { ${ROUTE} }`);
    expect([await admitted(server, "/a", as("ann")), await admitted(server, "/a", as("bob"))]).toEqual([3, 0]);
  });

  test("warns of tiers that nobody can reach", async () => {
    const { warnings } = await serve(`#rate_limit 3 key_source: "user_id" { ${ROUTE} }`);
    expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining("no `#auth` provider")]);
  });
});

describe("the configuration", () => {
  test("a prefix holds for whole segments in every spelling, also where no route is", async () => {
    const server = await serve(`#rate_limit { routes: { "/a": { limit: 3 } } }\n${ROUTE}\n#api /ab { return 1 }`);
    const counts = [];
    for (const path of ["/a/none", "/a", "/%61", "/a/", "/ab"]) counts.push(await admitted(server, path));
    expect(counts).toEqual([3, 0, 0, 0, 8]);
  });

  test("a prefix counts requests that #auth refuses", async () => {
    const server = await serve(
      `${KEYS}\n#rate_limit { routes: { "/a": { limit: 3, key_source: "api_key" } } }\n#auth { ${ROUTE} }`,
    );
    expect(await admitted(server, "/a", as("nobody"))).toBe(3);
  });

  test.each([
    ['time_of_day: { peak_hours: ["09:00-12:00"] }', "GET", 4],
    ['time_of_day: { peak_hours: ["22:00-10:00"] }', "GET", 8],
    ['time_of_day: { peak_hours: ["22:00-10:01"], peak_scale: 0.25 }', "GET", 2],
    ["request_complexity: { simple: 100, complex: 25 }", "GET", 8],
    ["request_complexity: { simple: 100, complex: 25 }", "POST", 2],
    ["user_reputation: { thresholds: { high: 100, low: 50 } }", "GET", 4],
    [
      "user_reputation: { weight: 3, thresholds: { high: 100, low: 50 } }, request_complexity: { simple: 1, complex: 1 }",
      "GET",
      5,
    ],
  ])("adaptive: %s, for %s", async (factors, method, expected) => {
    const text = `#rate_limit { limit: 8, adaptive: { factors: { ${factors} } } }\n#api ${method} /a { return 1 }`;
    const server = await serve(text, { now: new Date("2026-01-01T10:00:00Z") });
    expect(await admitted(server, "/a", { method }, 10)).toBe(expected);
  });

  test("analytics: metrics, an alert, and the top offenders", async () => {
    const slack = vi.fn();
    const server = await serve(
      `#rate_limit { analytics: {
        metrics: { requests_per_second: true, blocked_requests: true, top_offenders: true }
        alerts: { threshold: 2, window: "1h", channels: ["slack"] }
      } }
      #rate_limit 3 name: "a" track_bandwidth: true { #api POST /a { return 1 } }
      #api /seen {
        return @map(["requests", "blocked", "request_bytes"], @metrics("rate_limit_" + item + "_total", labels: { limit: "a" }))
      }`,
      { handlers: { slack } },
    );
    await admitted(server, "/a", { method: "POST", body: "12345" });
    expect(await (await server.fetch("/seen")).json()).toEqual([8, 5, 15]);
    expect(slack.mock.calls.map(([alert]) => alert)).toEqual([{ refused: 2, window: 3600, limit: "a" }]);
    await server.close();
    expect(server.logs).toContainEqual(
      expect.objectContaining({ offenders: [{ client: "ip 127.0.0.1", refused: 5 }] }),
    );
  });
});

test.each([
  [`#rate_limit 0 { ${ROUTE} }`, "one limit of 1 or more"],
  [`#rate_limit "5/month" { ${ROUTE} }`, "one limit of 1 or more"],
  [`#rate_limit @env("UNSET") { ${ROUTE} }`, "one limit of 1 or more"],
  [`#rate_limit { ${ROUTE} }`, "how many requests"],
  [`#rate_limit 5 requests: 6 { ${ROUTE} }`, "given twice"],
  [`#rate_limit 5/hour window: "1m" { ${ROUTE} }`, "contradicts"],
  [`#rate_limit 5 burts: 6 { ${ROUTE} }`, "`burts`"],
  [`#rate_limit 5 burst: 6 strategy: "fixed_window" { ${ROUTE} }`, "has no `burst`"],
  [`#rate_limit { strategies: { sliding_window: { enabled: false } } }\n#rate_limit 5 { ${ROUTE} }`, "turned off"],
  [`#rate_limit { routes: { "/a": { policy: "none" } } }\n${ROUTE}`, "no rate-limit policy `none`"],
  [`#rate_limit { routes: { "/a/{id}": { limit: 5 } } }\n${ROUTE}`, "start of a path"],
  [`#rate_limit { burst: 5 }\n${ROUTE}`, "how many requests"],
  [`#rate_limit { storage: { redis: { url: @env("UNSET") } } }\n${ROUTE}`, "storage.redis.url"],
  [`#rate_limit { storage: { redis: { url: "http://x" } } }\n${ROUTE}`, "Redis URL is not valid"],
  [`#rate_limit { storage: { redis: { enabled: "no" } } }\n${ROUTE}`, "expected true or false"],
  [`#rate_limit { storage: { memory: { enabled: false } } }\n${ROUTE}`, "no store"],
  [
    `#rate_limit { analytics: { alerts: { threshold: 1, channels: ["slack"] } } }\n${ROUTE}`,
    "`slack` is not a function",
  ],
])("stops start-up: %s", async (text, message) => {
  await expect(serve(text)).rejects.toMatchObject({
    diagnostics: [{ code: "directive", message: expect.stringContaining(message) }],
  });
});

test("the sandbox may not name a Redis", async () => {
  const started = serve(`#rate_limit { storage: { redis: { port: 1 } } }\n${ROUTE}`, { sandbox: true });
  await expect(started).rejects.toMatchObject({ diagnostics: [{ code: "permission" }] });
});
