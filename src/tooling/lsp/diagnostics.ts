import { type Diagnostic, DiagnosticSeverity } from "vscode-languageserver";
import type { Location } from "../../source/diagnostic.js";
import { rangeOfLocation } from "./positions.js";
import type { FileId } from "./view.js";
import type { Workspace } from "./workspace.js";

/** Beyond this many in one file, an editor slows down and nobody reads them. */
const MOST_IN_A_FILE = 1000;

/** For every open buffer, and every other file of their documents that has a problem. */
export function diagnose(workspace: Workspace): Map<FileId, Diagnostic[]> {
  const found = new Map<FileId, Diagnostic[]>([...workspace.buffers.keys()].map((id) => [id, []]));
  const seen = new Set<string>();
  for (const view of workspace.openViews()) {
    const rangeOf = (location: Location): Diagnostic["range"] =>
      rangeOfLocation(view.sourceOf(location.file), location);
    for (const diagnostic of view.analysis.diagnostics) {
      const { file, line, column, severity, code, message, hint, related } = diagnostic;
      const id = view.idOf(file);
      const list = found.get(id) ?? [];
      const identity = `${id}:${line}:${column}:${code}:${message}`;
      if (list.length >= MOST_IN_A_FILE || seen.has(identity)) continue;
      seen.add(identity);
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
  }
  return found;
}
