/** `@cache.key`, which fills placeholders from an object and from the scope. */
import { type OperatorCall, scopeOfCall } from "../../evaluate/calls/call.js";
import type { Host } from "../../evaluate/host/host.js";
import { type Call, operator, type Operator } from "../../evaluate/host/operator.js";
import { type Step, waitFor } from "../../evaluate/run/task.js";
import { findMeaning } from "../../evaluate/scope/lookup.js";
import { follow, valueAt } from "../../evaluate/scope/referents.js";
import { contextOf } from "../../evaluate/scope/scope.js";
import { describeType, type Dict, isDict, textOf, unwrap, type Value } from "../../evaluate/values/value.js";
import type { Definition } from "../../resolve/block.js";
import { findBinding } from "../../resolve/meanings.js";
import type { Span } from "../../source/source.js";
import { filled, isHashTag, type Placeholder, placeholdersIn } from "./placeholders.js";

const MOST_REMEMBERED = 1000;
/** In a handler, `{id}` may also be a parameter of the route or an argument of the command. */
const REQUEST_PARTS = ["params", "args"];

/**
 * Recent keys in which `@cache.key` left a placeholder unfilled. A second `@cache.key` may fill it, and until then
 * every store refuses the key.
 */
const unfinished = new WeakMap<Host, Set<string>>();

/** The value of a placeholder's first name, if that can differ between calls: a local, or a part of the request. */
export function varying(call: Call, { name, sigil }: Placeholder): Value | undefined {
  const scope = scopeOfCall(call);
  const held = findBinding<Value>(scope, { name, sigil });
  if (held !== undefined || sigil === "$") return held;
  const context = contextOf(scope.activation);
  const part = REQUEST_PARTS.map((each) => context?.get(each)).find(isDict);
  return part?.get(name);
}

/**
 * The value that a placeholder names. Keys of other sections are skipped: such a key would match by chance, and be the
 * same for every call.
 */
export function* valueFor(call: Call, placeholder: Placeholder, readsEntries = true): Step<Value | undefined> {
  const scope = scopeOfCall(call);
  const { name, sigil, keys } = placeholder;
  let start: Value | Definition | undefined = varying(call, placeholder);
  if (start === undefined && readsEntries) {
    const named = yield* waitFor(findMeaning(scope, { name, sigil, key: keys[0] }));
    if (named?.kind === "entry" && !named.isFar) start = named.entry;
  }
  if (start === undefined) return undefined;
  const { referent, count } = yield* follow(start, keys, scope);
  return count < keys.length ? undefined : yield* waitFor(valueAt(referent, scope));
}

/** Redis takes the first braces of a key as its hash tag. */
export function mayBeHashTag(placeholder: Placeholder, template: string, values: Dict | undefined): boolean {
  const from = template.indexOf("{");
  const fillsAnother = placeholdersIn(template).some(({ text }) => values?.has(text.slice(1, -1)));
  return isHashTag(placeholder, fillsAnother ? `${template.slice(from)} ` : template);
}

export function warnOfUnfilled(call: Call, { text, name }: Placeholder, isTag: boolean): void {
  const shown = call.secret ? "a placeholder" : `\`${text}\``;
  const outcome = isTag ? "it is taken as a Redis hash tag" : "no store will take this key";
  const hint = `Give it a value, as in \`{ ${name}: … }\`. For the text itself, give \`{ ${name}: "${text}" }\`.`;
  call.warn("cache", `Nothing fills ${shown}, so ${outcome}`, { at: "template", hint: call.secret ? undefined : hint });
}

export function fillText(call: Call, inside: string, value: Value): string {
  const text = textOf(value);
  if (text !== undefined) return text;
  throw call.fail("argument", `${call.show(`{${inside}}`)} cannot be filled with ${describeType(value)}`, {
    at: "values",
  });
}

export function argumentSource(call: Call, at: string | Span): string {
  const span = typeof at === "string" ? (call as OperatorCall).spans[at] : at;
  return span ? call.source.slice(span) : "";
}

/**
 * The placeholders that `values` does not fill. Only those written at the call may read the scope, because other text
 * may come from a request. Braces in text that was joined to a literal are data, and not placeholders.
 */
export function placeholdersOfTemplate(
  call: Call,
  template: string,
  values: Dict | undefined,
): { placeholder: Placeholder; isWritten: boolean }[] {
  const source = argumentSource(call, "template");
  const written = placeholdersIn(source).map(({ text }) => text);
  return placeholdersIn(template).flatMap((placeholder) => {
    const isWritten = written.includes(placeholder.text);
    return values?.has(placeholder.text.slice(1, -1)) || (!isWritten && /^["'`]/.test(source))
      ? []
      : { placeholder, isWritten };
  });
}

export const keyOperator: Operator = operator({
  name: "cache.key",
  help: "Fills the `{name}` placeholders of a key from an object, or else from the names in scope.",
  example: 'key: @cache.key("user:{id}:profile", { id: 7 })',
  params: { template: "string", values: "object?" },
  volatile: true,
  namesIn: (source) =>
    placeholdersIn(source).flatMap((each) => [
      each,
      ...REQUEST_PARTS.map((name) => ({ name, sigil: "@" as const, keys: [each.name] })),
    ]),
  *run({ template, values }, call) {
    const found = new Map<string, Value>();
    let isFinished = true;
    for (const { placeholder, isWritten } of placeholdersOfTemplate(call, template, values)) {
      const isTag = mayBeHashTag(placeholder, template, values);
      const value = isWritten ? yield* valueFor(call, placeholder, !(isTag && values)) : undefined;
      if (value !== undefined && !(isTag && values && textOf(unwrap(value)) === undefined)) {
        found.set(placeholder.text.slice(1, -1), (call as OperatorCall).receive(value));
        continue;
      }
      // With an object, a part may be left for a second call on purpose. A store refuses the key until then.
      if (isTag || !values) warnOfUnfilled(call, placeholder, isTag);
      isFinished &&= isTag;
    }
    let length = template.length;
    const key = filled(template, (inside) => {
      const value = values?.has(inside) ? values.get(inside) : found.get(inside);
      if (value === undefined) return undefined;
      const text = fillText(call, inside, value);
      call.reserve("stringSize", (length += text.length - inside.length - 2));
      return text;
    });
    if (!isFinished) remember(call.host, key);
    return key;
  },
});

function remember(host: Host, key: string): void {
  const keys = unfinished.get(host) ?? new Set<string>();
  keys.delete(key);
  unfinished.set(host, keys.add(key));
  if (keys.size > MOST_REMEMBERED) keys.delete(keys.values().next().value as string);
}

/** Whether the key is, or contains, one in which `@cache.key` left a placeholder unfilled. */
export function isUnfinished({ host }: Call, key: string): boolean {
  return [...(unfinished.get(host) ?? [])].some((each) => key.includes(each));
}
