/** The fields of a query or a form, as an object. */
import type { Value } from "../../evaluate/values/value.js";
import { HttpRefusal } from "../directive.js";
import { AliasedDict } from "./dicts.js";

const MOST_FIELDS = 10_000;
const BRACKETED = /^([^[\]]+)((?:\[[^[\]]+\]){0,16})(\[\])?$/;

/**
 * A repeated name, and `a[]`, give a list. `a[b]` nests, and is also found by its literal name; it stands only under
 * that name when `a` is taken by something else.
 */
export function formFields(pairs: Iterable<readonly [string, Value]>): AliasedDict {
  const byName = new Map<string, Value[]>();
  let count = 0;
  for (const [name, value] of pairs) {
    if (++count > MOST_FIELDS) throw new HttpRefusal(413, `A request may have ${MOST_FIELDS} fields.`);
    if (!byName.get(name)?.push(value)) byName.set(name, [value]);
  }
  const fields = new AliasedDict();
  for (const [name, values] of byName) {
    const [, first = name, inner = "", isList] = BRACKETED.exec(name) ?? [];
    const value = values.length > 1 || isList ? values : (values[0] ?? null);
    const keys = [first, ...(inner ? inner.slice(1, -1).split("][") : [])];
    if (first !== name && !byName.has(first) && nest(fields, keys, value)) fields.aliases.set(name, value);
    else fields.set(name, value);
  }
  return fields;
}

function nest(fields: AliasedDict, [key = "", ...rest]: readonly string[], value: Value): boolean {
  const present = fields.get(key);
  if (rest.length === 0) return present === undefined && Boolean(fields.set(key, value));
  const inner = present ?? new AliasedDict();
  if (!(inner instanceof AliasedDict)) return false;
  fields.set(key, inner);
  return nest(inner, rest, value);
}
