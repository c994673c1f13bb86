/** `# tusk-ignore CODE` silences a warning: on its own line, or on the next if the comment stands alone. */
import { type Diagnostic, sourceOf } from "./diagnostic.js";
import type { Source, Span } from "./source.js";

const IGNORE = /(?:#|\/\/|\/\*)\s*tusk-ignore\s(.*)/;

/** For each source, `line code` of what is silenced. */
const silenced = new WeakMap<Source, Set<string>>();

/**
 * Whoever reads a file calls this, since only a reader can tell a comment from text in a string.
 * @param comments called only if the file has the word
 * @param text the real text, where that of the source is blanked
 */
export function noteIgnores(source: Source, comments: () => Iterable<Span>, text = source.text): void {
  if (!text.includes("tusk-ignore")) return;
  const found = new Set<string>();
  for (const { start, end } of comments()) {
    const match = IGNORE.exec(text.slice(start, Math.min(end, start + 1000)));
    if (!match) continue;
    const { line, column } = source.position(start);
    const standsAlone = text.slice(start - column + 1, start).trim() === "";
    // A line that is commented out takes its own `tusk-ignore` with it.
    if (standsAlone && match.index > 0) continue;
    for (const code of match[1]?.match(/[\w-]+/g) ?? []) found.add(`${standsAlone ? line + 1 : line} ${code}`);
  }
  silenced.set(source, found);
}

/** An error is never silenced. */
export function isSilenced(diagnostic: Diagnostic): boolean {
  const source = diagnostic.severity === "warning" ? sourceOf(diagnostic) : undefined;
  return (source && silenced.get(source)?.has(`${diagnostic.line} ${diagnostic.code}`)) ?? false;
}
