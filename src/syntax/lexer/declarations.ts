/** Members that start with `override`, `delete` or `type`. Each word is an ordinary key when no name follows it. */
import type { Expression } from "../ast.js";
import * as T from "../tokens.js";
import {
  characterSet,
  codeAt,
  isIn,
  isLineEnd,
  isQuoteAt,
  lettersEnd,
  lineEnd,
  matchAt,
  restIsEmpty,
  skipBlanks,
  skipSpace,
} from "./characters.js";
import { type PendingEntry, pendingEntry, isBlockAfter, isSeparatorAfter, partEnd, readSeparator } from "./keys.js";
import { Expect } from "./modes.js";
import type { Scanner } from "./scanner.js";
import { stringEnd } from "./strings.js";
import { acceptType, isTypeName, recordComments, readType, skipLineComments } from "./types.js";

/** It does not match `delete in list` or `delete -1`, where `delete` is a name in an expression. */
const WORD = /(override|delete|type)[ \t]+(?!in[ \t]+[^:={\s]|-)/y;

const STARTS_WORD = characterSet("odt");

/** The payload of an `Amend` token. */
export interface Amendment {
  readonly verb: "override" | "delete";
  /** Keys, and what stands in brackets. The first is a key. */
  readonly path: readonly (PendingEntry | Selector)[];
}

interface Selector {
  readonly start: number;
  readonly selector: Expression;
}

export function readDeclaration(s: Scanner, start: number): number | undefined {
  const match = isIn(STARTS_WORD, codeAt(s.text, start)) ? matchAt(WORD, s.text, start) : null;
  const name = start + (match?.[0].length ?? 0);
  if (!match || partEnd(s, name) === name) return undefined;
  return match[1] === "type"
    ? readTypeDefinition(s, start, name)
    : readAmendment(s, match[1] as Amendment["verb"], start, name);
}

function readTypeDefinition(s: Scanner, start: number, nameStart: number): number | undefined {
  const { text } = s;
  const end = lettersEnd(text, nameStart);
  const at = skipSpace(text, end);
  const word = text.slice(nameStart, end);
  if (!word || (text[at] !== "{" && text[at] !== "=")) return undefined;
  if (!isTypeName(word)) {
    const hint = `Write \`type ${word.charAt(0).toUpperCase()}${word.slice(1)}\`.`;
    s.report("The name of a type starts with a capital", { start: nameStart, end }, hint);
  }
  s.emit(T.TypeWord, start, start + "type".length, Expect.Member);
  const key = Object.assign(pendingEntry(s, nameStart, end), { variable: true });
  const from = text[at] === "=" ? skipLineComments(text, at + 1) : at;
  if (text[at] === "=") key.operator = "=";
  s.emit(T.Key, nameStart, text[at] === "=" ? at + 1 : end, Expect.Value, key);
  const type = readType(s, from);
  if (type ?? text[from] === "{") recordComments(s, at, from);
  if (text[from] === "{") {
    s.open(T.BraceOpen, "braces", from, from + 1, s.mode.isData).holdsFields = true;
    return from + 1;
  }
  if (type)
    return acceptType(s, type)
      ? s.value({ kind: "Type", start: from, end: type.end, type })
      : s.emit(T.Invalid, from, type.end, Expect.Operator);
  const hint = 'Write `type Mode = "ro" | "rw"`, or `type Db { host: string }`.';
  return s.refuse("Expected a type after `=`", { start: at, end: at + 1 }, hint, lineEnd(text, at));
}

function readAmendment(s: Scanner, verb: Amendment["verb"], start: number, pathStart: number): number {
  const { text } = s;
  let end = partEnd(s, pathStart);
  const path: (PendingEntry | Selector)[] = [pendingEntry(s, pathStart, end)];
  const refuse = (message: string, hint: string): number =>
    s.refuse(
      message,
      { start, end },
      hint,
      /[{[]$/.test(text.slice(end, lineEnd(text, end))) ? lineEnd(text, end) - 1 : lineEnd(text, end),
    );
  for (;;) {
    s.checkDepth(path.length, start, end);
    if (text[end] === "." && partEnd(s, end + 1) > end + 1)
      path.push(pendingEntry(s, end + 1, (end = partEnd(s, end + 1))));
    else if (text[end] === "[") {
      const close = bracketEnd(s, end);
      if (close < 0)
        return refuse("This path has a `[` that its line does not close", 'Write `list[0]` or `list[name == "web"]`.');
      const selector = s.context.parseEmbedded(
        s.context,
        { start: end + 1, end: close },
        s.nesting + path.length,
        s.key,
      );
      const isKey = selector.kind === "Template" || (selector.kind === "Literal" && typeof selector.value === "string");
      path.push(isKey ? pendingEntry(s, selector.start, selector.end) : { start: end, selector });
      end = close + 1;
    } else break;
  }
  const isWhole =
    verb === "override"
      ? isSeparatorAfter(text, end) || isBlockAfter(s, end)
      : restIsEmpty(text, end) || ",;}".includes(text.charAt(skipBlanks(text, end)));
  if (!isWhole) {
    return verb === "override"
      ? refuse("`override` needs a value", "Write `override path: value`, or `override path { … }`.")
      : refuse("`delete` takes one path, and no value", "Write `delete a.b` or `delete list[0]`.");
  }
  s.emit(T.Amend, start, start + verb.length, Expect.Member, { verb, path } satisfies Amendment);
  const last = path.findLast((step): step is PendingEntry => "key" in step) as PendingEntry;
  const whole = { ...last, start: pathStart, keyEnd: end };
  return verb === "override" ? readSeparator(s, start, whole) : s.emit(T.Key, pathStart, end, Expect.Operator, whole);
}

/** The offset of the `]` that matches the `[` at `start` on its line, or -1. */
function bracketEnd(s: Scanner, start: number): number {
  const { text } = s;
  for (let at = start, depth = 0; at >= 0 && at < text.length && !isLineEnd(text.charCodeAt(at));) {
    depth += text[at] === "[" ? 1 : text[at] === "]" ? -1 : 0;
    if (depth === 0) return at;
    at = isQuoteAt(text, at) ? stringEnd(s, at) : at + 1;
  }
  return -1;
}
