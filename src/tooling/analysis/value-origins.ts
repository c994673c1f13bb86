/**
 * Adds related locations to a diagnostic. A wrong value fails where it is used, but is usually fixed where it is
 * defined.
 */
import { type Diagnostic, locate, type Related, restated, sourceOf } from "../../source/diagnostic.js";
import type { Source } from "../../source/source.js";
import type { EntryTarget, LocalTarget, NameReference, ReferenceTarget } from "./types.js";

const ABOUT_A_VALUE = new Set<Diagnostic["code"]>([
  "type",
  "argument",
  "unknown-operator",
  "unknown-key",
  "env-boolean",
]);
const MOST_PLACES = 3;

export function withValueOrigins(
  diagnostics: readonly Diagnostic[],
  references: () => readonly NameReference[],
): Diagnostic[] {
  let byLine: Map<Source, Map<number, NameReference[]>> | undefined;
  return diagnostics.map((diagnostic) => {
    const source = sourceOf(diagnostic);
    if (!source || diagnostic.related || !ABOUT_A_VALUE.has(diagnostic.code)) return diagnostic;
    byLine ??= indexed(references());
    const related = (byLine.get(source)?.get(diagnostic.line) ?? [])
      .filter((reference) => isOperand(reference, diagnostic))
      .flatMap(({ targets }) => originOf(targets, diagnostic) ?? [])
      .slice(0, MOST_PLACES);
    return related.length > 0 ? restated(diagnostic, { related }) : diagnostic;
  });
}

function indexed(references: readonly NameReference[]): Map<Source, Map<number, NameReference[]>> {
  const bySource = new Map<Source, Map<number, NameReference[]>>();
  for (const reference of references) {
    const { source, span } = reference.site;
    const lines = bySource.get(source) ?? new Map<number, NameReference[]>();
    const { line } = source.position(span.start);
    const onLine = lines.get(line) ?? [];
    // This caps the work for each diagnostic on a line with very many names, as in a minified file.
    if (onLine.length < 64) onLine.push(reference);
    bySource.set(source, lines.set(line, onLine));
  }
  return bySource;
}

/**
 * True if the reference lies in the failed expression, or is the receiver of an unknown method. In `a.b`, only `b`
 * counts.
 */
function isOperand({ site }: NameReference, { code, line, column, endLine, endColumn }: Diagnostic): boolean {
  const own = locate(site);
  if (code === "unknown-operator") return own.endColumn === column;
  const isInside = own.column >= column && (endLine > line || own.endColumn <= endColumn);
  return isInside && !/^\.[\w-]+(?![\w(-])/.test(site.source.text.slice(site.span.end, site.span.end + 80));
}

function originOf(targets: readonly ReferenceTarget[], { file, line, path = "" }: Diagnostic): Related | undefined {
  const written = targets.filter((each): each is EntryTarget | LocalTarget => "site" in each);
  // A name in a template has a target in each block that extends it. Prefer the one in the block that the diagnostic is
  // about.
  const beside = path.slice(0, path.lastIndexOf(".") + 1);
  const target =
    written.findLast((each) => each.kind === "entry" && each.path === beside + each.name) ?? written.at(-1);
  if (!target || (target.kind === "entry" && target.node.value.kind === "Function")) return undefined;
  const location = locate(target.site);
  if (location.file === file && location.line === line) return undefined;
  return { message: `\`${target.kind === "entry" ? target.path : target.name}\` is given here`, ...location };
}
