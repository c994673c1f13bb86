import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { visitor } from "../../directives/session-client.js";
import { serve } from "../../support/serve.js";
import { pass, stopDate, world } from "./support.js";

beforeEach(stopDate);
afterEach(() => void vi.useRealTimers());

describe("on_logout", () => {
  async function site(pattern: string, cache = world().adapter()) {
    const text = `#auth { providers: { session: {} } }
#cache { policies: { own: { invalidation: { on_logout: true, patterns: ["${pattern}"] } } } }
#web POST /login {
  @auth.login({ id: @request.body.id, team: "t-" + @request.body.id })
  @cache.set("s:\${@auth.user.id}:cart", 1)
  @cache.set("s:\${@auth.user.team}", 1)
  return "in"
}
#web POST /logout { @auth.logout() }
#api /has { return ["s:ann:cart", "s:bob:cart", "s:t-ann"].map(key => @cache.has(key)) }
#auth { #api /me { return @auth.user.id } }`;
    const server = await serve(text, { cache });
    const signedIn = async (id: string) => {
      const client = visitor(server);
      await client.post("/login", { id });
      return client;
    };
    return { server, signedIn, ann: await signedIn("ann"), bob: await signedIn("bob") };
  }

  test.each([
    ["s:*", [false, false, false]],
    ["s:{id}:*", [false, true, true]],
    ["s:{user.team}", [true, true, false]],
  ])("removes %s, but not for a visitor who is not signed in", async (pattern, left) => {
    const { server, ann, bob } = await site(pattern);
    await visitor(server).post("/logout");
    expect(await bob.json("/has")).toEqual([true, true, true]);
    await ann.post("/logout");
    expect([await bob.json("/has"), server.warnings]).toEqual([left, []]);
  });

  test("takes no `*` in an id for a pattern", async () => {
    const { server, signedIn, bob } = await site("s:{id}:*");
    await (await signedIn("*")).post("/logout");
    expect([await bob.json("/has"), server.warnings.length]).toEqual([[true, true, true], 1]);
  });

  test("signs out while the store is down", async () => {
    const { server, ann } = await site("s:*", {
      ...world().adapter(),
      delete: () => Promise.reject(new Error("down")),
    });
    const before = ann.copy();
    expect((await ann.post("/logout")).ok).toBe(true);
    expect(await before.status("/me")).toBe(401);
    expect(server.warnings).toMatchObject([{ code: "cache", message: expect.stringContaining("on_logout") }]);
  });
});

describe("reporting", () => {
  const CACHE = `#cache { store: "main", stores: { main: {} }, analytics: { reporting: { interval: "1m", destination: "prometheus" } } }
#api /get/{key} { return @cache(@params.key, "1h", 1) }
#api /hits { return @metrics("cache_hits_total", labels: { store: "main" }) }`;

  test("serves the counts as they are, and the size once an interval", async () => {
    const server = await serve(`${CACHE}\n#middleware { metrics: { endpoint: "/metrics" } }`);
    const after = async (...keys: string[]) => {
      for (const key of keys) await server.fetch(`/get/${key}`);
      return (await (await server.fetch("/metrics")).text()).split("\n");
    };
    const lines = (figures: Record<string, number>) =>
      expect.arrayContaining(Object.entries(figures).map(([name, value]) => `cache_${name}{store="main"} ${value}`));
    expect(await after("a", "a", "a", "a")).toEqual(
      lines({ hits_total: 3, misses_total: 1, hit_rate: 0.75, entries: 1 }),
    );
    expect(await after("b")).toEqual(lines({ hits_total: 3, misses_total: 2, entries: 1 }));
    pass(61);
    expect(await after()).toEqual(lines({ misses_total: 2, entries: 2, evictions_total: 0 }));
    expect([await (await server.fetch("/hits")).json(), server.warnings]).toEqual([3, []]);
  });

  test("warns when no route serves the metrics", async () => {
    expect((await serve(CACHE)).warnings).toMatchObject([{ line: 1, hint: expect.stringContaining("endpoint") }]);
  });
});
