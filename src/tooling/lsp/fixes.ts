/** Quick fixes, from the hints that name what to write. */
import { type CodeAction, CodeActionKind, type Diagnostic, type Range } from "vscode-languageserver";
import type { TextDocument } from "vscode-languageserver-textdocument";
import type { Span } from "../../source/source.js";
import { nearest } from "../../source/suggest.js";

const SUGGESTION = /Did you mean `([^`]+)`\?/;
const ENTRY_OR_TEXT = /Write `([^`]+)` for the entry, or ("[^"]+") for the text\./;
const PATH = /[\p{L}\p{M}\p{N}_-]+(?:\.[\p{L}\p{M}\p{N}_-]+)*/gu;

export function fixesFor(document: TextDocument, diagnostics: readonly Diagnostic[], range: Range): CodeAction[] {
  return diagnostics
    .filter(({ range: { start, end } }) => start.line <= range.end.line && end.line >= range.start.line)
    .flatMap((diagnostic) => {
      const from = document.offsetAt(diagnostic.range.start);
      const message = typeof diagnostic.message === "string" ? diagnostic.message : "";
      const changes = changesFor(document.getText(diagnostic.range), message);
      return changes.map(({ start, end, newText }) => {
        const changed = { start: document.positionAt(from + start), end: document.positionAt(from + end) };
        return {
          title: `Change to ${newText}`,
          kind: CodeActionKind.QuickFix,
          diagnostics: [diagnostic],
          isPreferred: changes.length === 1,
          edit: { changes: { [document.uri]: [{ range: changed, newText }] } },
        };
      });
    });
}

function changesFor(text: string, message: string): (Span & { newText: string })[] {
  const [, ...readings] = ENTRY_OR_TEXT.exec(message) ?? [];
  if (readings.length > 0) return readings.map((newText) => ({ start: 0, end: text.length, newText }));

  // The diagnostic may cover a whole call or entry. Find the dotted name in it that the suggestion replaces.
  const meant = SUGGESTION.exec(message)?.[1]?.replace(/^[@$#]/, "");
  if (!meant || meant.match(PATH)?.[0] !== meant) return [];
  const length = meant.split(".").length;
  const candidates = new Map<string, number>();
  for (const { 0: path, index } of text.slice(0, 1000).matchAll(PATH)) {
    const parts = path.split(".");
    let start = index;
    for (const [first, part] of parts.entries()) {
      const written = parts.slice(first, first + length).join(".");
      if (!candidates.has(written) && nearest(written, [meant])) candidates.set(written, start);
      start += part.length + 1;
    }
  }
  const written = nearest(meant, candidates.keys()) ?? [...candidates.keys()][0] ?? "";
  const start = candidates.get(written);
  return start === undefined ? [] : [{ start, end: start + written.length, newText: meant }];
}
