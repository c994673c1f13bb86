/** Checks a directive's settings against its schema, for start-up and for `tusk check` alike. */
import { z, type ZodType } from "zod";
import { Callable, Handle, isDict, isList, Secret, type Value } from "../evaluate/values/value.js";
import { asWhole } from "../operators/settings/table.js";
import { printKeyPath } from "../resolve/key-path.js";
import { type Diagnostic, error, warning } from "../source/diagnostic.js";
import type { Site } from "../source/source.js";
import { didYouMean } from "../source/suggest.js";
import { parseDuration, parseSize } from "../source/units.js";
import { isRoute } from "../syntax/directive-names.js";
import { guardIn, isLeftOut, whatGuards } from "./access-words.js";
import type { SiteOfSetting } from "./directive.js";
import { insteadOf } from "./replacement-hints.js";

/** The keys that lead to a setting. */
export type SettingPath = readonly (string | number)[];

/** Stands for a value that `tusk check` cannot know without running the file. Nothing is reported about it. */
export const UNEVALUATED = Symbol("unknown");

export function parsed<T>(message: string, parse: (value: unknown) => T | undefined): ZodType<T> {
  return z.unknown().transform((value, context) => {
    const result = parse(value);
    if (result === undefined) context.addIssue({ code: "custom", message });
    return result as T;
  });
}

/** In seconds. */
export const duration = parsed('expected a duration, such as 30 or "5m"', parseDuration);
/** In bytes. */
export const size = parsed('expected a size, such as 512 or "10MB"', parseSize);
/** Digits in a string count too, since that is what `@env` gives. */
export const count = parsed("expected a whole number", asWhole);
/** A function, or an expression that is evaluated for each request. */
export const callable = z.custom<Callable>(
  (value) => value instanceof Callable,
  "expected an expression or a function",
);
/** One item stands for a list of it. */
export function oneOrMany<T>(item: ZodType<T>): ZodType<T[]> {
  return z.preprocess((value) => (Array.isArray(value) ? (value as unknown[]) : [value]), z.array(item));
}

/** An object of settings, and not a list or a function. */
export function isSettings(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** A boolean stands for `{ enabled }`, and text for the setting `key`. */
export function shorthand<T>(object: ZodType<T>, key?: string): ZodType<T> {
  const expand = (value: unknown): unknown =>
    typeof value === "boolean" ? { enabled: value } : key && typeof value === "string" ? { [key]: value } : value;
  return z.preprocess(expand, object);
}

/** Plain data for a schema. Null stays, so that an unset variable never reads as a setting that was left out. */
export function settingsData(value: Value): unknown {
  if (value instanceof Secret) return settingsData(value.value);
  if (value instanceof Handle) return settingsData(value.toData());
  if (isList(value)) return value.map(settingsData);
  return isDict(value) ? Object.fromEntries([...value].map(([key, item]) => [key, settingsData(item)])) : value;
}

export interface CheckedSettings<Settings> {
  /** Undefined if there is an error, or if something is `UNEVALUATED`. */
  readonly settings: Settings | undefined;
  readonly diagnostics: Diagnostic[];
}

/** A function, or the name of one in the file or in the `handlers` option. */
export const handler = z.union([z.string(), callable], "expected a function, or the name of one");

export function unknownHandler(name: string, known: readonly string[], site: Site): Diagnostic {
  return error("directive", `There is no handler \`${name}\``, site, {
    hint:
      didYouMean(name, known) ??
      "Define it as a function in the file, or pass it in the `handlers` option (`--plugin`).",
  });
}

/** What to write for the settings of `#api` and `#web` that other frameworks have. */
const INSTEAD = new Map([
  ["routes", "Write each route as a directive of its own, such as `#api GET /users { … }`. "],
  ["config", "Write its settings directly in the directive. "],
  ["features", 'Read a switch with `@feature("name")`, or turn a wrapper on with `if:`. '],
  [
    "include_metadata",
    "Put it in what the handler returns, such as `{ data: rows, page: @request.pagination.page }`. ",
  ],
]);

/**
 * These settings of a route protect nothing, and existing files write them in other forms. So a wrong one only warns.
 */
const DISPENSABLE =
  /^(summary|tags|deprecated|operation_id|responses?|pagination|error_handling( \w+)?|docs (description|servers|swagger_ui))(?= |$)/;

const GUARD = /auth(?!or(s|ed)?(_|$))|rate.?limit/i;

/**
 * Checks a directive's settings. A key that the schema lacks is dropped with a warning. It is an error instead if it is
 * under `auth` or `rate_limit`, or if it or a key inside it sounds like access control, since its author may believe
 * that it protects something.
 */
export function checkSettings<Settings>(
  directive: string,
  schema: ZodType<Settings>,
  written: unknown,
  siteOf: SiteOfSetting,
): CheckedSettings<Settings> {
  const diagnostics: Diagnostic[] = [];
  const label = (keys: SettingPath): string =>
    keys.length > 0 ? `\`${printKeyPath(keys)}\` of \`#${directive}\`` : `\`#${directive}\``;
  for (let data = written; ;) {
    const result = schema.safeParse(data);
    if (result.success)
      return {
        settings: diagnostics.some(({ severity }) => severity === "error") ? undefined : result.data,
        diagnostics,
      };
    const { issues } = result.error;
    const before = data;
    for (const issue of issues) {
      if (issue.code !== "unrecognized_keys") continue;
      for (const key of issue.keys) {
        const keys = [...(issue.path as SettingPath), key];
        const known = settingsAt(schema, issue.path as SettingPath).map(({ name }) => name);
        const asked = guardAskedBy(directive, key, valueAt(data, keys));
        const instead = isRoute(directive) ? INSTEAD.get(key) : insteadOf(directive, key);
        const advice = asked !== undefined || isLeftOut(key) ? `${whatGuards(asked ?? key)} ` : instead;
        const hint = didYouMean(key, known) ?? `${advice ?? "Remove it. "}The settings here: ${known.join(", ")}.`;
        const message = `The setting ${label(keys)} is unknown or not implemented`;
        const guards =
          asked !== undefined ||
          // `auth_errors` of `error_handling` only changes the text of a denial, so it is not access control.
          (keys[0] !== "error_handling" && [directive, ...keys].some((name) => GUARD.test(String(name)))) ||
          // The other keys of `ssl_config` ask for a kind of HTTPS that would not be given.
          keys.slice(0, -1).includes("ssl_config") ||
          (!key.startsWith("author") && didYouMean(key, ["auth", "rate_limit", ...known.filter(isGuard)]));
        diagnostics.push(
          guards
            ? error("directive", message, siteOf(...keys), { hint })
            : warning("ignored-setting", message, siteOf(...keys), { hint }),
        );
        data = without(data, keys);
      }
    }
    if (data !== before) continue;
    const wrong = issues.flatMap(({ path, message }) => {
      const keys = path as SettingPath;
      const reason = message.replace(/^Invalid input: /, "").replace("received undefined", "and it is missing");
      const text = `${keys.length > 0 ? "The setting " : ""}${label(keys)} is wrong: ${reason}`;
      return isUnknownAt(data, keys) ? [] : { keys, text };
    });
    for (const { keys, text } of wrong) {
      const setting = isRoute(directive) ? DISPENSABLE.exec(keys.join(" "))?.[0] : undefined;
      if (setting === undefined) continue;
      const hint = "The server starts without this setting.";
      diagnostics.push(warning("ignored-setting", text, siteOf(...keys), { hint }));
      data = without(data, setting.split(" "));
    }
    if (data !== before) continue;
    for (const { keys, text } of wrong) diagnostics.push(error("directive", text, siteOf(...keys)));
    return { settings: undefined, diagnostics };
  }
}

function guardAskedBy(directive: string, key: string, value: unknown): string | undefined {
  if (isLeftOut(key)) return undefined;
  const ofServer = isRoute(directive) || directive === "middleware";
  // Below a setting of a job or a store, credentials are for a service that it calls.
  return guardIn(key, ofServer || !isSettings(value) ? value : { enabled: value.enabled }, ofServer)?.at(-1);
}

function isGuard(name: string): boolean {
  return (
    guardIn(name, true, true) !== undefined || /^(before|condition|middleware|requires|validate|validation)$/.test(name)
  );
}

/** A schema may have put a lone item into a list, which the data lacks. */
function valueAt(data: unknown, [key, ...rest]: SettingPath): unknown {
  if (key === undefined) return data;
  if (typeof key === "number" && !Array.isArray(data)) return valueAt(data, rest);
  return typeof data === "object" && data !== null ? valueAt(Reflect.get(data, key), rest) : undefined;
}

/** The same object if it has no such key. A schema may have put a lone item into a list, which the data lacks. */
function without(data: unknown, [key = "", ...rest]: SettingPath): unknown {
  if (typeof key === "number" && !Array.isArray(data)) return without(data, rest);
  if (typeof data !== "object" || data === null || !Object.hasOwn(data, key)) return data;
  const inner: unknown = Reflect.get(data, key);
  const changed = rest.length === 0 ? undefined : without(inner, rest);
  if (rest.length > 0 && changed === inner) return data;
  if (Array.isArray(data)) return data.with(Number(key), changed);
  return Object.fromEntries(
    Object.entries(data).flatMap((entry) => (entry[0] !== key ? [entry] : rest.length > 0 ? [[key, changed]] : [])),
  );
}

function isUnknownAt(data: unknown, [key, ...rest]: SettingPath): boolean {
  if (data === UNEVALUATED) return true;
  if (typeof data !== "object" || data === null || data instanceof Callable) return false;
  if (typeof key === "number" && !Array.isArray(data)) return isUnknownAt(data, rest);
  return key === undefined
    ? Object.values(data).some((item) => isUnknownAt(item, []))
    : isUnknownAt(Reflect.get(data, key), rest);
}

/** The settings that may stand below some keys, with the help from `.describe(…)`. */
export function settingsAt(schema: ZodType, keys: SettingPath): { name: string; help: string }[] {
  const [key, ...rest] = keys;
  const inside = (inner: unknown, remaining = keys): { name: string; help: string }[] =>
    settingsAt(inner as ZodType, remaining);
  if (schema instanceof z.ZodObject) {
    const shape = schema.shape as Record<string, ZodType>;
    if (key === undefined)
      return Object.entries(shape).map(([name, { description = "" }]) => ({ name, help: description }));
    return inside(Object.hasOwn(shape, key) ? shape[key] : schema.def.catchall, rest);
  }
  if (schema instanceof z.ZodRecord) return key === undefined ? [] : inside(schema.valueType, rest);
  if (schema instanceof z.ZodArray) return inside(schema.element, typeof key === "number" ? rest : keys);
  if (schema instanceof z.ZodLazy) return inside(schema.unwrap());
  if (schema instanceof z.ZodUnion) return schema.options.flatMap((option) => inside(option));
  if (schema instanceof z.ZodPipe) return [...inside(schema.in), ...inside(schema.out)];
  const forwarded = (schema as ZodType | undefined)?.meta?.()?.settings;
  if (forwarded) return inside(forwarded);
  const wrapped = (schema as { def?: { innerType?: unknown } } | undefined)?.def?.innerType;
  return wrapped ? inside(wrapped) : [];
}
