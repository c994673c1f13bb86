/** The counters of rate limits in Redis, which replicas share. */

import { RedisConnection } from "../../adapters/redis/connection.js";
import { LuaScript } from "../../adapters/redis/script.js";
import type { RedisSettings } from "../../adapters/redis/settings.js";
import type { AppContext } from "../directive.js";
import { Outage } from "../outage.js";
import type { Counters, Quota, Verdict } from "./counter.js";

const FORMAT = "r1";
const PROBE: Quota = { strategy: "fixed_window", requests: 1e9, capacity: 1e9, period: 1000, block: 0 };

/** The same steps as in memory.ts. A key that holds anything else counts as empty, and is replaced. */
const TAKE = new LuaScript(`
local key, blockKey, strategy = KEYS[1], KEYS[2], ARGV[1]
local requests, period, capacity, block = tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function whole(number) return string.format('%.0f', math.max(1, math.ceil(number))) end
local used, add, untilLevel

if strategy == 'sliding_window' then
  if redis.call('TYPE', key).ok ~= 'zset' then redis.call('UNLINK', key) end
  redis.call('ZREMRANGEBYSCORE', key, '-inf', whole(now - period))
  redis.call('ZREMRANGEBYSCORE', key, whole(now + period), '+inf')
  used = redis.call('ZCARD', key)
  add = function()
    redis.call('ZADD', key, whole(now), time[1] .. '.' .. time[2] .. ':' .. used)
    redis.call('PEXPIRE', key, whole(period))
  end
  untilLevel = function(level)
    return redis.call('ZRANGE', key, -level - 1, -level - 1, 'WITHSCORES')[2] + period - now
  end
else
  local text, count, since = redis.pcall('GET', key)
  if type(text) == 'table' and not text.err:find('WRONGTYPE') then error(text) end
  if type(text) == 'string' then count, since = text:match('^(%d+%.?%d*) (%d+)$') end
  count, since = tonumber(count) or 0, math.min(tonumber(since) or now, now)
  if strategy == 'token_bucket' then
    count, since = math.max(0, count - (now - since) * requests / period), now
    untilLevel = function(level) return (count - level) * period / requests end
  else
    if since + period <= now then count, since = 0, now end
    untilLevel = function() return since + period - now end
  end
  used = math.ceil(count)
  add = function()
    count = count + 1
    redis.call('SET', key, string.format('%.9f %.0f', count, since), 'PX', whole(untilLevel(0)))
  end
end

local blocked = block > 0 and redis.call('PTTL', blockKey) or 0
if blocked <= 0 and used < capacity then
  add()
  return { 1, capacity - used - 1, math.ceil(untilLevel(used)) }
end
if redis.call('PTTL', key) == -1 then redis.call('PEXPIRE', key, whole(period)) end
if blocked <= 0 and block > 0 then
  redis.call('SET', blockKey, '1', 'PX', whole(block))
  blocked = block
end
return { 0, 0, math.ceil(math.max(blocked, used < capacity and 0 or untilLevel(capacity - 1))) }
`);

/** One script decides and counts, by Redis's clock, so replicas admit exactly the limit between them. */
export class RedisCounters implements Counters {
  private readonly connection: RedisConnection;
  private readonly outage: Outage;

  constructor(
    private readonly settings: RedisSettings,
    log: AppContext["log"],
  ) {
    this.connection = new RedisConnection(settings);
    this.outage = new Outage(log, "The store of rate limits", () => this.run("probe", PROBE));
  }

  async take(key: string, quota: Quota): Promise<Verdict | undefined> {
    try {
      return this.outage.isDown ? undefined : await this.run(key, quota);
    } catch (thrown) {
      this.outage.begin(thrown);
      return undefined;
    }
  }

  close(): void {
    this.outage.close();
    this.connection.close();
  }

  private async run(key: string, { strategy, requests, period, capacity, block }: Quota): Promise<Verdict> {
    // The braces keep both keys in one slot of a cluster.
    const counter = `${this.settings.prefix}${FORMAT}:{${key}}`;
    const args = [strategy, requests, period, capacity, block];
    const answer = await this.connection.run(TAKE, [counter, `${counter}:block`], args);
    const [allowed, remaining, wait] = answer as [number, number, number];
    return { isAllowed: allowed === 1, remaining, wait };
  }
}
