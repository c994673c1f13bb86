/** The shapes of operators' results, for calls whose arguments are not known. */
import type { Operator } from "../../../evaluate/host/operator.js";
import type { ValueShape } from "../types.js";
import { alternativesIn, ANY, BOOLEAN, NULL, NUMBER, SHAPE_BY_NAME, STRING, union } from "./index.js";

/** The shape of an argument, by the name of its parameter. For a method, the first is the value before the dot. */
type ArgumentShapes = (parameter: string) => ValueShape;
type ResultShape = ValueShape | ((argument: ArgumentShapes) => ValueShape);

const OBJECT = SHAPE_BY_NAME.object ?? ANY;
const listOf = (items: ValueShape): ValueShape => ({ kind: "array", items });
const itemsOf = (list: ValueShape): ValueShape =>
  union(alternativesIn(list).map((option) => (option.kind === "array" ? option.items : ANY)));
const valuesOf = (object: ValueShape): ValueShape =>
  object.kind === "object" && !object.open ? union([...object.keys.values()].map(({ shape }) => shape)) : ANY;

const RESULTS: readonly (readonly [names: string, ResultShape])[] = [
  ["int float len duration bytes round floor ceil abs clamp pow sqrt math string.length array.length", NUMBER],
  ["array.sum file.size time.now date.year date.month date.day date.diff seconds_until_midnight", NUMBER],
  [
    "bool isString isNumber isBoolean isArray isObject isNull contains assert regex.match password.verify password.needs_rehash",
    BOOLEAN,
  ],
  ["string.contains string.starts_with string.ends_with array.includes array.all array.any", BOOLEAN],
  ["object.has file.exists cache.has", BOOLEAN],
  [
    "string typeof uuid hash encrypt secret.command array.join json.stringify file.read regex.replace password.hash",
    STRING,
  ],
  ["base64.encode base64.decode url.encode url.decode date date.format date.now date.today date.add", STRING],
  ["date.subtract string.upper string.lower string.trim string.replace string.substring string.format", STRING],
  ["string.pad_start string.pad_end string.repeat string.concat", STRING],
  ["string.split object.keys", listOf(STRING)],
  ["array.range", listOf(NUMBER)],
  ["object.values", (argument) => listOf(valuesOf(argument("object")))],
  ["array.flatten object.entries regex.extract query.column", listOf(ANY)],
  ["query.rows", listOf(OBJECT)],
  ["object.merge object.pick object.omit object.from_entries", OBJECT],
  ["array.sort array.reverse array.unique array.slice array.filter", (argument) => listOf(itemsOf(argument("list")))],
  ["array.first array.last array.find", (argument) => union([itemsOf(argument("list")), NULL])],
  // Only an empty list gives null.
  ["min max avg", (argument) => (/^(number|integer)$/.test(argument("first").kind) ? NUMBER : union([NUMBER, NULL]))],
  ["lazy retry timeout reveal json", (argument) => argument("value")],
  ["try", (argument) => union([argument("value"), argument("fallback")])],
];
const BY_NAME = new Map(RESULTS.flatMap(([names, result]) => names.split(" ").map((name) => [name, result] as const)));

export function resultShape({ name }: Operator, argument: ArgumentShapes): ValueShape {
  const result = BY_NAME.get(name) ?? ANY;
  return typeof result === "function" ? result(argument) : result;
}
