import type { Site, Source } from "./source.js";

export type ErrorCode =
  | "encoding"
  | "syntax"
  | "unknown-name"
  | "unknown-key"
  | "unknown-operator"
  | "argument"
  | "type"
  | "cycle"
  | "env"
  | "import"
  | "permission"
  | "validation"
  | "database"
  | "cache"
  | "network"
  | "file"
  | "function"
  | "directive"
  | "limit"
  | "async"
  | "unsupported";

export type WarningCode =
  | "ambiguous-word"
  | "duplicate-key"
  | "literal-dollar"
  | "literal-operator"
  | "lossy-number"
  | "suspicious-escape"
  | "no-request"
  | "unknown-directive"
  | "ignored-directive"
  | "ignored-setting"
  | "literal-secret"
  | "weak-key"
  | "env-boolean"
  | "sql-injection"
  | "lost-keys"
  | "near-miss"
  | "unused-variable"
  | "changed-kind"
  | "no-effect"
  | "never-equal"
  | "null-match"
  | "literal-braces"
  | "far-name";

/** Lines and columns count from 1, in UTF-16 code units. The end is exclusive. */
export interface Location {
  file: string;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
}

export interface Related extends Location {
  message: string;
}

export interface Diagnostic extends Location {
  severity: "error" | "warning";
  code: ErrorCode | WarningCode;
  message: string;
  /** The key whose value was being worked out, such as `database.port`. */
  path?: string;
  hint?: string;
  related?: Related[];
}

export interface RelatedSite extends Site {
  message: string;
  /** The value that the diagnostic is about is written here, or a part of it. */
  givesValue?: true;
}

export interface Details {
  path?: string | undefined;
  hint?: string | undefined;
  related?: readonly RelatedSite[] | undefined;
  mark?: Mark | undefined;
}

// Diagnostics stay plain data that can be serialised, so the text that they point into is kept beside them.
const sources = new WeakMap<Location, Source>();

export function sourceOf(location: Location): Source | undefined {
  return sources.get(location);
}

/**
 * A detail that a diagnostic's code does not give, for other parts of Tusk. `declared-type`: a value does not fit its
 * declared type. `unbalanced`: a bracket, string or comment lacks its other end.
 */
export type Mark = "declared-type" | "unbalanced";

const marks = new WeakMap<Diagnostic, Mark>();

export function markOf(diagnostic: Diagnostic): Mark | undefined {
  return marks.get(diagnostic);
}

const valuePlaces = new WeakSet<Related>();

/** True for a related place that gave the value which the diagnostic is about. */
export function givesValue(place: Related): boolean {
  return valuePlaces.has(place);
}

function locateRelated(site: RelatedSite): Related {
  const place = { message: site.message, ...locate(site) };
  if (site.givesValue) valuePlaces.add(place);
  return place;
}

export function locate({ source, span }: Site): Location {
  const { line, column } = source.position(span.start);
  const end = source.position(span.end);
  return { file: source.name, line, column, endLine: end.line, endColumn: end.column };
}

/** `file:line:column` */
export function describeSite(site: Site): string {
  const { file, line, column } = locate(site);
  return `${file}:${line}:${column}`;
}

export function error(code: ErrorCode, message: string, site: Site, details: Details = {}): Diagnostic {
  return create("error", code, message, site, details);
}

export function warning(code: ErrorCode | WarningCode, message: string, site: Site, details: Details = {}): Diagnostic {
  return create("warning", code, message, site, details);
}

function create(
  severity: Diagnostic["severity"],
  code: Diagnostic["code"],
  message: string,
  site: Site,
  { path, hint, related, mark }: Details,
): Diagnostic {
  const diagnostic: Diagnostic = { severity, code, message, ...locate(site) };
  if (path) diagnostic.path = path;
  if (hint) diagnostic.hint = hint;
  if (related?.length) diagnostic.related = related.map(locateRelated);
  if (mark) marks.set(diagnostic, mark);
  sources.set(diagnostic, site.source);
  return diagnostic;
}

/** A copy with some fields changed, which keeps the source and the mark. */
export function restated(diagnostic: Diagnostic, changes: Partial<Diagnostic>): Diagnostic {
  const other = { ...diagnostic, ...changes };
  const source = sourceOf(diagnostic);
  if (source) sources.set(other, source);
  const mark = markOf(diagnostic);
  if (mark) marks.set(other, mark);
  return other;
}

/** Sorts by position within each file, keeps files in the order of their first diagnostic, and drops repeats. */
export function inSourceOrder(diagnostics: Iterable<Diagnostic>): Diagnostic[] {
  const files = new Map<string, Map<string, Diagnostic>>();
  for (const diagnostic of diagnostics) {
    const { file, line, column, code, message } = diagnostic;
    const distinct = files.get(file) ?? new Map<string, Diagnostic>();
    const identity = `${line}:${column}:${code}:${message}`;
    if (!distinct.has(identity)) distinct.set(identity, diagnostic);
    files.set(file, distinct);
  }
  return [...files.values()].flatMap((distinct) =>
    [...distinct.values()].sort((a, b) => a.line - b.line || a.column - b.column),
  );
}
