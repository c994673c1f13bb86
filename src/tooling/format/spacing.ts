/** How tokens are written within a line. */
import type { DeclaredType, Entry, Expression } from "../../syntax/ast.js";
import { commonIndent } from "../../syntax/lexer/block-strings.js";
import * as T from "../../syntax/tokens.js";

const LINE_END = /(\r\n?|\n)/;

/** Whether a space stands between two tokens of one line. */
export function isSpaced(text: string, left: T.Token, right: T.Token): boolean {
  const [before, after] = [left.tokenType, right.tokenType];
  const wasSpaced = left.end < right.startOffset;
  if (before === T.Dash) return true;
  // After a space, `#fff` and `//host` would be comments, and `:=` would lose its warning.
  if (after === T.Value && /^(?:[#=]|\/[/*])/.test(text.slice(right.startOffset, right.startOffset + 2)))
    return wasSpaced;
  // `- 1` is not the literal `-1`, and the dot of `1 .a` is not a decimal point.
  if (before === T.Prefix) return left.payload === "-" && wasSpaced;
  if (after === T.Property) return before === T.Value && wasSpaced;
  if (after === T.CallOpen) return [T.If, T.For, T.Catch].includes(before) && text[left.startOffset] !== "@";
  if (after === T.BraceClose) return before !== T.BraceOpen && before !== T.BlockOpen;
  return !(
    [T.ListOpen, T.IndexOpen, T.GroupOpen, T.CallOpen, T.Section, T.KeyPart, T.Ellipsis, T.Fallback].includes(before) ||
    [T.Comma, T.Semicolon, T.BracketClose, T.ParenClose, T.IndexOpen, T.Fallback].includes(after)
  );
}

/**
 * The token's text with normal spacing. A key's token also holds its separator and declared type, or the `]` of a
 * section.
 * @param indent the indentation for the further lines of a type
 */
export function respaced(text: string, { tokenType, startOffset, end, payload }: T.Token, indent: number): string {
  if (tokenType === T.Section) return "[";
  const node = tokenType === T.Value ? (payload as Expression) : undefined;
  if (node?.kind === "Type") return respacedType(text, node.type, indent);
  if (tokenType !== T.Key) return text.slice(startOffset, end);
  const { keyEnd, type } = payload as Entry;
  const key = text.slice(startOffset, keyEnd);
  // In `kind: "tcp"`, the literal type is also the value and belongs to the next token, so it is not written here.
  if (type && type.end <= end) return `${key}: ${respacedType(text, type, indent)}${type.end < end ? " =" : ""}`;
  return key + text.slice(keyEnd, end).replace(/\s+/g, "").replace(/\+?=$/, " $&");
}

/** Keeps the spelling of each option, and the lines of a union. */
function respacedType(text: string, type: DeclaredType, indent: number): string {
  const between = (from: number, to: number): string =>
    text
      .slice(from, to)
      .split(LINE_END)
      .map((part, index) => (index % 2 === 1 ? part : respacedMarks(part)))
      .join("")
      .replace(/ ?(\r\n?|\n)\s*/g, `$1${" ".repeat(indent)}`);
  let spelling = "";
  let at = type.start;
  for (const { start, end } of leavesOf(type)) {
    spelling += between(at, start) + text.slice(start, end);
    at = end;
  }
  return (spelling + between(at, type.end)).trimStart();
}

/** The bars and brackets between two options on one line, and the comment that may end it. */
function respacedMarks(line: string): string {
  const [, marks = "", comment] = /^([^#/]*)(.*)$/s.exec(line) ?? [];
  const spaced = marks.replace(/\s+/g, "").replaceAll("|", " | ");
  return comment ? `${spaced.trimEnd()} ${comment.trimEnd()}` : spaced;
}

function leavesOf(type: DeclaredType): DeclaredType[] {
  return type.name === "union" ? type.options.flatMap(leavesOf) : [type];
}

/** Moves the lines of a `|` block, which must stay deeper than their key. */
export function reindented(block: string, indent: number): string {
  const parts = block.split(LINE_END);
  const isLine = (index: number): boolean => index > 0 && index % 2 === 0;
  const common = commonIndent(parts.filter((_, index) => isLine(index)));
  return parts
    .map((part, index) => (!isLine(index) ? part : part.length > common ? " ".repeat(indent) + part.slice(common) : ""))
    .join("");
}
