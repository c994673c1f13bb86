/** Plain data as a syntax tree, so that it layers like any file. Nothing in it is read as code. */
import type { Span } from "../source/source.js";
import type { Entry, Expression, Member } from "../syntax/ast.js";
import type { Data } from "./data-formats.js";
import type { Layout } from "./data/layout.js";

const NOWHERE = { start: 0, end: 0 };

const streams = new WeakSet<Expression>();

/** True for the list that stands for several YAML documents. */
export function isStream(node: Expression): boolean {
  return streams.has(node);
}

/** With a layout, each node has its range in the file. `span` is that of `data` itself. */
export function dataNode(data: Data, layout?: Layout, span: Span = NOWHERE): Expression {
  const { start, end } = span;
  if (typeof data !== "object" || data === null) return { kind: "Literal", start, end, value: data };
  const places = layout?.of(data);
  if (Array.isArray(data)) {
    const items = (data as readonly Data[]).map((item, at) => dataNode(item, layout, places?.get(at)?.value ?? span));
    const list: Expression = { kind: "List", start, end, items };
    if (layout?.documents === data) streams.add(list);
    return list;
  }
  const members: Member[] = [];
  (data as ReadonlyMap<string, Data>).forEach((item, key) => {
    const written = places?.get(key);
    members.push(entryNode(key, dataNode(item, layout, written?.value ?? span), written?.key));
  });
  return { kind: "Object", start, end, style: "braces", members };
}

/** A value from the command line, with its original text. A declared type may convert that text differently. */
export class Spelled {
  constructor(
    readonly value: unknown,
    readonly text: string,
  ) {}

  toJSON(): unknown {
    return this.value;
  }
}

const spellings = new WeakMap<Expression, string>();

export function spellingOf(node: Expression): string | undefined {
  return node.kind === "Literal" ? spellings.get(node) : undefined;
}

/** The entry `a.b: data`, where `$b` is a variable. Its path leads into computed objects and lists. */
export function dottedEntry([key = "", ...rest]: readonly string[], data: Data, spelling?: string): Entry {
  const entry = entryNode(key.replace(/^\$/, ""), valueAt(rest, data, spelling));
  return { ...entry, variable: key.startsWith("$"), ...(rest.length > 0 && { amends: "set" }) };
}

function valueAt(keys: readonly string[], data: Data, spelling: string | undefined): Expression {
  const [key, ...rest] = keys;
  if (key === undefined) {
    const node = dataNode(data);
    if (spelling !== undefined) spellings.set(node, spelling);
    return node;
  }
  if (!/^-?\d+$/.test(key))
    return { kind: "Object", ...NOWHERE, style: "dotted", members: [dottedEntry(keys, data, spelling)] };
  return { kind: "Selection", ...NOWHERE, selector: dataNode(key), value: valueAt(rest, data, spelling) };
}

export function entryNode(key: string, value: Expression, keySpan?: Span): Entry {
  const { start, end: keyEnd } = keySpan ?? { start: value.start, end: value.start };
  const { end } = value;
  return { kind: "Entry", start, end, key, keyEnd, variable: false, operator: ":", type: undefined, value };
}
