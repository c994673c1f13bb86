import { expect, onTestFinished, test } from "vitest";
import { LIMIT_STRATEGIES } from "../../src/directives/rate-limit/counter.js";
import { describeWithRedisServer, eventually, startRedis } from "../support/redis.js";
import { serve } from "../support/serve.js";

type Server = Awaited<ReturnType<typeof serve>>;

async function ownRedis() {
  const redis = await startRedis([], { password: "hunter2" });
  onTestFinished(() => redis.stop());
  return redis;
}

function file(url: string, limit: string, settings = "") {
  return `#rate_limit { storage: { redis: { enabled: true, url: "${url}", key_prefix: "app:" } }\n ${settings} }
    #rate_limit ${limit} { #api /a { return 1 } }`;
}

/** How often each status comes, for `each` requests at once to every server. */
async function load(servers: Server[], each: number) {
  const counts: Record<number, number> = {};
  const ask = async (server: Server) => {
    const response = await server.fetch("/a");
    await response.text();
    counts[response.status] = (counts[response.status] ?? 0) + 1;
  };
  await Promise.all(Array.from({ length: each }, () => servers.map(ask)).flat());
  return counts;
}

const logged = ({ logs }: Server, words: string) => logs.filter((line) => JSON.stringify(line).includes(words)).length;

describeWithRedisServer("replicas on one Redis", () => {
  test.each(LIMIT_STRATEGIES)("admit exactly the limit between them: %s", async (strategy) => {
    const redis = await ownRedis();
    const text = file(redis.url, `40/day strategy: "${strategy}" block_duration: "1h"`);
    // They are in different folders, and the limit is on another line.
    const servers = [await serve(text), await serve(`\n\n#rate_limit 9 { #api /new { return 1 } }\n${text}`)];
    expect(await load(servers, 60)).toEqual({ 200: 40, 429: 80 });

    const keys: string[] = (await redis.call("keys", "*")).sort();
    expect(keys).toEqual([expect.stringMatching(/^app:r1:\{[\da-f]{32}\}$/), `${keys[0]}:block`]);
    for (const key of keys) expect(await redis.call("pttl", key)).toBeGreaterThan(0);
  });

  test("limit in memory while it is down, and go back to it", async () => {
    const redis = await ownRedis();
    const servers = [await serve(file(redis.url, "5/day")), await serve(file(redis.url, "5/day"))];
    expect(await load(servers, 1)).toEqual({ 200: 2 });
    await redis.kill();
    expect(await load(servers, 10)).toEqual({ 200: 10, 429: 10 });
    expect(servers.map((server) => logged(server, "is down"))).toEqual([1, 1]);

    await redis.start();
    await eventually(() => expect(servers.map((server) => logged(server, "is back"))).toEqual([1, 1]));
    expect(await load(servers, 10)).toEqual({ 200: 5, 429: 15 });
    expect(servers.map((server) => logged(server, "hunter2"))).toEqual([0, 0]);
  });

  test("start while it is down, and limit while it is frozen", async () => {
    const redis = await ownRedis();
    redis.freeze();
    const server = await serve(file(redis.url, "5/day"));
    expect(await load([server], 10)).toEqual({ 200: 5, 429: 5 });
  });

  test('refuse while it is down, with on_error: "deny"', async () => {
    const redis = await ownRedis();
    const server = await serve(file(redis.url, "5/day", 'on_error: "deny"'));
    expect(await load([server], 1)).toEqual({ 200: 1 });
    await redis.kill();
    expect(await load([server], 5)).toEqual({ 503: 5 });
    await redis.start();
    await eventually(async () => expect(await load([server], 1)).toEqual({ 200: 1 }));
  });
});

test("a Redis that is turned off needs no address", async () => {
  const text =
    '#rate_limit { limit: 2, storage: { redis: { enabled: false, url: @env("UNSET") } } }\n#api /a { return 1 }';
  expect(await load([await serve(text)], 3)).toEqual({ 200: 2, 429: 1 });
});
