import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import { Pending, type Step } from "../evaluate/run/task.js";
import { countCharacters } from "../evaluate/values/members.js";
import {
  type Callable,
  describeType,
  isDict,
  isList,
  isNumeric,
  isTruthy,
  type List,
  unwrap,
  type Value,
} from "../evaluate/values/value.js";
import { numbersIn, sum } from "./numbers.js";
import { flatten, Identities, listIncludes } from "./structure.js";
import { chargeText, joinText, requireText } from "./text.js";

/** An operator that visits the items in order with a callback. */
function iteration(
  name: string,
  help: string,
  example: string,
  visit: (list: List, callback: Callable, call: Call) => Step<Value>,
): Operator {
  return operator({
    name: `array.${name}`,
    aliases: [name],
    help,
    example,
    params: { list: "list", callback: "callback" },
    secrets: "carries",
    run: ({ list, callback }, call) => visit(list, callback, call),
  });
}

function quantifier(name: "all" | "any", help: string): Operator {
  const decisive = name === "any";
  return operator({
    name: `array.${name}`,
    aliases: [name],
    help,
    example: `yes: @array.${name}([80, 443], port => port < 1024)`,
    params: { list: "list", callback: "callback?" },
    secrets: "carries",
    *run({ list, callback }, call) {
      return (yield* firstIndex(call, list, callback, decisive)) >= 0 === decisive;
    },
  });
}

/** The index of the first item whose truth, or whose callback's, is `wanted`; else -1. */
function* firstIndex(call: Call, list: List, callback: Callable | undefined, wanted: boolean): Step<number> {
  for (let index = 0; index < list.length; index++) {
    call.charge(1);
    const item = list[index] as Value;
    const holds = callback ? call.apply(callback, [item, index]) : item;
    if (isTruthy(holds instanceof Pending ? yield* holds : holds) === wanted) return index;
  }
  return -1;
}

function* sort(call: Call, list: List, by: Callable | undefined): Step<List> {
  const keys: (string | number | bigint)[] = [];
  for (const item of list) {
    // Without an index, a comparison function fails instead of giving some order.
    const key = unwrap(by ? yield* call.invoke(by, [item]) : item);
    const first = keys[0] ?? key;
    if (!(typeof key === "string" || isNumeric(key)) || isNumeric(first) !== isNumeric(key)) {
      const what = first === key ? describeType(key) : `${describeType(first)} and ${describeType(key)}`;
      throw call.fail("type", `Only numbers, or only strings, can be sorted, not ${what}`, {
        hint: "A second argument gives what to sort by: `@array.sort(list, item => item.name)`.",
      });
    }
    keys.push(key);
  }
  const order = [...keys.keys()].sort((left, right) => {
    const [a = 0, b = 0] = [keys[left], keys[right]];
    chargeText(call, typeof a === "string" ? a.length + 1 : 1);
    return a < b ? -1 : a > b ? 1 : 0;
  });
  return order.map((index) => list[index] ?? null);
}

export const arrayOperators: readonly Operator[] = [
  iteration(
    "map",
    "Gives the list of what the callback gives for each item.",
    "ports: @array.map([1, 2, 3], n => 8000 + n)\nsquares: @map([1, 2, 3], item * item)",
    function* (list, callback, call) {
      const results = Array<Value>(list.length);
      for (let index = 0; index < list.length; index++) {
        const result = call.apply(callback, [list[index] as Value, index]);
        results[index] = result instanceof Pending ? yield* result : result;
      }
      return results;
    },
  ),
  iteration(
    "filter",
    "Keeps the items for which the callback is true.",
    "even: @array.filter([1, 2, 3, 4], n => n % 2 == 0)",
    function* (list, callback, call) {
      const kept: Value[] = [];
      for (let index = 0; index < list.length; index++) {
        const holds = call.apply(callback, [list[index] as Value, index]);
        if (isTruthy(holds instanceof Pending ? yield* holds : holds)) kept.push(list[index] as Value);
      }
      return kept;
    },
  ),
  iteration(
    "each",
    "Calls the callback for each item, for its effects, and gives null.",
    'checked: @array.each([80, 443], port => @assert(port > 0, "A port is positive"))',
    function* (list, callback, call) {
      for (const [index, item] of list.entries()) yield* call.invoke(callback, [item, index]);
      return null;
    },
  ),
  iteration(
    "find",
    "Gives the first item for which the callback is true, or null.",
    "port: @array.find([80, 8080, 9090], port => port > 1024)",
    function* (list, callback, call) {
      return list[yield* firstIndex(call, list, callback, true)] ?? null;
    },
  ),
  operator({
    name: "array.reduce",
    aliases: ["reduce"],
    help: "Folds a list with a function of the result so far, the item and its index, from `initial` or the first item.",
    example: "product: @array.reduce([2, 3, 4], (total, n) => total * n, 1)",
    params: { list: "list", callback: "function", initial: "any?" },
    secrets: "carries",
    *run({ list, callback, initial }, call) {
      let result = initial;
      for (let index = 0; index < list.length; index++) {
        const item = list[index] as Value;
        const next = result === undefined ? item : call.apply(callback, [result, item, index]);
        result = next instanceof Pending ? yield* next : next;
      }
      if (result !== undefined) return result;
      throw call.fail("argument", "An empty list has no first item to start from", {
        hint: "Give an initial value as the last argument.",
      });
    },
  }),
  quantifier("all", "Tells whether every item, or the callback for every item, is true."),
  quantifier("any", "Tells whether some item, or the callback for some item, is true."),
  operator({
    name: "array.includes",
    aliases: ["array.contains"],
    help: "Tells whether a list has an item that equals the value.",
    example: 'yes: @array.includes(["dev", "test"], "dev")',
    params: { list: "list", value: "any" },
    run: ({ list, value }, call) => listIncludes(call, list, value),
  }),
  operator({
    name: "contains",
    aliases: ["includes"],
    help: "Tells whether a list has an item, a string has some text, or an object has a key.",
    example: 'a: @contains([1, 2], 2)\nb: @contains("eu-west", "west")',
    params: { within: "string|list|object", value: "any" },
    run({ within, value }, call) {
      if (isList(within)) return listIncludes(call, within, value);
      const text = requireText(call, value, "value");
      if (isDict(within)) return within.has(text);
      chargeText(call, within.length);
      return within.includes(text);
    },
  }),
  operator({
    name: "array.length",
    help: "Counts the items of a list.",
    example: "count: @array.length([80, 443])",
    params: { list: "list" },
    secrets: "carries",
    run: ({ list }) => list.length,
  }),
  operator({
    name: "len",
    aliases: ["count"],
    help: "Counts the items of a list, the keys of an object or the characters of a string.",
    example: "count: @len({ a: 1, b: 2 })",
    params: { value: "string|list|object" },
    secrets: "carries",
    run({ value }, call) {
      if (typeof value !== "string") return isList(value) ? value.length : value.size;
      chargeText(call, value.length);
      return countCharacters(value);
    },
  }),
  operator({
    name: "array.first",
    help: "Gives the first item of a list, or null if it is empty.",
    example: 'primary: @array.first(["a.test", "b.test"])',
    params: { list: "list" },
    secrets: "carries",
    run: ({ list }) => list[0] ?? null,
  }),
  operator({
    name: "array.last",
    help: "Gives the last item of a list, or null if it is empty.",
    example: 'newest: @array.last(["v1", "v2"])',
    params: { list: "list" },
    secrets: "carries",
    run: ({ list }) => list.at(-1) ?? null,
  }),
  operator({
    name: "array.slice",
    help: "Gives the items from `from` up to, but not including, `to`; negative positions count from the end.",
    example: "middle: @array.slice([1, 2, 3, 4], 1, -1)",
    params: { list: "list", from: "integer", to: "integer?" },
    secrets: "carries",
    run({ list, from, to }, call) {
      const items = list.slice(from, to);
      call.charge(items.length);
      return items;
    },
  }),
  operator({
    name: "array.sort",
    help: "Sorts numbers or strings upwards, or any items by what the callback gives for each; equal items keep their order.",
    example: 'a: @array.sort([10, 2, 1])\nb: @array.sort([{ name: "web" }, { name: "db" }], item.name)',
    params: { list: "list", by: "callback?" },
    secrets: "carries",
    run: ({ list, by }, call) => sort(call, list, by),
  }),
  operator({
    name: "array.reverse",
    help: "Gives the items of a list from last to first.",
    example: "countdown: @array.reverse([1, 2, 3])",
    params: { list: "list" },
    secrets: "carries",
    run({ list }, call) {
      call.charge(list.length);
      return list.toReversed();
    },
  }),
  operator({
    name: "array.unique",
    help: "Drops each item that equals an earlier one.",
    example: 'zones: @array.unique(["a", "b", "a"])',
    params: { list: "list" },
    run({ list }, call) {
      const identities = new Identities(call);
      const seen = new Set<number>();
      return list.filter((item) => seen.size < seen.add(identities.of(item)).size);
    },
  }),
  operator({
    name: "array.flatten",
    help: "Replaces inner lists with their items, at every level or down to `depth` levels.",
    example: "ports: @array.flatten([80, [443, [8080]]])",
    params: { list: "list", depth: "integer?" },
    secrets: "carries",
    run({ list, depth = Infinity }, call) {
      if (depth < 0) throw call.fail("argument", "The depth must not be negative", { at: "depth" });
      return flatten(call, list, depth);
    },
  }),
  operator({
    name: "array.join",
    aliases: ["join"],
    help: "Joins strings, numbers and booleans with a separator (by default a comma).",
    example: 'path: @array.join(["usr", "local", "bin"], "/")',
    params: { list: "list", separator: "text?" },
    run({ list, separator = "," }, call) {
      const parts = list.map((item) => requireText(call, item, "list"));
      return joinText(call, parts, separator);
    },
  }),
  operator({
    name: "array.sum",
    aliases: ["sum"],
    help: "Adds up the numbers of a list.",
    example: "total: @array.sum([1, 2, 3])",
    params: { list: "list" },
    run: ({ list }, call) => sum(call, numbersIn(call, list)),
  }),
  operator({
    name: "array.range",
    aliases: ["range"],
    help: "Gives the integers from `from` to `to`, both included, in steps of 1 or of `step`, which may be negative.",
    example: "shards: @array.range(1, 4)",
    params: { from: "integer", to: "integer", step: "integer?" },
    run({ from, to, step = 1 }, call) {
      if (step === 0) throw call.fail("argument", "The step must not be 0", { at: "step" });
      const length = Math.max(0, Math.floor((to - from) / step) + 1);
      call.reserve("listItems", length);
      call.charge(length);
      const items = Array<number>(length);
      for (let index = 0; index < length; index++) items[index] = from + index * step;
      return items;
    },
  }),
];
