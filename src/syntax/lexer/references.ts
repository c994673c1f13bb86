/** `@a.b`, where its end is known, so that it needs no tokens. The short cuts for strings and plain lines use it. */
import type { Expression, Name, PathStep } from "../ast.js";
import { lettersEnd } from "./characters.js";
import type { Scanner } from "./scanner.js";

/** A word that starts like `true`, `false`, `null` or `nil` is left to the long way. */
export const REFERENCE = String.raw`(?![Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss]|[Nn][UuIi][Ll])[@$]?[A-Za-z_]\w*(?:\.\w+){0,32}`;
export const SIMPLE_HOLE = String.raw`\$\{${REFERENCE}\}`;

export function referenceAt(s: Scanner, start: number): Expression {
  const { text } = s;
  const first = text[start];
  const sigil = first === "@" || first === "$" ? first : "";
  let end = lettersEnd(text, start + sigil.length);
  const head: Name = { kind: "Name", start, end, sigil, name: s.sharedKey(text.slice(start + sigil.length, end)) };
  if (text.charCodeAt(end) !== 0x2e) return head;
  const steps: PathStep[] = [];
  for (let dot = end; text.charCodeAt(dot) === 0x2e; dot = end) {
    end = lettersEnd(text, dot + 1);
    steps.push({ kind: "Key", start: dot, end, key: s.sharedKey(text.slice(dot + 1, end)), optional: false });
  }
  return { kind: "Path", start, end, head, steps: steps.slice() };
}
