import type { ScriptPosition } from "../../evaluate/host/adapters/javascript.js";
import type { Site } from "../../source/source.js";

/** These start their text on the next line. */
const OPENS_A_BLOCK = /^(?:(?:"""|''')[ \t]*[\r\n]|<<<|\|)/;
const OPENING_QUOTES = /^(?:"""|'''|["'`])?/;

/** Maps a line and column in a script to the matching span of the string literal that holds the script. */
export function siteWithin(literal: Site, script: string, { line, column }: ScriptPosition): Site {
  const { source, span } = literal;
  const written = source.slice(span);
  const lines = script.split("\n");
  const starts = [
    OPENING_QUOTES.exec(written)?.[0].length ?? 0,
    ...Array.from(written.matchAll(/\r\n?|\n/g), (match) => match.index + match[0].length),
  ].slice(OPENS_A_BLOCK.test(written) ? 1 : 0);
  // `\n` as an escape starts a line in the script, but not in the file.
  if (starts.length < script.trimEnd().split("\n").length) return literal;

  const index = Math.min(line, lines.length, starts.length) - 1;
  const start = starts[index];
  if (start === undefined) return literal;
  const row = written.slice(start, starts[index + 1]).trimEnd();
  const code = lines[index] ?? "";
  const indent = (text: string): number => text.length - text.trimStart().length;
  const isVerbatim = row.trimStart().startsWith(code.trim());
  const length = isVerbatim ? code.trim().length : row.trimStart().length;
  const skipped = isVerbatim ? Math.max(0, Math.min(column - 1 - indent(code), length - 1)) : 0;
  const from = span.start + start + indent(row);
  return { source, span: { start: from + skipped, end: from + length } };
}

/** What is thrown has a position only if it is an `Error`. With a single `throw` there is little doubt. */
export function onlyThrowIn(script: string): ScriptPosition | undefined {
  const [only, other] = script.matchAll(/\bthrow\b/g);
  if (!only || other) return undefined;
  const before = script.slice(0, only.index).split("\n");
  return { line: before.length, column: (before.at(-1)?.length ?? 0) + 1 };
}
