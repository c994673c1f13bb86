import { type Diagnostic, givesValue, inSourceOrder, type Location } from "./diagnostic.js";

/**
 * The diagnostics, followed by a copy of each at every other line that gave its value. A code review shows only the
 * changed lines, and an editor only the open file, so a related place alone would be missed there.
 */
export function withValueMarks(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const identity = ({ file, line }: Location, message: string): string => `${file}:${line}:${message}`;
  const marked = new Set(diagnostics.map((each) => identity(each, each.message)));
  const marks = diagnostics.flatMap((diagnostic) => {
    const { file, line, column, endLine, endColumn, message, related = [] } = diagnostic;
    const failure = { file, line, column, endLine, endColumn, message: "It fails here" };
    return related.filter(givesValue).flatMap((place) => {
      // `--set`, the `values` option and variables are in no file.
      if (/^<(values|env .*)>$/.test(place.file) || marked.has(identity(place, message))) return [];
      marked.add(identity(place, message));
      return { ...diagnostic, ...place, message, related: [failure] };
    });
  });
  return [...diagnostics, ...inSourceOrder(marks)];
}
