import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import { conceal } from "../evaluate/values/secrets.js";
import {
  describeType,
  type Dict,
  isList,
  type List,
  Secret,
  textOf,
  unwrap,
  type Value,
} from "../evaluate/values/value.js";
import { memberAtPath, mergeDeep } from "./structure.js";
import { chargeText } from "./text.js";

/** A key cannot be secret by itself, so a secret key makes the whole object secret. */
export function fromEntries(call: Call, pairs: List, at: string): Value {
  call.charge(pairs.length);
  const entries = new Map<string, Value>();
  let secret = false;
  for (const [index, given] of pairs.entries()) {
    const pair = unwrap(given);
    if (!isList(pair) || pair.length !== 2) {
      throw call.fail("argument", `Item ${index} is not a \`[key, value]\` pair`, { at });
    }
    const [key = null, value = null] = pair;
    secret ||= given instanceof Secret || key instanceof Secret;
    entries.set(keyOf(call, key), value);
  }
  return secret ? conceal(entries) : entries;
}

function keyOf(call: Call, value: Value): string {
  const key = textOf(unwrap(value));
  if (key === undefined) throw call.fail("argument", `A key must be text, not ${describeType(value)}`);
  return key;
}

function lookUp(call: Call, object: Value, path: string | List): Value | undefined {
  chargeText(call, path.length);
  if (!isList(path)) return memberAtPath(object, path);
  const found = memberAtPath(
    object,
    path.map((step) => keyOf(call, step)),
  );
  return found !== undefined && path.some((step) => step instanceof Secret) ? conceal(found) : found;
}

function listing(name: string, aliases: string[], help: string, list: (object: Dict) => List): Operator {
  return operator({
    name: `object.${name}`,
    aliases,
    help,
    example: `${name}: @object.${name}({ http: 80, https: 443 })`,
    params: { object: "object" },
    secrets: "carries",
    run({ object }, call) {
      call.charge(object.size);
      return list(object);
    },
  });
}

function selection(name: "pick" | "omit", help: string): Operator {
  return operator({
    name: `object.${name}`,
    help,
    example: `part: @object.${name}({ host: "db", port: 5432, user: "app" }, ["host", "port"])`,
    params: { object: "object", keys: "...text|list" },
    secrets: "carries",
    run({ object, keys }, call) {
      call.charge(keys.reduce((count, key) => count + (isList(key) ? key.length : 1), object.size));
      const given = keys.flat();
      const named = new Set(given.map((key) => keyOf(call, key)));
      const result = new Map([...object].filter(([key]) => named.has(key) === (name === "pick")));
      return given.some((key) => key instanceof Secret) ? conceal(result) : result;
    },
  });
}

export const objectOperators: readonly Operator[] = [
  listing("keys", ["keys"], "Gives the keys of an object, in order.", (object) => [...object.keys()]),
  listing("values", ["values"], "Gives the values of an object, in order.", (object) => [...object.values()]),
  listing("entries", [], "Gives the `[key, value]` pairs of an object, in order.", (object) => [...object]),
  operator({
    name: "object.from_entries",
    help: "Builds an object from `[key, value]` pairs; a later pair wins.",
    example: 'ports: @object.from_entries([["http", 80], ["https", 443]])',
    params: { pairs: "list" },
    secrets: "carries",
    run: ({ pairs }, call) => fromEntries(call, pairs, "pairs"),
  }),
  operator({
    name: "object.get",
    help: "Gives the value at a dotted path or a list of keys, or the default (null if none) when there is no such key.",
    example: 'port: @object.get({ db: { host: "a" } }, "db.port", 5432)',
    params: { object: "object|list|null", path: "text|list", default: "any?" },
    secrets: "carries",
    run({ object, path, default: fallback = null }, call) {
      const found = lookUp(call, object, path);
      return found === undefined ? fallback : found;
    },
  }),
  operator({
    name: "object.has",
    help: "Tells whether there is a value, null included, at a dotted path or a list of keys.",
    example: 'yes: @object.has({ db: { host: "a" } }, "db.host")',
    params: { object: "object|list|null", path: "text|list" },
    secrets: "carries",
    run: ({ object, path }, call) => lookUp(call, object, path) !== undefined,
  }),
  operator({
    name: "object.merge",
    aliases: ["merge"],
    help: "Merges objects key by key at every level; a later value wins, lists are replaced, and a null argument is skipped.",
    example: 'db: @object.merge({ host: "a", pool: { min: 1 } }, { pool: { max: 9 } })',
    params: { objects: "...object|null" },
    secrets: "carries",
    run: ({ objects }, call) =>
      mergeDeep(
        call,
        objects.filter((object) => object !== null),
      ),
  }),
  selection("pick", "Keeps only the keys that are named, one by one or in a list."),
  selection("omit", "Drops the keys that are named, one by one or in a list."),
];
