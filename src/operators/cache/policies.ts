/** `#cache { policies }`: what applies to the keys that match a pattern. */
import { keyMatcher } from "../../evaluate/adapters/key-pattern.js";
import type { Settings } from "../../evaluate/operator.js";
import type { SectionOf } from "../settings/section.js";
import { type Compression, compressionOf } from "./compression.js";
import type { CacheSection, SECTIONS } from "./settings.js";

export interface Policy {
  readonly settings: Settings;
  readonly store: string | undefined;
  readonly ttl: number | undefined;
  readonly compression: Compression | false | undefined;
  matches(key: string): boolean;
  /** The patterns to remove when one of its keys is changed by name. */
  outdatedBy(change: "update" | "delete", key: string): readonly string[];
}

export function policiesOf(directive: CacheSection): Policy[] {
  const all = directive.section("policies");
  return all ? [...all.values.keys()].flatMap((name) => policyOf(all, name) ?? []) : [];
}

export function policyOf(all: SectionOf<typeof SECTIONS.policies>, name: string): Policy | undefined {
  const settings = all.section(name);
  if (!settings) return undefined;
  const invalidation = settings.section("invalidation");
  const related = invalidation?.get("patterns")?.map(asPattern);
  const patterns = settings.get("patterns")?.map(asPattern) ?? (name.includes("*") ? [name] : related);
  if (!patterns?.length) {
    all.ignore(name, `The policy \`${name}\` names no keys, so it is ignored`, 'Add `patterns: ["user:*"]`.');
    return undefined;
  }
  const matchers = patterns.map(keyMatcher);
  const on = { update: invalidation?.get("on_update"), delete: invalidation?.get("on_delete") };
  return {
    settings,
    store: settings.get("store"),
    ttl: settings.get("ttl"),
    compression: compressionOf(settings),
    matches: (key) => matchers.some((matches) => matches(key)),
    // An update must not remove what it has just written.
    outdatedBy: (change, key) =>
      on[change] ? (related ?? patterns).filter((pattern) => change === "delete" || !keyMatcher(pattern)(key)) : [],
  };
}

/** `"user:"` means `"user:*"`. */
function asPattern(written: string): string {
  return written.endsWith(":") ? `${written}*` : written;
}
