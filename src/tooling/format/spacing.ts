/** How tokens are written within a line. */
import type { Entry } from "../../syntax/ast.js";
import { commonIndent } from "../../syntax/lexer/block-strings.js";
import * as T from "../../syntax/tokens.js";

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

/** A key's token also holds its separator and declared type, or the `]` of a section. */
export function respaced(text: string, { tokenType, startOffset, end, payload }: T.Token): string {
  if (tokenType === T.Section) return "[";
  if (tokenType !== T.Key) return text.slice(startOffset, end);
  const { keyEnd } = payload as Entry;
  const marks = text.slice(keyEnd, end).replace(/\s+/g, "");
  return text.slice(startOffset, keyEnd) + marks.replace(/^:(?=.)/, ": ").replace(/\+?=$/, " $&");
}

/** Moves the lines of a `|` block, which must stay deeper than their key. */
export function reindented(block: string, indent: number): string {
  const parts = block.split(/(\r\n?|\n)/);
  const isLine = (index: number): boolean => index > 0 && index % 2 === 0;
  const common = commonIndent(parts.filter((_, index) => isLine(index)));
  return parts
    .map((part, index) => (!isLine(index) ? part : part.length > common ? " ".repeat(indent) + part.slice(common) : ""))
    .join("");
}
