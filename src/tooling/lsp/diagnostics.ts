import { type Diagnostic, DiagnosticSeverity } from "vscode-languageserver";
import type { Location } from "../../source/diagnostic.js";
import { withValueMarks } from "../../source/value-marks.js";
import { rangeOfLocation } from "./positions.js";
import type { FileId, View } from "./view.js";
import type { Workspace } from "./workspace.js";

/** The diagnostics of one document, by file. */
export type Findings = Map<FileId, Diagnostic[]>;

/** Beyond this many in one file, an editor slows down and nobody reads them. */
const MOST_IN_A_FILE = 1000;

export function diagnosticsOf(view: View, workspace: Workspace): Findings {
  const found: Findings = new Map();
  const rangeOf = (location: Location): Diagnostic["range"] => rangeOfLocation(view.sourceOf(location.file), location);
  for (const diagnostic of withValueMarks(view.analysis.diagnostics)) {
    const { file, severity, code, message, hint, related } = diagnostic;
    const id = view.idOf(file);
    const list = found.get(id) ?? [];
    found.set(id, list);
    list.push({
      range: rangeOf(diagnostic),
      severity: severity === "error" ? DiagnosticSeverity.Error : DiagnosticSeverity.Warning,
      code,
      source: "tusk",
      message: hint ? `${message}\n${hint}` : message,
      ...(related && {
        relatedInformation: related.map((other) => ({
          message: other.message,
          location: { uri: workspace.uriOf(view.idOf(other.file)), range: rangeOf(other) },
        })),
      }),
    });
  }
  return found;
}

/** Identifies a diagnostic by its position, code and message. The hint is left out. */
export function diagnosticKey({ range: { start }, code, message }: Diagnostic): string {
  const text = typeof message === "string" ? message : message.value;
  return `${start.line}:${start.character}:${code}:${text.split("\n", 1)[0]}`;
}

/**
 * What the editor shows: a list for every open buffer, and for every other file of their documents that has a problem.
 */
export function merged(workspace: Workspace, documents: readonly Findings[]): Findings {
  const all: Findings = new Map([...workspace.buffers.keys()].map((id) => [id, []]));
  const seen = new Set<string>();
  const add = (id: FileId, diagnostic: Diagnostic): void => {
    const list = all.get(id) ?? [];
    if (list.length >= MOST_IN_A_FILE) return;
    const identity = `${id}:${diagnosticKey(diagnostic)}`;
    if (seen.size < seen.add(identity).size) all.set(id, list).get(id)?.push(diagnostic);
  };
  for (const [id, diagnostics] of documents.flatMap((findings) => [...findings]))
    for (const diagnostic of diagnostics) add(id, diagnostic);
  return all;
}
