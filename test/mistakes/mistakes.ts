/**
 * Reads the mistakes of the projects in `projects/`, and judges whether `check` has found one.
 *
 * `NAME.mistakes` holds those of the project `NAME`. They are model-labelled. Below `[FILE]`, each line is one edit of that
 * file, `KIND NAME: OLD ==> NEW`, in which `⏎` is a line end. A line starts with `missed` if `check` does not find it.
 */

import fs from "node:fs";
import path from "node:path";
import type { Diagnostic } from "../../src/index.js";

export interface Mistake {
  project: string;
  name: string;
  kind: string;
  isMissed: boolean;
  file: string;
  /** The whole file, with the mistake in it. */
  text: string;
  /** The first and last line that the edit wrote. A removal has none. */
  lines: [number, number] | undefined;
}

export const PROJECTS = ["shop", "helpdesk", "fleet"];

export const folderOf = (project: string) => path.join(import.meta.dirname, "projects", project);

const EDIT = /^(missed +)?(\S+) +(\S+): (.+?) ==>(?: (.+))?$/;
const lineCount = (text: string) => text.split("\n").length;

export function mistakesOf(project: string): Mistake[] {
  const rows = fs.readFileSync(path.join(import.meta.dirname, `${project}.mistakes`), "utf8").split("\n");
  let file = "";
  return rows.filter(Boolean).flatMap((row) => {
    if (row.startsWith("[")) {
      file = row.slice(1, -1);
      return [];
    }
    const [, missed, kind, name, old, written = ""] = EDIT.exec(row.replaceAll("⏎", "\v")) ?? [];
    if (!kind || !name || !old) throw new Error(`Not an edit: ${row}`);
    const parts = fs.readFileSync(path.join(folderOf(project), file), "utf8").split(old.replaceAll("\v", "\n"));
    if (parts.length !== 2) throw new Error(`${file} has the old text of ${name} ${parts.length - 1} times`);
    const replacement = written.replaceAll("\v", "\n");
    const first = lineCount(parts[0]!);
    const lines: Mistake["lines"] =
      kind === "removed" ? undefined : [first, first + lineCount(replacement.trimEnd()) - 1];
    return { project, name, kind, isMissed: Boolean(missed), file, text: parts.join(replacement), lines };
  });
}

/** A mistake is found by a diagnostic that stands at its line, or has a related place there. A removal is found by any. */
export function isFound({ file, lines }: Mistake, diagnostics: readonly Diagnostic[], folder: string): boolean {
  if (!lines) return diagnostics.length > 0;
  return diagnostics
    .flatMap((diagnostic) => [diagnostic, ...(diagnostic.related ?? [])])
    .some(
      (place) =>
        path.resolve(folder, place.file) === path.join(folder, file) &&
        place.line <= lines[1] &&
        place.endLine >= lines[0],
    );
}
