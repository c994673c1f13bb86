/** The directive settings that completion and hover offer. Those that are accepted and do nothing are left out. */
import { DIRECTIVE_SCHEMAS } from "../../directives/schemas.js";
import { PASSED_ON } from "../../directives/middleware/passed-on.js";
import { settingsAt } from "../../directives/settings.js";
import { isRoute, isWrapper } from "../../syntax/directive-names.js";

export interface SettingHelp {
  readonly name: string;
  readonly help: string;
}

/** A setting's help, alone or with the settings below it. The key `*` stands for a name that the user chooses. */
type Level = { readonly [name: string]: string | readonly [help: string, below: Level] };

const ENABLED = { enabled: "`false` turns this off." };
const LEVELS = { ...ENABLED, levels: "The names of the stores, nearest first." };
const SOURCES = { ...ENABLED, data_sources: "Functions of the file, which call `@cache` for the keys to fill." };

const COMPRESSION = [
  "Compresses large entries with gzip.",
  { ...ENABLED, min_size: "Smaller entries are stored as they are.", level: "The gzip level." },
] as const;

const STORE: Level = {
  type: "`memory`, `disk` or `redis`.",
  url: "`memory:`, `disk:FOLDER` or `redis://HOST:PORT`.",
  ttl: "How long an entry lives, for writes that give no ttl.",
  compression: COMPRESSION,
  max_size: 'Memory and disk: a size such as "64MB" bounds the bytes, and a number bounds the entries.',
  max_entries: "Memory and disk: bounds the entries.",
  name: "Memory: stores with the same name and bounds are one store.",
  path: "Disk: the folder, from this file's folder.",
  host: "Redis: the server. By default 127.0.0.1.",
  port: "Redis: the port. By default 6379.",
  db: "Redis: the number of the database.",
  username: "Redis: the user.",
  password: "Redis: the password. Read it with `@env.secure`.",
  tls: "Redis: whether to connect over TLS.",
  key_prefix: "Redis: starts every key. By default `tusk:`.",
  sentinels: 'Redis Sentinel: the sentinels, each as "host:port".',
  master_name: "Redis Sentinel: the name of the master.",
  sentinel_password: "Redis Sentinel: the password of the sentinels.",
  nodes: 'Redis Cluster: some of its nodes, each as "host:port".',
};

const POLICY: Level = {
  patterns: 'The keys that it applies to, such as "user:*".',
  store: "The name of the store for these keys.",
  ttl: "How long these keys live, for writes that give no ttl.",
  compression: COMPRESSION,
  invalidation: [
    "What a change to one of these keys removes.",
    {
      patterns: "The keys that depend on the policy's keys.",
      on_update: "Whether a write removes those patterns.",
      on_delete: "Whether `@cache.delete` removes those patterns.",
    },
  ],
};

const DIRECTIVES: Level = {
  database: [
    "A connection for `@query`.",
    {
      url: "`postgres://…`, `mysql://…`, `sqlite:PATH` or `sqlite::memory:`.",
      setup: "A SQL script that runs when Tusk creates a SQLite database.",
    },
  ],
  cache: [
    "The stores and policies of `@cache`.",
    {
      ...STORE,
      store: "The name of the default store.",
      stores: ["Stores by name.", { "*": ["A store.", STORE] }],
      policies: ["Rules for groups of keys, by name.", { "*": ["A policy.", POLICY] }],
      strategies: [
        "How stores are stacked into tiers.",
        {
          multi_level: ["Keeps local copies.", { ...LEVELS, ttl: "For each level, how long its entries live." }],
          write_through: ["`@cache.set` ends when the last level has the entry.", LEVELS],
          write_behind: [
            "`@cache.set` ends at once, and the entry is sent later.",
            { ...LEVELS, flush_interval: "How long an entry may wait. By default 1 s." },
          ],
        },
      ],
      warming: ["Fills keys after a load.", SOURCES],
      analytics: [
        "Further figures for `@cache.stats()`.",
        {
          ...ENABLED,
          metrics: [
            "The figures to add.",
            {
              hit_rate: "The share of reads that hit.",
              miss_rate: "The share of reads that miss.",
              eviction_rate: "Evictions for each read.",
              memory_usage: "The stored bytes.",
            },
          ],
        },
      ],
    },
  ],
};

export interface Forms {
  readonly configures: boolean;
  readonly wraps: boolean;
}

const IF = { name: "if", help: "Evaluated for each request: the wrapper is skipped when it is false." };

/**
 * The settings that may stand below `keys` in a directive's block. Empty where none are known.
 * @param forms a block with no arguments may be configuration, or may yet come to wrap something
 */
export function settingsOf(
  directive: string,
  keys: readonly string[],
  { configures, wraps }: Forms = { configures: true, wraps: false },
): SettingHelp[] {
  const schemas = DIRECTIVE_SCHEMAS.get(directive);
  const all = [
    ...(configures || !schemas ? describedHere(directive, keys) : []),
    ...(schemas && configures ? settingsAt(schemas.configuration, keys) : []),
    ...(schemas && wraps ? settingsAt(schemas.settings, keys) : []),
    ...(schemas && wraps && keys.length === 0 && isWrapper(directive) ? [IF] : []),
    ...passedOn(directive, keys),
  ];
  return all.filter(({ name }, at) => all.findIndex((other) => other.name === name) === at);
}

/** Below `auth` and its like, a route or a middleware holds the settings of that directive. */
function passedOn(directive: string, keys: readonly string[]): SettingHelp[] {
  const at = keys.findIndex((key) => PASSED_ON.some((name) => name === key));
  const holdsThem = directive === "middleware" ? at >= 0 : isRoute(directive) && at === 0;
  const schemas = holdsThem ? DIRECTIVE_SCHEMAS.get(keys[at] ?? "") : undefined;
  return schemas ? settingsAt(schemas.settings, keys.slice(at + 1)) : [];
}

/** Those that operators read, which have no schema. */
function describedHere(directive: string, keys: readonly string[]): SettingHelp[] {
  let level = DIRECTIVES;
  for (const key of [directive, ...keys]) {
    const found = Object.hasOwn(level, key) ? level[key] : level["*"];
    if (typeof found !== "object") return [];
    level = found[1];
  }
  return Object.entries(level)
    .filter(([name]) => name !== "*")
    .map(([name, found]) => ({ name, help: typeof found === "string" ? found : found[0] }));
}
