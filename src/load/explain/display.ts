/** Formats values and source text for display, with secrets masked. */
import { CONCEALING } from "../../evaluate/trace/trace.js";
import { Callable, Handle, isList, Secret, type Value } from "../../evaluate/values/value.js";
import { maskWrittenUrls } from "../../source/passwords.js";
import type { Source, Span } from "../../source/source.js";
import type { Node } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { childrenOf } from "../../syntax/walk.js";

export const SECRET = "[secret]";
export const MORE = "…";
const FUNCTION = "[function]";
const LONGEST_QUOTE = 100;
const DEEPEST_VALUE = 100;

/** Some operators take code in a string, which has no syntax tree here. */
const SECRET_IN_TEXT = /\b(secret|env\.secure)\s*\(/;

function maskUrls(text: string): string {
  return maskWrittenUrls(text, () => SECRET);
}

/** Plain data with at most `room` items. */
export function shownData(
  whole: Value,
  reveal: boolean,
  room: number,
  hidden?: { isIn(value: Value): boolean },
): unknown {
  let left = room;
  const convert = (value: Value, depth: number): unknown => {
    if (typeof value === "string") return reveal ? value : hidden?.isIn(value) ? SECRET : maskUrls(value);
    if (typeof value !== "object" || value === null) return hidden?.isIn(value) ? SECRET : value;
    if (value instanceof Secret) return reveal ? convert(value.value, depth) : SECRET;
    if (value instanceof Callable) return FUNCTION;
    if (value instanceof Handle) return reveal ? convert(value.toData(), depth) : `[${value.family}]`;
    const entries: [string | number, unknown][] = [];
    for (const [key, item] of value.entries()) {
      const isFull = left-- <= 0 || depth > DEEPEST_VALUE;
      entries.push(isFull ? [MORE, MORE] : [key, convert(item, depth + 1)]);
      if (isFull) break;
    }
    return isList(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
  };
  return convert(whole, 0);
}

/** Formats the result of `shownData` on one line. */
export function spell(data: unknown): string {
  if (data === SECRET || data === MORE || data === FUNCTION) return data;
  if (typeof data === "string") return JSON.stringify(data);
  if (Array.isArray(data)) return `[${data.map(spell).join(", ")}]`;
  if (typeof data !== "object" || data === null) return String(data);
  const entries = Object.entries(data).map(([key, item]) =>
    key === MORE ? MORE : `${/^[\w-]+$/.test(key) ? key : JSON.stringify(key)}: ${spell(item)}`,
  );
  return entries.length > 0 ? `{ ${entries.join(", ")} }` : "{}";
}

export function shorten(text: string): string {
  return text.length > LONGEST_QUOTE ? text.slice(0, LONGEST_QUOTE).replace(/[\ud800-\udbff]$/, "") + MORE : text;
}

/** `secrets` masks the literals inside `@secret(…)` and its like, and `literals` masks all of them. */
export type Masking = "nothing" | "secrets" | "literals";

/**
 * The text of `span`, which lies in `root`, on one line.
 * @param isHidden picks further nodes whose literals are masked
 */
export function quote(
  source: Source,
  root: Node,
  span: Span,
  masking: Masking,
  isHidden: (node: Node) => boolean,
): string {
  let text = "";
  let at = span.start;
  for (const { start, end } of masking === "nothing" ? [] : literalsToMask(source, root, span, masking, isHidden)) {
    if (start < at) continue;
    text += source.text.slice(at, start) + SECRET;
    at = end;
  }
  text += source.text.slice(at, span.end);
  // A comment may hold an old password, so the quote ends before the first line that may have one.
  const lines = text.split(/[\r\n]+/, LONGEST_QUOTE).map((line) => line.trim());
  const comment = lines.length > 1 ? lines.findIndex((line) => /#|(?<!:)\/\/|\/\*/.test(line)) : -1;
  if (comment >= 0) lines.splice(comment, Infinity, (lines[comment] ?? "").replace(/(#|(?<!:)\/\/|\/\*).*/, MORE));
  return shorten(masking === "nothing" ? lines.join(" ") : maskUrls(lines.join(" ")));
}

function literalsToMask(
  source: Source,
  root: Node,
  span: Span,
  masking: Masking,
  isHidden: (node: Node) => boolean,
): Span[] {
  const found: Span[] = [];
  const names = new Set<Node | undefined>();
  const pending: [Node, boolean][] = [[root, masking === "literals"]];
  for (const [node, isInSecret] of pending) {
    if (node.end <= span.start || node.start >= span.end || node.start === node.end || names.has(node)) continue;
    const isSecret = isInSecret || isHidden(node);
    const isText = node.kind === "Literal" || node.kind === "Text";
    const isData = isText || node.kind === "Template" || node.kind === "Range";
    const holdsSpan = node.start <= span.start && node.end >= span.end && !isText && node !== span;
    if (isData && !holdsSpan && (isSecret || (isText && SECRET_IN_TEXT.test(source.slice(node))))) {
      found.push(node);
      continue;
    }
    const callee = node.kind === "Path" ? calleeOf(node) : undefined;
    const first = callee?.args[0];
    if (/^env(\.|$)/.test(callee?.name ?? "") && first?.value.kind === "Literal" && (first.name ?? "name") === "name") {
      names.add(first.value);
    }
    for (const child of childrenOf(node)) pending.push([child, isSecret || CONCEALING.has(callee?.name ?? "")]);
  }
  if (found.some(({ start }) => start < span.start)) return [span];
  return found.sort((a, b) => a.start - b.start);
}
