/** `#cache { strategies }`: which stores form tiers, and how writes pass between them. */
import type { StoreType, TierOptions } from "../../evaluate/host/adapters/cache.js";
import type { Settings } from "../../evaluate/host/operator.js";
import type { Site } from "../../source/source.js";
import { attempt, type SectionOf, type SettingsSection } from "../settings/section.js";
import { DURATION, field, group } from "../settings/table.js";
import { type CacheSection, readAs } from "./settings.js";
import { typeOfStore } from "./store-settings.js";
import { STORE_TYPES, type STRATEGIES } from "./store-tables.js";

export interface Tiers {
  /** Names of stores, nearest first. */
  readonly levels: readonly string[];
  /**
   * The levels that are always used through the tiers, even when a call names them, so that copies see every change.
   */
  readonly entrances: readonly string[];
  /** True if no strategy names levels. They are then the default store, with the database behind it. */
  readonly extendsDefault: boolean;
  readonly options: TierOptions;
  /** The default ttl of the last level, in seconds. */
  readonly ttl: number | undefined;
  readonly at: Site;
  /** If the last level is the document's own database: warns that there is none, and gives the other levels. */
  readonly withoutDatabase?: (hint: string) => Tiers | undefined;
}

type Strategies = SectionOf<typeof STRATEGIES>;
type Strategy = SettingsSection<Pick<typeof STRATEGIES.settings.write_through.settings, "levels">>;

const TIERED = ["multi_level", "write_through", "write_behind"] as const;
const DATABASE = "database";
const TTL = field(DURATION, undefined);

export function tiersOf(directive: CacheSection, stores: ReadonlyMap<string, Settings>): Tiers | undefined {
  const all = directive.section("strategies");
  if (!all) return undefined;
  checkCacheAside(all);
  const multi = all.section("multi_level");
  const through = all.section("write_through");
  const behind = all.section("write_behind");
  if (behind && through) {
    const hint = "Set `enabled: false` on one of them.";
    all.ignore("write_behind", "`write_through` is on, so `write_behind` is ignored", hint);
  }

  const [first, ...others] = [multi, through, behind].flatMap((settings: Strategy | undefined) => {
    const names = settings?.get("levels");
    return settings && names?.length ? { settings, names } : [];
  });
  for (const { settings, names } of others) {
    const key = settings.keyOf("levels");
    const [own, chosen] = [names, first?.names].map((each) => each?.filter((name) => name !== DATABASE).join());
    if (own !== chosen) settings.ignore(key, `Another strategy names the tiers, so this \`${key}\` is ignored`);
  }

  const { call } = directive;
  const typeOf = (name: string): StoreType | undefined => {
    const store = stores.get(name);
    return store ? attempt(() => typeOfStore(call, store, name)) : STORE_TYPES.get(name);
  };
  const toDatabase = through?.get("write_to_database");
  const [naming, key] = first ? [first.settings, first.settings.keyOf("levels")] : [through, "write_to_database"];
  const listed = first?.names ?? (toDatabase ? [directive.get("store") ?? typeOfStore(call, directive)] : []);
  if (!naming || listed.length === 0) {
    for (const key of TIERED.filter((name) => all.section(name))) {
      const hint = 'Name them with `multi_level: { levels: ["memory", "redis"] }`.';
      all.ignore(key, `There are no tiers, so \`${key}\` is ignored`, hint);
    }
    return undefined;
  }
  const ttls = multi?.section("ttl");
  if (ttls) {
    const byLevel = Object.fromEntries([...listed, ...(toDatabase ? [DATABASE] : [])].map((name) => [name, TTL]));
    readAs(call, group(undefined, byLevel, { [DATABASE]: "Add `database` to `levels`." }), ttls).review();
  }

  const ttlOf = (name: string): number => {
    const store = stores.get(name);
    return ttls?.get(name) ?? (store && readAs(call, group(undefined, { ttl: TTL }), store).get("ttl")) ?? Infinity;
  };
  const stacked = (levels: readonly string[]): Tiers | undefined => {
    const last = levels.at(-1);
    const nearer = levels.slice(0, -1);
    const middle = nearer.filter((name) => (typeOf(name) ?? "memory") !== "memory");
    if (last === undefined) return undefined;
    const local = nearer.filter((name) => !middle.includes(name));
    if (behind && !through && middle.length > 0 && local.length === 0) {
      all.ignore("write_behind", "No level is in memory, where a write could wait, so `write_behind` is ignored");
    }
    return {
      levels,
      entrances: [...middle, last],
      extendsDefault: !first,
      at: naming.siteOf(key),
      ttl: ttls?.get(last),
      options: {
        write: behind && !through ? "behind" : "through",
        flushInterval: milliseconds(behind?.get("flush_interval")),
        localTtl: milliseconds(Math.min(...local.map(ttlOf))),
        middleTtl: milliseconds(Math.min(...middle.map(ttlOf))),
      },
    };
  };

  const isListed = listed.includes(DATABASE);
  const isAdded = toDatabase && !isListed && typeOf(listed.at(-1) ?? "") !== "database";
  if (!isAdded && (!isListed || stores.has(DATABASE))) return stacked(listed);
  const nearer = listed.filter((name) => name !== DATABASE);
  const withoutDatabase = (hint: string): Tiers | undefined => {
    if (isListed) naming.ignore(key, "The level `database` cannot be used, so it is ignored", hint);
    else through?.ignore("write_to_database", "`write_to_database` cannot be followed, so it is ignored", hint);
    return first && stacked(nearer);
  };
  if (toDatabase === false) return withoutDatabase("`write_to_database` is false.");
  if (isListed && listed.at(-1) !== DATABASE) return withoutDatabase("The database can only be the last level.");
  if (nearer.some((name) => typeOf(name) === "disk")) {
    return withoutDatabase("A disk store cannot be kept in step with a database.");
  }
  const tiers = stacked([...nearer, DATABASE]) as Tiers;
  return stores.has(DATABASE) ? tiers : { ...tiers, withoutDatabase };
}

/** Only checks the settings of `cache_aside`, since `@cache(…)` always works that way. */
function checkCacheAside(all: Strategies): void {
  if (!all.values.has("cache_aside")) return;
  const settings = all.section("cache_aside");
  if (settings && settings.get("fallback") !== false) return;
  const hint = "`@cache(…)` evaluates its expression on a miss, and when the store is down.";
  all.ignore("cache_aside", "Turning off `cache_aside` or its `fallback` is not implemented", hint);
}

function milliseconds(seconds: number | undefined): number | undefined {
  return seconds === undefined || seconds === Infinity ? undefined : Math.max(1, Math.round(seconds * 1000));
}
