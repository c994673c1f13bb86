/** Strings that are written over several lines: `"""`, `'''`, `<<<TAG` and `key: |`. */
import { watchHeap } from "../../source/heap.js";
import type { Span } from "../../source/source.js";
import {
  Char,
  codeAt,
  isLetterAt,
  isSpaceAt,
  lettersEnd,
  lineEnd,
  matchAt,
  nextLine,
  skipBlanks,
} from "./characters.js";
import type { Scanner } from "./scanner.js";
import { interpolationEnd, TemplateBuilder } from "./strings.js";

export function isTripleQuoteAt(text: string, offset: number): boolean {
  const quote = codeAt(text, offset);
  if (quote !== Char.Quote && quote !== Char.Apostrophe) return false;
  return codeAt(text, offset + 1) === quote && codeAt(text, offset + 2) === quote;
}

/** The offset after the closing quotes, or -1. Further quotes just before them belong to the text. */
export function tripleQuotedEnd(text: string, start: number): number {
  let end = text.indexOf(text.slice(start, start + 3), start + 3) + 3;
  if (end < 3) return -1;
  while (text[end] === text[start]) end++;
  return end;
}

export function readTripleQuoted(s: Scanner, start: number): number {
  const { text } = s;
  const quotes = text.slice(start, start + 3);
  const end = tripleQuotedEnd(text, start);
  if (end < 0) {
    return s.neverClosed("string", { start, end: start + 3 }, `Add the closing ${quotes}.`, text.length);
  }
  const raw = text.slice(start + 3, end - 3);
  let value = raw.replace(/\r\n?/g, "\n");
  if (isSpaceAt(text, skipBlanks(text, start + 3))) {
    const lines = value.split("\n").slice(1);
    if (lines.at(-1)?.trim() === "") lines.pop();
    value = dedent(lines);
  }
  if (quotes === '"""' && value.includes("\\\\")) {
    warnOfQuotedBackslashes(s, raw, start + 3);
    value = value.replaceAll("\\\\", "\\");
  }
  return s.value({ kind: "Literal", start, end, value });
}

/** In embedded JavaScript or JSON, `"a\\b"` needs both of its backslashes. */
function warnOfQuotedBackslashes(s: Scanner, raw: string, base: number): void {
  let quote: string | undefined;
  let suspect: number | undefined;
  for (let at = 0; at < raw.length; at++) {
    const character = raw[at];
    if (character === "\\") {
      if (raw[++at] === "\\" && quote) suspect ??= base + at - 1;
    } else if (character === quote && suspect !== undefined) {
      const hint = "Use ''' in place of \"\"\" to keep every backslash.";
      s.warn("suspicious-escape", "These two backslashes become one", { start: suspect, end: suspect + 2 }, hint);
      return;
    } else if (character === quote || character === "\n" || character === "\r") quote = suspect = undefined;
    else if (character === '"' || character === "'") quote ??= character;
  }
}

export function commonIndent(lines: readonly string[]): number {
  let least = Infinity;
  for (const line of lines) {
    const indent = skipBlanks(line, 0);
    if (indent < line.length) least = Math.min(least, indent);
  }
  return least;
}

function dedent(lines: readonly string[]): string {
  const indent = commonIndent(lines);
  return lines.map((line) => line.slice(indent)).join("\n");
}

/** The lines of `<<<TAG`, and the offset after the closing tag; undefined if there is none. */
export function heredocExtent(
  text: string,
  start: number,
  tag: string = text.slice(start + 3, lettersEnd(text, start + 3)),
): { lines: Span[]; end: number } | undefined {
  const lines: Span[] = [];
  for (let line = nextLine(text, start); line < text.length; line = nextLine(text, line)) {
    const first = skipBlanks(text, line);
    const end = first + tag.length;
    if (text.startsWith(tag, first) && /^\s*(?:$|[,;)\]}])/.test(text.slice(end, lineEnd(text, end))))
      return { lines, end };
    lines.push({ start: line, end: lineEnd(text, line) });
  }
  return undefined;
}

export function isHeredocAt(text: string, offset: number): boolean {
  return codeAt(text, offset) === Char.Less && text.startsWith("<<<", offset) && isLetterAt(text, offset + 3);
}

const OTHER_HEREDOC = /<<[<~-]?(["']?)([A-Za-z_]\w*)\1(?=[ \t]*[\r\n])/y;

/** `<<TAG`, `<<~TAG` and their like. As text, the lines below would be read as entries. */
export function refuseOtherHeredoc(s: Scanner, start: number): number | undefined {
  const [opening, , tag] = matchAt(OTHER_HEREDOC, s.text, start) ?? [];
  if (!opening || isHeredocAt(s.text, start)) return undefined;
  const span = { start, end: start + opening.length };
  const hint = `Write \`<<<${tag}\`, which interpolates \`\${…}\`, or put the lines between ''' and '''.`;
  return s.refuse(
    `\`${opening}\` does not open a string`,
    span,
    hint,
    heredocExtent(s.text, start, tag)?.end ?? s.text.length,
  );
}

export function readHeredoc(s: Scanner, start: number): number {
  const { text } = s;
  const opening = { start, end: lettersEnd(text, start + 3) };
  const tag = text.slice(start + 3, opening.end);
  const extent = heredocExtent(text, start);
  if (!extent) return s.neverClosed("string", opening, `End it with ${tag} on a line of its own.`, text.length);
  if (!isSpaceAt(text, skipBlanks(text, opening.end))) {
    return s.refuse(
      `Nothing may follow <<<${tag} on its line`,
      opening,
      "Start the text on the next line.",
      extent.end,
    );
  }
  const indent = commonIndent(extent.lines.map((line) => s.context.source.slice(line)));
  const parts = new TemplateBuilder();
  let at = 0;
  for (const line of extent.lines) {
    if (at > 0 && at < line.start) parts.addText("\n");
    for (at = Math.max(at, Math.min(line.start + indent, line.end)); at < line.end;) {
      watchHeap(s.context.source, at);
      if (text.startsWith("${", at)) {
        const end = interpolationEnd(s, at);
        if (end < 0 || end > extent.end) {
          return s.neverClosed("interpolation", { start: at, end: at + 2 }, "Add the `}`.", extent.end);
        }
        at = parts.addInterpolation(s, at, end);
      } else {
        if (text.startsWith("\\${", at)) at++;
        const from = at++;
        while (at < line.end && codeAt(text, at) !== Char.Dollar && codeAt(text, at) !== Char.Backslash) at++;
        parts.addText(text.slice(from, at));
      }
    }
  }
  return s.value(parts.toNode(start, extent.end));
}

/** `|` or `|-`, and the lines below that are deeper than the key. */
export function readLiteralBlock(s: Scanner, start: number): number {
  const { text } = s;
  const keepsLineEnd = text[start + 1] !== "-";
  const markEnd = start + (keepsLineEnd ? 1 : 2);
  const commentStart = skipBlanks(text, markEnd);
  let end = lineEnd(text, start);
  if (commentStart < end) s.context.comments.push({ start: commentStart, end, text: text.slice(commentStart, end) });

  const lines: string[] = [];
  let written = 0;
  for (let line = nextLine(text, start); line < text.length; line = nextLine(text, line)) {
    const first = skipBlanks(text, line);
    const blank = isSpaceAt(text, first);
    if (!blank && first - line <= s.column) break;
    lines.push(text.slice(line, lineEnd(text, first)));
    if (!blank) [written, end] = [lines.length, lineEnd(text, first)];
  }
  if (written === 0) {
    const hint = 'Indent the text below it, or write "|" for the character.';
    s.warn(
      "ambiguous-word",
      "This `|` starts a block with no lines, so the value is empty",
      { start, end: markEnd },
      hint,
    );
  }
  const value = dedent(lines.slice(0, written)) + (keepsLineEnd && written > 0 ? "\n" : "");
  return s.value({ kind: "Literal", start, end, value });
}
