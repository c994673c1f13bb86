/** Plain data as a syntax tree, so that it layers like any file. Nothing in it is read as code. */
import type { Span } from "../source/source.js";
import type { Entry, Expression, Member } from "../syntax/ast.js";
import type { Data } from "./data-formats.js";
import type { Layout } from "./data/layout.js";

const NOWHERE = { start: 0, end: 0 };

/** With a layout, each node has its range in the file. `span` is that of `data` itself. */
export function dataNode(data: Data, layout?: Layout, span: Span = NOWHERE): Expression {
  const { start, end } = span;
  if (typeof data !== "object" || data === null) return { kind: "Literal", start, end, value: data };
  const places = layout?.of(data);
  if (Array.isArray(data)) {
    const items = (data as readonly Data[]).map((item, at) => dataNode(item, layout, places?.get(at)?.value ?? span));
    return { kind: "List", start, end, items };
  }
  const members: Member[] = [];
  (data as ReadonlyMap<string, Data>).forEach((item, key) => {
    const written = places?.get(key);
    members.push(entryNode(key, dataNode(item, layout, written?.value ?? span), written?.key));
  });
  return { kind: "Object", start, end, style: "braces", members };
}

/** The entry `a.b: data`, where `$b` is a variable. */
export function dottedEntry(keys: readonly string[], data: Data): Entry {
  const [key = "", ...rest] = keys;
  const value = rest.length > 0 ? objectNode([dottedEntry(rest, data)]) : dataNode(data);
  return key.startsWith("$") ? { ...entryNode(key.slice(1), value), variable: true } : entryNode(key, value);
}

export function entryNode(key: string, value: Expression, keySpan?: Span): Entry {
  const { start, end: keyEnd } = keySpan ?? { start: value.start, end: value.start };
  const { end } = value;
  return { kind: "Entry", start, end, key, keyEnd, variable: false, operator: ":", type: undefined, value };
}

function objectNode(members: Member[]): Expression {
  return { kind: "Object", ...NOWHERE, style: "braces", members };
}
