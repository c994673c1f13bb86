/** Reads the settings of one store, from `#cache`, its `stores`, or `@cache.store`. */
import type { StoreOptions, StoreType } from "../../evaluate/adapters/cache.js";
import type { Call, Settings } from "../../evaluate/operator.js";
import type { Resource } from "../../evaluate/resources.js";
import { show, unwrap, type Value } from "../../evaluate/value.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import { parseDuration, parseSize } from "../../source/units.js";

/** Type names, which are also the schemes of URLs. */
export const STORE_TYPES: ReadonlyMap<string, StoreType> = new Map([
  ["memory", "memory"],
  ["caffeine", "memory"],
  ["ehcache", "memory"],
  ["disk", "disk"],
  ["redis", "redis"],
  ["rediss", "redis"],
]);
export const TYPE_HINT = "The types of store are `memory`, `disk` and `redis`.";

export const STORE_SETTINGS = [
  "type",
  "url",
  "name",
  "ttl",
  "time_to_live",
  "max_size",
  "max_entries",
  "max_elements",
  "record_stats",
];
const NOT_IMPLEMENTED = ["policies", "strategies", "warming", "analytics", "time_to_idle", "cleanup_interval"];

const warned: Resource<Set<string>> = { create: () => new Set() };

export function warnOfIgnoredSettings(call: Call, settings: Settings, known: readonly string[]): void {
  const seen = call.host.resources.get(warned);
  for (const [key, value] of settings.values) {
    const alwaysOn = key === "record_stats" && value !== true;
    if (known.includes(key) && !alwaysOn) continue;
    const at = settings.siteOf(key);
    if (seen.size === seen.add(`${at.source.name}:${at.span.start}:${key}`).size) continue;
    if (alwaysOn) call.warn("ignored-setting", "Statistics are always kept, so `record_stats` is ignored", { at });
    else if (NOT_IMPLEMENTED.includes(key)) {
      call.warn("ignored-setting", `The cache setting \`${key}\` is not implemented, so it is ignored`, { at });
    } else {
      call.warn("ignored-setting", `The cache has no setting \`${key}\`, so it is ignored`, {
        at,
        hint: didYouMean(key, known) ?? `The settings are ${known.map((name) => `\`${name}\``).join(", ")}.`,
      });
    }
  }
}

/** The parsed value of a setting, or undefined if it is absent or null. */
export function setting<T>(
  call: Call,
  settings: Settings,
  key: string,
  expected: string,
  parse: (value: Value) => T | undefined,
): T | undefined {
  const written = settings.values.get(key) ?? null;
  const parsed = written === null ? undefined : parse(unwrap(written));
  if (written === null || parsed !== undefined) return parsed;
  throw call.fail("cache", `The cache setting \`${key}\` must be ${expected}, not ${show(written)}`, {
    at: settings.siteOf(key),
  });
}

export function asString(value: Value): string | undefined {
  return typeof value === "string" ? value : undefined;
}

/** Digits in a string count too, since that is what `@env` gives. */
function asCount(value: Value): number | undefined {
  const count = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  return typeof count === "number" && Number.isSafeInteger(count) && count > 0 ? count : undefined;
}

/** A number counts entries, and a size with its unit counts bytes. */
function asBound(value: Value): { entries?: number; bytes?: number } | undefined {
  const entries = asCount(value);
  if (entries) return { entries };
  const bytes = typeof value === "string" && /[a-z]$/i.test(value) ? asCount(parseSize(value) ?? null) : undefined;
  return bytes ? { bytes } : undefined;
}

/** Never shows the URL, which may hold a password. */
export function typeOfUrl(call: Call, url: string, at?: Site): StoreType {
  const type = STORE_TYPES.get(/^[a-z]+(?=[:+]|$)/.exec(url.toLowerCase())?.[0] ?? "");
  if (type && (type !== "memory" || /^\w+(:(\/\/)?)?$/.test(url))) return type;
  throw call.fail("cache", "The cache URL is not one that Tusk knows", {
    at,
    hint: "Use `memory:`, or pass an adapter as the `cache` option.",
  });
}

export function defaultTtl(call: Call, settings: Settings): number | undefined {
  const read = (key: string): number | undefined =>
    setting(call, settings, key, 'a duration such as "5m"', parseDuration);
  return read("ttl") ?? read("time_to_live");
}

/** @param name its key under `stores`, which also gives the type if nothing else does */
export function storeOptions(call: Call, settings: Settings, name?: string, type?: StoreType): StoreOptions {
  const count = (key: string): number | undefined => setting(call, settings, key, "a positive whole number", asCount);
  const bound = setting(call, settings, "max_size", 'a number of entries, or a size such as "10MB"', asBound);
  return {
    type: type ?? writtenType(call, settings) ?? STORE_TYPES.get(name ?? "") ?? "memory",
    name: setting(call, settings, "name", "a string", asString) ?? name,
    maxEntries: count("max_entries") ?? count("max_elements") ?? bound?.entries,
    maxBytes: bound?.bytes,
  };
}

function writtenType(call: Call, settings: Settings): StoreType | undefined {
  const type = setting(call, settings, "type", "`memory`, `disk` or `redis`", (value) =>
    STORE_TYPES.get(asString(value) ?? ""),
  );
  const url = setting(call, settings, "url", "a string", asString);
  const ofUrl = url ? typeOfUrl(call, url, settings.siteOf("url")) : undefined;
  if (!type || !ofUrl || type === ofUrl) return type ?? ofUrl;
  throw call.fail("cache", `The store's \`type\` is \`${type}\`, but its \`url\` is for \`${ofUrl}\``, {
    at: settings.siteOf("url"),
  });
}
