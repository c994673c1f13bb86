/** Plain data as a syntax tree, so that it layers like any file. Nothing in it is read as code. */
import type { Entry, Expression, Member } from "../syntax/ast.js";
import type { Data } from "./data-formats.js";

const NOWHERE = { start: 0, end: 0 };

export function dataNode(data: Data): Expression {
  if (typeof data !== "object" || data === null) return { kind: "Literal", ...NOWHERE, value: data };
  if (Array.isArray(data)) return { kind: "List", ...NOWHERE, items: data.map(dataNode) };
  return objectNode([...(data as ReadonlyMap<string, Data>)].map(([key, item]) => entryNode(key, dataNode(item))));
}

/** The entry `a.b: data`, where `$b` is a variable. */
export function dottedEntry(keys: readonly string[], data: Data): Entry {
  const [key = "", ...rest] = keys;
  const value = rest.length > 0 ? objectNode([dottedEntry(rest, data)]) : dataNode(data);
  return key.startsWith("$") ? { ...entryNode(key.slice(1), value), variable: true } : entryNode(key, value);
}

export function entryNode(key: string, value: Expression): Entry {
  const { start, end } = value;
  return { kind: "Entry", start, end, key, keyEnd: start, variable: false, operator: ":", type: undefined, value };
}

function objectNode(members: Member[]): Expression {
  return { kind: "Object", ...NOWHERE, style: "braces", members };
}
