/**
 * The protocol counts lines and UTF-16 code units from 0. A source never holds a byte-order mark, but some editors
 * keep it in their buffer, where it takes up the first column.
 */
import type { Position, Range } from "vscode-languageserver";
import type { Location } from "../../source/diagnostic.js";
import type { Source, Span } from "../../source/source.js";

const marked = new WeakSet<Source>();

export function withoutMark(text: string): string {
  return text.startsWith("\ufeff") ? text.slice(1) : text;
}

/** Records whether the editor's text of a source starts with a byte-order mark. */
export function noteMark(source: Source, buffer: string | undefined): Source {
  if (buffer?.startsWith("\ufeff")) marked.add(source);
  else marked.delete(source);
  return source;
}

function positionOf(source: Source | undefined, line: number, column: number): Position {
  return { line: line - 1, character: line === 1 && source && marked.has(source) ? column : column - 1 };
}

export function rangeOf(source: Source, span: Span): Range {
  const [start, end] = [source.position(span.start), source.position(span.end)];
  return { start: positionOf(source, start.line, start.column), end: positionOf(source, end.line, end.column) };
}

export function rangeOfLocation(source: Source | undefined, { line, column, endLine, endColumn }: Location): Range {
  return { start: positionOf(source, line, column), end: positionOf(source, endLine, endColumn) };
}
