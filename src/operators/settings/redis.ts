/** Where Redis is: the same settings for cache stores, rate limits, jobs, sessions and refresh tokens. */
import type { Address, RedisOptions } from "../../evaluate/host/adapters/cache.js";
import { isDict, unwrap, type Value } from "../../evaluate/values/value.js";
import {
  asString,
  asWhole,
  field,
  FLAG,
  listOf,
  type SettingField,
  type SettingType,
  TEXT,
  wholeNumber,
} from "./table.js";

const LONE_TEXT = { ...TEXT, standsAlone: true };

export const REDIS = {
  url: field(TEXT, "`redis://user:password@host:6379/0`, or `rediss://…` for TLS."),
  host: field(TEXT, "Redis: the server. By default 127.0.0.1."),
  port: field(wholeNumber(1, 65535), "Redis: the port. By default 6379."),
  db: field(wholeNumber(0), "Redis: the number of the database.", "database"),
  username: field(LONE_TEXT, "Redis: the user."),
  password: field(LONE_TEXT, "Redis: the password. Read it with `@env.secure`."),
  tls: field({ ...FLAG, standsAlone: true }, "Redis: whether to connect over TLS."),
  key_prefix: field(LONE_TEXT, "Redis: starts every key. By default `tusk:`.", "prefix"),
  sentinels: field(addresses(26379), 'Redis Sentinel: the sentinels, each as "host:port".'),
  master_name: field(TEXT, "Redis Sentinel: the name of the master."),
  sentinel_password: field(LONE_TEXT, "Redis Sentinel: the password of the sentinels."),
  nodes: field(addresses(6379), 'Redis Cluster: some of its nodes, each as "host:port".', "cluster"),
};

export type RedisReader = <Name extends keyof typeof REDIS>(
  name: Name,
) => ((typeof REDIS)[Name] extends SettingField<infer T> ? T : never) | undefined;

export function redisOptions(get: RedisReader): RedisOptions {
  return {
    url: get("url"),
    host: get("host"),
    port: get("port"),
    db: get("db"),
    username: get("username"),
    password: get("password"),
    tls: get("tls"),
    sentinels: get("sentinels"),
    masterName: get("master_name"),
    sentinelPassword: get("sentinel_password"),
    clusterNodes: get("nodes"),
    prefix: get("key_prefix"),
  };
}

function addresses(usualPort: number): SettingType<Address[]> {
  return {
    expected: 'a list of "host:port"',
    parse(value) {
      const list = listOf((item) => asAddress(item, usualPort))(value);
      return list?.length ? list : undefined;
    },
  };
}

function asAddress(value: Value, usualPort: number): Address | undefined {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(asString(value) ?? "");
  const host = isDict(value) ? asString(unwrap(value.get("host") ?? null)) : (match?.[1] ?? match?.[2]);
  const port = asWhole(unwrap((isDict(value) ? value.get("port") : match?.[3]) ?? usualPort));
  if (isDict(value) && [...value.keys()].some((key) => key !== "host" && key !== "port")) return undefined;
  return host && port && port <= 65535 ? { host, port } : undefined;
}
