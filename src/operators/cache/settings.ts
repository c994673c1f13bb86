/** Reads settings of `#cache` and `@cache.store` at any depth, and reports those that do nothing. */
import type { Host } from "../../evaluate/host.js";
import type { Call, Settings } from "../../evaluate/operator.js";
import { conceal } from "../../evaluate/secrets.js";
import { describeType, isDict, isList, Secret, unwrap, type Value } from "../../evaluate/value.js";
import { didYouMean } from "../../source/suggest.js";
import { parseDuration } from "../../source/units.js";

/** Settings that are known and do nothing, each with what happens instead. */
export type Unimplemented = Readonly<Record<string, string>>;

/** A wrong value of these is never quoted. */
const MAY_HOLD_PASSWORD = /url|password|sentinel|cluster|nodes|host/;

const warned = new WeakMap<Host, Set<string>>();

/** Warns once in a load. */
export function ignore(call: Call, settings: Settings, key: string, message: string, hint?: string): void {
  const at = settings.siteOf(key);
  const seen = warned.get(call.host) ?? new Set<string>();
  warned.set(call.host, seen);
  if (seen.size === seen.add(`${at.source.name}:${at.span.start}:${message}`).size) return;
  call.warn("ignored-setting", message, { at, hint, path: undefined });
}

export function warnOfIgnoredSettings(
  call: Call,
  settings: Settings,
  known: readonly string[],
  unimplemented: Unimplemented = {},
): void {
  for (const key of settings.values.keys()) {
    if (known.includes(key)) continue;
    if (Object.hasOwn(unimplemented, key)) {
      const message = `The cache setting \`${key}\` is not implemented, so it is ignored`;
      ignore(call, settings, key, message, unimplemented[key]);
    } else {
      const hint = didYouMean(key, known) ?? `The settings are ${known.map((name) => `\`${name}\``).join(", ")}.`;
      ignore(call, settings, key, `The cache has no setting \`${key}\` here, so it is ignored`, hint);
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
  const value = unwrap(written);
  const parsed = value === null ? undefined : parse(value);
  if (value === null || parsed !== undefined) return parsed;
  const isShown = !MAY_HOLD_PASSWORD.test(key) && !isList(value) && !isDict(value) && !asString(value)?.includes("://");
  const given = isShown ? call.show(written) : `what it holds (${describeType(value)})`;
  throw call.fail("cache", `The cache setting \`${key}\` must be ${expected}, not ${given}`, {
    at: settings.siteOf(key),
  });
}

/** The settings under a key. Those inside a secret object stay secret. */
export function section(call: Call, outer: Settings, key: string): Settings | undefined {
  const found = setting(call, outer, key, "an object", (value) => (isDict(value) ? value : undefined));
  const isSecret = outer.values.get(key) instanceof Secret;
  const values = found && isSecret ? new Map([...found].map(([name, value]) => [name, conceal(value)])) : found;
  return values && { values, siteOf: (...keys) => outer.siteOf(key, ...keys) };
}

/** A section that may also be written as `true` or `false`. Undefined if it is absent, or has `enabled: false`. */
export function feature(call: Call, outer: Settings, key: string): Settings | undefined {
  const isOn = asBoolean(unwrap(outer.values.get(key) ?? null));
  if (isOn !== undefined) return isOn ? { values: new Map(), siteOf: () => outer.siteOf(key) } : undefined;
  const settings = section(call, outer, key);
  return settings && flag(call, settings, "enabled") !== false ? settings : undefined;
}

/** The first of these spellings that is set. */
export function spelling(settings: Settings, first: string, ...others: string[]): string {
  return [first, ...others].find((key) => unwrap(settings.values.get(key) ?? null) !== null) ?? first;
}

export function flag(call: Call, settings: Settings, key: string): boolean | undefined {
  return setting(call, settings, key, "true or false", asBoolean);
}

/** Empty text, as from an unset variable, counts as absent. */
export function text(call: Call, settings: Settings, key: string): string | undefined {
  return setting(call, settings, key, "a string", asString) || undefined;
}

export function texts(call: Call, settings: Settings, key: string): string[] | undefined {
  return setting(call, settings, key, "a string or a list of strings", listOf(asString));
}

/** In seconds. */
export function duration(call: Call, settings: Settings, key: string): number | undefined {
  return setting(call, settings, key, 'a duration such as "5m"', parseDuration);
}

export function wholeNumber(call: Call, settings: Settings, key: string, min: number, max: number): number | undefined {
  const expected = max === Infinity ? `a whole number from ${min}` : `a whole number from ${min} to ${max}`;
  return setting(call, settings, key, expected, (value) => {
    const number = asWhole(value);
    return number !== undefined && number >= min && number <= max ? number : undefined;
  });
}

/** One item stands for a list of it. */
export function listOf<T>(parse: (value: Value) => T | undefined): (value: Value) => T[] | undefined {
  return (value) => {
    const items = (isList(value) ? value : [value]).map((item) => parse(unwrap(item)));
    return items.every((item) => item !== undefined) ? items : undefined;
  };
}

export function asString(value: Value): string | undefined {
  return typeof value === "string" ? value : undefined;
}

/** Digits in a string count too, since that is what `@env` gives. */
export function asWhole(value: Value): number | undefined {
  const number = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  return typeof number === "number" && Number.isSafeInteger(number) && number >= 0 ? number : undefined;
}

function asBoolean(value: Value): boolean | undefined {
  if (value === "true" || value === "false") return value === "true";
  return typeof value === "boolean" ? value : undefined;
}
