import { type Diagnostic, type Location, sourceOf } from "./diagnostic.js";
import { maskLine } from "./masking.js";
import { namesSecret } from "./secret-names.js";

export const MOST_DIAGNOSTICS_SHOWN = 100;
const MOST_RELATED_SHOWN = 20;
const EXCERPT_WIDTH = 120;
const LONGEST_SECRET = 4096;
const ABOUT_VALUES = new Set<Diagnostic["code"]>(["validation", "type", "env", "changed-kind", "duplicate-key"]);

type Paint = (text: string) => string;
export type Palette = Readonly<Record<"red" | "yellow" | "cyan" | "dim" | "bold", Paint>>;

const unpainted: Paint = (text) => text;
const NO_COLOURS: Palette = { red: unpainted, yellow: unpainted, cyan: unpainted, dim: unpainted, bold: unpainted };

/** Diagnostics as people read them: each with its line, the range underlined, and a hint. */
export function renderDiagnostics(diagnostics: readonly Diagnostic[], palette: Palette = NO_COLOURS): string {
  const shown = diagnostics.slice(0, MOST_DIAGNOSTICS_SHOWN).map((diagnostic) => render(diagnostic, palette));
  if (diagnostics.length > shown.length) shown.push(`… and ${diagnostics.length - shown.length} more`);
  return shown.join("\n\n");
}

/** For a stack: all in full if they fit, and otherwise the first in full and a line for as many others as fit. */
export function renderBriefly(diagnostics: readonly Diagnostic[], mostBytes: number): string {
  const whole = renderDiagnostics(diagnostics);
  const [first, ...others] = diagnostics.slice(0, MOST_DIAGNOSTICS_SHOWN);
  if (!first || Buffer.byteLength(whole) <= mostBytes) return whole;
  const start = Buffer.from(render(first, NO_COLOURS));
  const lines = [start.length <= mostBytes ? `${start.toString()}\n` : `${start.toString("utf8", 0, mostBytes)}…`];
  let bytes = start.length;
  for (const line of others.map((other) => headline(other, NO_COLOURS))) {
    if ((bytes += Buffer.byteLength(line) + 1) <= mostBytes) lines.push(line);
  }
  const rest = diagnostics.length - lines.length;
  if (rest > 0) lines.push(`… and ${rest} more. The error's \`message\` and \`diagnostics\` have them.`);
  return lines.join("\n");
}

function paintOf({ severity }: Diagnostic, palette: Palette): Paint {
  return severity === "error" ? palette.red : palette.yellow;
}

function headline(diagnostic: Diagnostic, palette: Palette): string {
  const { severity, code, message } = diagnostic;
  return `${palette.bold(place(diagnostic))}: ${paintOf(diagnostic, palette)(`${severity}[${code}]`)}: ${printable(message)}`;
}

function render(diagnostic: Diagnostic, palette: Palette): string {
  const { path, hint, related = [] } = diagnostic;
  const lines = [headline(diagnostic, palette), ...excerpt(diagnostic, paintOf(diagnostic, palette), palette.dim)];
  if (path) lines.push(`  ${palette.cyan("key:")} ${printable(path)}`);
  for (const other of related.slice(0, MOST_RELATED_SHOWN)) {
    lines.push(`  ${palette.cyan("see:")} ${place(other)}: ${printable(other.message)}`);
  }
  if (related.length > MOST_RELATED_SHOWN) lines.push(`  … and ${related.length - MOST_RELATED_SHOWN} more places`);
  if (hint) lines.push(`  ${palette.cyan("hint:")} ${printable(hint)}`);
  return lines.join("\n");
}

function place({ file, line, column }: Location): string {
  return `${printable(file)}:${line}:${column}`;
}

function excerpt(location: Diagnostic, paint: Paint, dim: Paint): string[] {
  const line = sourceOf(location)?.line(location.line);
  if (!line?.trim()) return [];
  const start = location.column - 1;
  const from = line.length > EXCERPT_WIDTH ? Math.max(0, start - EXCERPT_WIDTH / 3) : 0;
  const to = Math.min(line.length, from + EXCERPT_WIDTH);
  const end = Math.min(to, location.endLine === location.line ? location.endColumn - 1 : line.length);
  const isAboutSecret = ABOUT_VALUES.has(location.code) && namesSecret(location.path);
  // A minified file is one long line, of which only the part that is shown needs masking.
  const skipped = Math.max(0, from - LONGEST_SECRET);
  const text =
    line.slice(0, skipped) +
    maskLine(line.slice(skipped, to + LONGEST_SECRET), isAboutSecret ? start - skipped : undefined);
  const before = (from > 0 ? "…" : "") + printable(text.slice(from, start));
  const inside = printable(text.slice(start, end));
  const after = printable(text.slice(Math.max(start, end), to)) + (to < line.length ? "…" : "");
  const gutter = String(location.line).padStart(4);
  return [
    `${dim(`${gutter} |`)} ${before}${inside}${after}`,
    `${dim(`${" ".repeat(gutter.length)} |`)} ${" ".repeat(width(before))}${paint("^".repeat(width(inside) || 1))}`,
  ];
}

/** Text from a file, a variable or a database must not move the cursor or forge a line. */
export function printable(text: string): string {
  return text.replaceAll("\t", "  ").replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    return character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

/** The columns that a terminal gives the text. */
function width(text: string): number {
  let columns = 0;
  for (const character of text) {
    if (character < "\u0300") columns += 1;
    else if (/[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60]/.test(character)) columns += 2;
    else if (!/[\u0300-\u036f]|[\u200b-\u200d]|[\ufe00-\ufe0f]/.test(character)) columns += character.length;
  }
  return columns;
}
