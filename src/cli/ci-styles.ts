/** Formats diagnostics for CI services: GitHub annotations and SARIF. */
import { isAbsolute, relative, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { Diagnostic, Location } from "../source/diagnostic.js";
import { printable } from "../source/render.js";
import { withValueMarks } from "../source/value-marks.js";
import { version } from "./version.js";

/** Workflow commands of GitHub Actions, one a line. */
export function github(diagnostics: readonly Diagnostic[]): string {
  return withValueMarks(diagnostics).map(annotation).join("\n");
}

function annotation(diagnostic: Diagnostic): string {
  const { severity, code, file, line, column, endLine, endColumn, related = [] } = diagnostic;
  // GitHub takes columns only within one line.
  const columns = line === endLine ? { col: column, endColumn } : {};
  const properties = Object.entries({ file: portable(file), line, endLine, ...columns, title: code }).map(
    ([name, value]) => `${name}=${String(value).replace(/[%\r\n:,]/g, encodeURIComponent)}`,
  );
  const lines = [
    ...sentences(diagnostic),
    ...related.map((other) => `See ${other.file}:${other.line}: ${other.message}`),
  ];
  return `::${severity} ${properties.join(",")}::${lines.map(printable).join("\n").replace(/[%\n]/g, encodeURIComponent)}`;
}

/** A SARIF 2.1.0 log. */
export function sarif(diagnostics: readonly Diagnostic[]): string {
  const codes = [...new Set(diagnostics.map(({ code }) => code))];
  const results = withValueMarks(diagnostics).map((diagnostic) => ({
    ruleId: diagnostic.code,
    ruleIndex: codes.indexOf(diagnostic.code),
    level: diagnostic.severity,
    message: { text: sentences(diagnostic).join("\n") },
    locations: [sarifLocation(diagnostic)],
    relatedLocations: diagnostic.related?.map((other, id) => ({
      id,
      message: { text: other.message },
      ...sarifLocation(other),
    })),
  }));
  const driver = { name: "tusk", version, rules: codes.map((id) => ({ id })) };
  const runs = [{ tool: { driver }, columnKind: "utf16CodeUnits", results }];
  return JSON.stringify({ $schema: "https://json.schemastore.org/sarif-2.1.0.json", version: "2.1.0", runs }, null, 2);
}

function sarifLocation({ file, line, column, endLine, endColumn }: Location): object {
  const path = portable(file);
  const uri = isAbsolute(path) ? pathToFileURL(path).href : path.split("/").map(encodeURIComponent).join("/");
  const region = { startLine: line, startColumn: column, endLine, endColumn };
  return { physicalLocation: { artifactLocation: { uri }, region } };
}

function sentences({ message, hint }: Diagnostic): string[] {
  return hint ? [message, hint] : [message];
}

/**
 * The path from the working folder, with `/`, which is how CI services name a file. A file outside it gets its absolute
 * path.
 */
function portable(file: string): string {
  const keys = relative("", file).split(sep);
  return keys[0] === ".." ? resolve(file) : keys.join("/");
}
