/** Parses a directive's settings with their schema, as start-up does, even though some values are unknown. */
import type { ZodType } from "zod";
import type { Declared } from "../../../directives/directive.js";
import { isSettings, settingsData, UNEVALUATED } from "../../../directives/settings.js";
import { done, type Step } from "../../../evaluate/run/task.js";
import { Callable, type Value } from "../../../evaluate/values/value.js";
import type { DirectiveFact } from "../../analysis/facts.js";
import type { PartialValue } from "../../analysis/types.js";
import { below } from "../settings/below.js";
import { withNamedArguments } from "../settings/known-settings.js";

type SchemaPath = readonly PropertyKey[];

/** A directive, or a setting that stands for one. Whatever is not known in `args` and `settings` is `UNEVALUATED`. */
export interface PartialDirective {
  readonly name: string;
  readonly args: readonly unknown[];
  readonly settings: unknown;
  readonly siteOf: Declared["siteOf"];
}

/**
 * The schema's output. In `settings`, each unknown value is replaced by a placeholder, so check `knows` before
 * reporting an error.
 */
export interface ParsedDirective<Settings> extends Declared<Settings> {
  /** The settings before their schema, with `UNEVALUATED` in them. */
  readonly written: Readonly<Record<string, unknown>>;
  /** True if nothing at, above or below the keys is unknown. */
  knows(this: void, ...keys: string[]): boolean;
}

class NeverCalled extends Callable {
  call(): Step<Value> {
    return done(null);
  }
}

export const SOME_FUNCTION: Callable = new NeverCalled();
/**
 * The placeholders for an unknown value, tried in order until the schema accepts one. The last leaves the setting out.
 */
const STAND_INS = [
  SOME_FUNCTION,
  "unknown",
  60,
  true,
  "https://unknown.invalid/",
  "/unknown",
  "a@unknown.invalid",
  undefined,
];

export function partialDirectiveOf(fact: DirectiveFact): PartialDirective {
  const known = withNamedArguments(fact);
  const { name, args } = fact.node;
  const values = args.flatMap((arg, at) => (arg.name === undefined ? [fact.args[at]?.value] : []));
  return {
    name,
    args: values.map((value) => (value === undefined ? UNEVALUATED : value)),
    settings: sureData(known),
    siteOf: (...keys) => below(known, keys).site,
  };
}

/** The value as plain data. A block whose keys depend on a spread or a branch is `UNEVALUATED` as a whole. */
export function sureData({ keys, value, open }: PartialValue): unknown {
  if (!keys) return value === undefined ? UNEVALUATED : settingsData(value);
  if (open || [...keys.values()].some(({ optional }) => optional)) return UNEVALUATED;
  return Object.fromEntries([...keys].map(([key, inner]) => [key, sureData(inner)]));
}

/** Undefined if an argument or the set of keys is unknown, or if the schema refuses what is known. */
export function parseDirective<Settings>(
  use: PartialDirective,
  schema: ZodType<Settings>,
): ParsedDirective<Settings> | undefined {
  const { settings: written, args } = use;
  if (!isSettings(written) || args.includes(UNEVALUATED)) return undefined;
  const unknown = unknownsIn(written, []).map((keys) => ({ keys, choice: 0 }));
  const ignored: SchemaPath[] = [];
  for (let hasChanged = true; hasChanged;) {
    let data: unknown = written;
    for (const { keys, choice } of unknown) data = replaced(data, keys, STAND_INS[choice]);
    for (const keys of ignored) data = replaced(data, keys, undefined);
    const result = schema.safeParse(data);
    if (result.success) {
      const knows = (...keys: string[]): boolean => !unknown.some((each) => overlap(each.keys, keys));
      return { ...use, args: args as Value[], settings: result.data, written, knows };
    }
    const { issues } = result.error;
    const extra = issues
      .flatMap((issue) => (issue.code === "unrecognized_keys" ? issue.keys.map((key) => [...issue.path, key]) : []))
      .filter((keys) => !ignored.some((other) => overlap(other, keys)));
    // In `#auth` and `#rate_limit`, an unknown setting stops start-up, so nothing further is checked.
    if (extra.length > 0 && (use.name === "auth" || use.name === "rate_limit")) return undefined;
    ignored.push(...extra);
    const refused = unknown.filter(
      ({ keys, choice }) =>
        choice < STAND_INS.length - 1 &&
        issues.some(({ code, path }) => code !== "unrecognized_keys" && overlap(path, keys)),
    );
    for (const each of refused) each.choice++;
    hasChanged = extra.length + refused.length > 0;
  }
  return undefined;
}

function unknownsIn(data: unknown, keys: SchemaPath): SchemaPath[] {
  if (data === UNEVALUATED) return [keys];
  return isSettings(data) ? Object.entries(data).flatMap(([key, inner]) => unknownsIn(inner, [...keys, key])) : [];
}

function overlap(a: SchemaPath, b: SchemaPath): boolean {
  return a.every((key, at) => at >= b.length || key === b[at]);
}

/** A copy with `value` at the keys. Undefined removes the last key. */
function replaced(data: unknown, [key, ...rest]: SchemaPath, value: unknown): unknown {
  if (key === undefined) return value;
  if (!isSettings(data) || !Object.hasOwn(data, key)) return data;
  const inner = replaced(data[key as string], rest, value);
  const copy = { ...data, [key]: inner };
  if (inner === undefined) Reflect.deleteProperty(copy, key);
  return copy;
}

/** The setting at some keys, or `UNEVALUATED` if an object on the way is unknown. */
export function settingAt(data: unknown, ...keys: string[]): unknown {
  return keys.reduce(
    (outer, key) => (outer === UNEVALUATED ? outer : isSettings(outer) ? outer[key] : undefined),
    data,
  );
}

export function sitesBelow({ siteOf }: Pick<Declared, "siteOf">, ...outer: string[]): Declared["siteOf"] {
  return (...keys) => siteOf(...outer, ...keys);
}
