/** `#cache { policies }`: what applies to the keys that match a pattern. */
import { keyMatcher } from "../../evaluate/host/adapters/key-pattern.js";
import type { Settings } from "../../evaluate/host/operator.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import type { SectionOf } from "../settings/section.js";
import { type Compression, compressionOf } from "./compression.js";
import { type Lifetime, lifetimeOf } from "./lifetime.js";
import { filled, type Placeholder, placeholdersIn, unfilledIn } from "./placeholders.js";
import type { CacheSection, POLICY, SECTIONS } from "./settings.js";

export interface Policy {
  readonly settings: Settings;
  readonly store: string | undefined;
  readonly ttl: number | undefined;
  readonly lifetime: Lifetime;
  readonly compression: Compression | false | undefined;
  /** The patterns to remove when a user signs out, with their placeholders. */
  readonly onLogout: readonly string[];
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
  const on = { update: invalidation?.get("on_update"), delete: invalidation?.get("on_delete") };
  const onLogout = invalidation?.get("on_logout") ? (related ?? patterns) : [];
  const isOfUser = (placeholder: Placeholder): boolean => onLogout.length > 0 && userKeysOf(placeholder) !== undefined;
  const forAnyUser = (pattern: string): string =>
    filled(pattern, (inside) => (placeholdersIn(`{${inside}}`).some(isOfUser) ? "*" : undefined));
  const [own, outdated] = [patterns.map(forAnyUser), (related ?? patterns).map(forAnyUser)];
  const matchers = own.map(keyMatcher);
  warnOfPlaceholders(settings, [...own, ...outdated]);
  if (
    related &&
    settings.get("patterns") &&
    !["on_update", "on_delete", "on_logout"].some((key) => invalidation?.isSet(key))
  ) {
    invalidation?.ignore(
      "patterns",
      "Nothing removes these `patterns`, so they are ignored",
      "Add `on_update`, `on_delete` or `on_logout`.",
    );
  }
  if (on.update) warnOfNeighbours(settings, own, outdated);
  return {
    settings,
    store: settings.get("store"),
    ttl: settings.get("ttl"),
    lifetime: lifetimeOf(settings),
    compression: compressionOf(settings),
    onLogout,
    matches: (key) => matchers.some((matches) => matches(key)),
    // An update must not remove what it has just written.
    outdatedBy: (change, key) =>
      on[change] ? outdated.filter((pattern) => change === "delete" || !keyMatcher(pattern)(key)) : [],
  };
}

/** The path in `@auth.user` that `{id}`, `{user.email}` or `{@auth.user.email}` stands for. */
export function userKeysOf({ name, keys }: Placeholder): readonly string[] | undefined {
  if (keys.length === 0) return name === "id" || name === "user_id" ? ["id"] : undefined;
  if (name === "user") return keys;
  return name === "auth" && keys[0] === "user" && keys.length > 1 ? keys.slice(1) : undefined;
}

function warnOfPlaceholders(policy: SectionOf<typeof POLICY>, patterns: readonly string[]): void {
  const [first] = patterns.flatMap((pattern) => unfilledIn(pattern));
  if (!first) return;
  const shown = holdsSecret(policy.values) ? "A placeholder" : `\`${first.text}\``;
  policy.call.warn("cache", `${shown} is not filled in, so the pattern matches only keys that have those braces`, {
    at: policy.siteOf(policy.keyOf("patterns")),
    hint: "Write `*` for any text. With `on_logout`, `{id}` and `{user.NAME}` stand for the user who signs out.",
    path: undefined,
  });
}

/**
 * Warns when writing a key that matches one of a policy's patterns would remove all the keys of another of its
 * patterns.
 */
function warnOfNeighbours(policy: SectionOf<typeof POLICY>, own: readonly string[], outdated: readonly string[]): void {
  for (const removed of outdated.filter((pattern) => own.includes(pattern))) {
    const written = own.find((pattern) => !keyMatcher(removed)(pattern));
    if (written === undefined) continue;
    const [one, all] = [written, removed].map((each) => (holdsSecret(policy.values) ? "a pattern" : `\`${each}\``));
    return policy.call.warn("cache", `With \`on_update\`, writing any key of ${one} removes every key of ${all}`, {
      at: policy.siteOf("invalidation", "on_update"),
      hint: "Give each pattern a policy of its own, and list in `invalidation.patterns` only the keys that depend on it.",
      path: undefined,
    });
  }
}

/** `"user:"` means `"user:*"`. */
function asPattern(written: string): string {
  return written.endsWith(":") ? `${written}*` : written;
}
