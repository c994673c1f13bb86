/** Turns the settings of a rate limit into the quotas for each tier of caller. */
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { Declared, Identity, SiteOfSetting } from "../directive.js";
import type { Quota, LimitStrategy } from "./counter.js";
import { parseRate, type Rate } from "./rate.js";
import type { RateLimitConfiguration, LimitSettings, PolicySettings, RateLimitSettings } from "./schemas.js";

export interface Tier {
  readonly name: string;
  /** The shortest period first, so that a refused burst does not use up the longer ones. */
  readonly quotas: readonly Quota[];
  readonly maxFileSize: number | undefined;
}

export interface LimitPolicy {
  readonly tiers: readonly Tier[];
  readonly dependsOnCaller: boolean;
  tierOf(identity: Identity | undefined): Tier;
}

const PERIODS = [
  ["requests_per_second", 1],
  ["requests_per_minute", 60],
  ["requests_per_hour", 3600],
  ["requests_per_day", 86_400],
] as const;
const NOT_ROLES = new Set(["anonymous", "authenticated", "default"]);
const RATE_HINT = "Write a number for each minute, a rate such as `5/15m`, or the name of a policy.";

/** The settings of the configuration that are not those of a limit on the whole application. */
const GENERAL = new Set("enabled strategies policies routes storage adaptive analytics on_error".split(" "));

function wrong(message: string, site: Site, hint?: string): Fault {
  return Fault.at("directive", message, site, { hint });
}

/** True if it says how many requests there may be. */
function hasLimit(settings: RateLimitSettings): boolean {
  const { policy, limits, strategy } = settings;
  return (policy ?? limits ?? strategy) !== undefined || hasRate(settings);
}

/** True if the configuration is also a limit on the whole application. */
export function limitsAll(settings: RateLimitConfiguration): boolean {
  return hasLimit(settings) || Object.keys(settings).some((key) => !GENERAL.has(key));
}

/** Checks a key of `routes`. A route pattern is refused, since it would match no path and so limit nothing. */
export function checkedPrefix(written: string, siteOf: SiteOfSetting): string {
  const prefix = written.replace(/\/\*$/, "/");
  if (prefix.startsWith("/") && !/[*{?]|\/:/.test(prefix)) return prefix;
  throw Fault.at("directive", "A key of `routes` must be the start of a path, such as `/api`", siteOf(), {
    hint: "For a route with parameters, put `#rate_limit` around the route.",
  });
}

function hasRate(settings: LimitSettings): boolean {
  const { limit, requests, max_requests } = settings;
  return (limit ?? requests ?? max_requests) !== undefined || PERIODS.some(([key]) => settings[key] !== undefined);
}

export function limitPolicyOf(
  rule: Declared<RateLimitSettings>,
  configuration: Declared<RateLimitConfiguration> | undefined,
): LimitPolicy {
  const { strategies, policies = {} } = configuration?.settings ?? {};
  const siteOf: SiteOfSetting = (...keys) => rule.siteOf(...keys);
  const [argument, ...others] = rule.args;
  let own = rule.settings;
  if (argument !== undefined) {
    const limit = parseRate(argument);
    const isName = typeof argument === "string" && (Object.hasOwn(policies, argument) || /^[a-z_]/i.test(argument));
    if (others.length > 0 || (!limit && !isName)) {
      throw wrong("The argument of `#rate_limit` must be one limit of 1 or more", siteOf(), RATE_HINT);
    }
    if (own.policy !== undefined || (limit && hasRate(own))) throw wrong("The limit is given twice", siteOf());
    own = isName ? { ...own, policy: argument } : { ...own, limit };
  }
  const { policy: name } = own;
  if (name === undefined) return build(own, siteOf, strategies);

  const named = Object.hasOwn(policies, name) ? policies[name] : undefined;
  if (!named || !configuration) {
    const hint = didYouMean(name, Object.keys(policies)) ?? "Define it in `#rate_limit { policies: { … } }`.";
    throw wrong(`There is no rate-limit policy \`${name}\``, siteOf("policy"), hint);
  }
  if (hasRate(own) || own.limits) throw wrong("A limit is given both here and by the policy", siteOf("policy"));
  const inPolicy: SiteOfSetting = (key = "", ...rest) =>
    Object.hasOwn(own, key) ? siteOf(key, ...rest) : configuration.siteOf("policies", name, key, ...rest);
  return build({ ...named, ...own }, inPolicy, strategies);
}

function build(
  settings: PolicySettings,
  siteOf: SiteOfSetting,
  strategies: RateLimitConfiguration["strategies"],
): LimitPolicy {
  const { limits = {}, ...shared } = settings;
  const { limit: _, requests: __, max_requests: ___, ...rest } = shared;
  const inherited = { ...rest, ...Object.fromEntries(PERIODS.map(([key]) => [key, undefined])) };
  const byName = new Map<string, Tier>();
  for (const [name, own] of Object.entries(limits)) {
    const inTier: SiteOfSetting = (key = "") =>
      key === "" || Object.hasOwn(own, key) ? siteOf("limits", name, key) : siteOf(key);
    byName.set(name, tierOf(name, { ...(hasRate(own) ? inherited : shared), ...own }, inTier, strategies));
  }
  if (byName.has("default") && hasRate(shared)) throw wrong("The default limit is given twice", siteOf("limits"));
  if (byName.size === 0 || hasRate(shared)) byName.set("default", tierOf("default", shared, siteOf, strategies));

  const tiers = [...byName.values()].sort((a, b) => paceOf(b) - paceOf(a));
  const roles = tiers.filter(({ name }) => !NOT_ROLES.has(name));
  const anonymous = byName.get("anonymous") ?? byName.get("default") ?? (tiers.at(-1) as Tier);
  const authenticated = byName.get("authenticated") ?? byName.get("default") ?? anonymous;
  return {
    tiers,
    dependsOnCaller: tiers.length > 1,
    tierOf: (identity) =>
      identity ? (roles.find(({ name }) => identity.roles.includes(name)) ?? authenticated) : anonymous,
  };
}

function paceOf({ quotas }: Tier): number {
  return Math.min(...quotas.map(({ requests, period }) => requests / period));
}

function tierOf(
  name: string,
  settings: LimitSettings,
  siteOf: SiteOfSetting,
  strategies: RateLimitConfiguration["strategies"],
): Tier {
  const burst = settings.burst ?? settings.burst_size;
  const strategy = settings.strategy ?? (burst === undefined ? "sliding_window" : "token_bucket");
  if (burst !== undefined && strategy !== "token_bucket") {
    const at = siteOf(settings.burst === undefined ? "burst_size" : "burst");
    throw wrong(`A \`${strategy}\` has no \`burst\``, at, 'Remove it, or write `strategy: "token_bucket"`.');
  }
  if (strategies?.[strategy]?.enabled === false) {
    const hint = "Choose another `strategy`, or turn this limit off with `enabled: false`.";
    throw wrong(`This limit needs the strategy \`${strategy}\`, which is turned off`, siteOf("strategy"), hint);
  }
  const defaults = defaultsOf(strategy, strategies);
  const written = ratesOf(settings, siteOf);
  const rates = written.length > 0 ? written : defaults.rate && [defaults.rate];
  if (!rates) throw wrong("This rate limit does not say how many requests it allows", siteOf(), RATE_HINT);
  const period = written.length > 0 ? undefined : (settings.window ?? settings.window_size);
  const quotas = rates.map(({ requests, seconds = 60 }, index): Quota => {
    const size = index === 0 ? (burst ?? (written.length > 0 ? undefined : defaults.capacity)) : undefined;
    const block = Math.ceil((settings.block_duration ?? 0) * 1000);
    return { strategy, requests, period: Math.ceil((period ?? seconds) * 1000), capacity: size ?? requests, block };
  });
  return { name, quotas, maxFileSize: settings.max_file_size };
}

function defaultsOf(
  strategy: LimitStrategy,
  all: RateLimitConfiguration["strategies"],
): { rate?: Rate; capacity?: number } {
  if (strategy === "token_bucket") {
    const { rate, refill_interval = 1, capacity } = all?.token_bucket ?? {};
    return rate ? { rate: { requests: rate, seconds: refill_interval }, capacity: capacity ?? rate } : {};
  }
  const { max_requests, window_size } = all?.[strategy] ?? {};
  return max_requests ? { rate: { requests: max_requests, seconds: window_size } } : {};
}

function ratesOf(settings: LimitSettings, siteOf: SiteOfSetting): Rate[] {
  const rates: Rate[] = [
    ...[settings.limit, settings.requests, settings.max_requests].filter((rate) => rate !== undefined),
    ...PERIODS.flatMap(([key, seconds]) => (settings[key] ? { requests: settings[key], seconds } : [])),
  ];
  const key = settings.window === undefined ? "window_size" : "window";
  const window = settings[key];
  if (window !== undefined && (rates.length > 1 || (rates[0]?.seconds ?? 0) > window)) {
    const hint = "Write `requests: N` with it, or a rate such as `5/15m` without it.";
    throw wrong(`\`${key}\` contradicts the period of the limit`, siteOf(key), hint);
  }
  const timed = rates.map(({ requests, seconds }) => ({ requests, seconds: window ?? seconds ?? 60 }));
  if (new Set(timed.map(({ seconds }) => seconds)).size < timed.length)
    throw wrong("The limit is given twice", siteOf());
  return timed.sort((a, b) => a.seconds - b.seconds);
}

export function checkHasStore(configuration: Declared<RateLimitConfiguration>): void {
  const { redis, memory } = configuration.settings.storage ?? {};
  if (!redis && memory?.enabled === false) {
    throw Fault.at("directive", "Rate limits have no store left", configuration.siteOf("storage", "memory"), {
      hint: "Turn `memory` on, or add `redis`.",
    });
  }
}
