/** `#cache { policies }`: what applies to the keys that match a pattern. */
import { keyMatcher } from "../../evaluate/adapters/key-pattern.js";
import type { Call, Settings } from "../../evaluate/operator.js";
import { type Compression, compressionOf } from "./compression.js";
import { duration, flag, ignore, section, spelling, text, texts, warnOfIgnoredSettings } from "./settings.js";

export interface Policy {
  readonly settings: Settings;
  readonly store: string | undefined;
  readonly ttl: number | undefined;
  readonly compression: Compression | false | undefined;
  matches(key: string): boolean;
  /** The patterns to remove when one of its keys is changed by name. */
  outdatedBy(change: "update" | "delete", key: string): readonly string[];
}

export function policiesOf(call: Call, directive: Settings): Policy[] {
  const all = section(call, directive, "policies");
  if (!all) return [];
  return [...all.values.keys()].flatMap((name) => policyOf(call, all, name) ?? []);
}

function policyOf(call: Call, all: Settings, name: string): Policy | undefined {
  const settings = section(call, all, name);
  if (!settings) return undefined;
  warnOfIgnoredSettings(call, settings, ["patterns", "pattern", "store", "ttl", "compression", "invalidation"]);
  const invalidation = section(call, settings, "invalidation") ?? { ...settings, values: new Map() };
  warnOfIgnoredSettings(call, invalidation, ["patterns", "on_update", "on_delete"], {
    on_logout: "Call `@cache.invalidate(pattern)` where a user logs out.",
  });
  const related = patternsOf(call, invalidation, "patterns");
  const own = patternsOf(call, settings, spelling(settings, "patterns", "pattern"));
  const patterns = own ?? (name.includes("*") ? [name] : related);
  if (!patterns?.length) {
    ignore(call, all, name, `The policy \`${name}\` names no keys, so it is ignored`, 'Add `patterns: ["user:*"]`.');
    return undefined;
  }
  const matchers = patterns.map(keyMatcher);
  const on = { update: flag(call, invalidation, "on_update"), delete: flag(call, invalidation, "on_delete") };
  return {
    settings,
    store: text(call, settings, "store"),
    ttl: duration(call, settings, "ttl"),
    compression: compressionOf(call, settings),
    matches: (key) => matchers.some((matches) => matches(key)),
    // An update must not remove what it has just written.
    outdatedBy: (change, key) =>
      on[change] ? (related ?? patterns).filter((pattern) => change === "delete" || !keyMatcher(pattern)(key)) : [],
  };
}

/** `"user:"` means `"user:*"`. */
function patternsOf(call: Call, settings: Settings, key: string): string[] | undefined {
  return texts(call, settings, key)?.map((pattern) => (pattern.endsWith(":") ? `${pattern}*` : pattern));
}
