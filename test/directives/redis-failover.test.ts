import { expect, onTestFinished, test } from "vitest";
import { RedisConnection } from "../../src/adapters/redis/connection.js";
import { LuaScript } from "../../src/adapters/redis/script.js";
import { redisSettings } from "../../src/adapters/redis/settings.js";
import { describeWithRedisServer, eventually, startRelayed } from "../support/redis.js";
import { serveProcess } from "../support/serve.js";

async function relayed() {
  const servers = await startRelayed();
  onTestFinished(servers.stop);
  return servers;
}

describeWithRedisServer("after a failover behind one address", () => {
  test("writes that the demoted master refuses are made on the new one, once each", async () => {
    const { url, failOver, replica, master } = await relayed();
    const connection = new RedisConnection(redisSettings({ url }));
    onTestFinished(() => connection.close());
    const count = new LuaScript("return redis.call('INCR', KEYS[1])");
    await connection.run(count, ["warm"]);
    await failOver();
    await Promise.all(Array.from({ length: 100 }, () => connection.run(count, ["n"])));
    expect(await replica.call("get", "n")).toBe("100");

    await replica.call("replicaof", master.address.host, master.address.port);
    await expect(connection.run(count, ["n"])).rejects.toThrow("READONLY");
  });

  test.each(["demoted", "silent", "cut off"] as const)(
    "all writes and ticks resume when the old master is %s",
    async (fate) => {
      const { url, failOver, replica } = await relayed();
      const site = await serveProcess(`$redis: "${url}"
#cache { url: $redis }
#auth { providers: { session: { redis: $redis } } }
#rate_limit { storage: { redis: $redis } }
#cron { settings: { redis: $redis } }
#cron "* * * * * *" { name: "a"\n return 1 }
#api /cache { return @cache.increment("n") }
#api /session { @session.set("a", 1)\n return 1 }
#rate_limit 1000000/day strategy: "sliding_window" { #api /limit { return 1 } }`);
      let isBusy = true;
      const traffic = ["/cache", "/session", "/limit"].map(async (path) => {
        for (; isBusy;) await (await site.fetch(path)).text();
      });
      const written = async () => {
        const keys: string[] = await replica.call("keys", "*");
        const sizeOf = async (part: string) => replica.call("zcard", keys.find((key) => key.includes(part)) ?? "");
        return {
          cache: await replica.call("get", keys.find((key) => key.startsWith("tusk:c1:e:")) ?? ""),
          sessions: keys.filter((key) => key.startsWith("tusk:visitor")).length,
          limits: await sizeOf(":r1:"),
          ticks: await sizeOf(":history:"),
        };
      };
      const allChange = (before: object) =>
        eventually(async () => {
          for (const [name, value] of Object.entries(await written())) expect(value, name).not.toBe(before[name]);
        });
      try {
        await allChange({ cache: null, sessions: 0, limits: 0, ticks: 0 });
        await failOver(fate);
        await allChange(await written());
      } finally {
        isBusy = false;
        await Promise.all(traffic);
      }
    },
  );
});
