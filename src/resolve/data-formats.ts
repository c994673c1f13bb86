/** Reads JSON, YAML, TOML and Java properties as plain data, for imports and for the operators that parse text. */
import { onFirstUse } from "../source/dependency.js";
import type { Diagnostic } from "../source/diagnostic.js";
import { noteIgnores } from "../source/ignores.js";
import type { Limits } from "../source/limits.js";
import type { Source } from "../source/source.js";
import { type Data, DataError, type DataFormat } from "./data/data.js";
import type { Layout } from "./data/layout.js";
import { Notes } from "./data/notes.js";

export { type Data, DataError, type DataFormat };

const readers = onFirstUse(
  "the readers of JSON, YAML and TOML",
  () => require("./data/readers.js") as typeof import("./data/readers.js"),
);

/** The readers recurse, so this holds however far the `nesting` limit is raised. */
const DEEPEST = 400;

/** Keys keep their order, integers stay exact and dates become ISO text. Throws a `DataError`. */
export function parseData(text: string, format: DataFormat, limits: Limits, layout?: Layout): Data {
  try {
    return readers().READERS[format](text, { ...limits, nesting: Math.min(limits.nesting, DEEPEST) }, layout);
  } catch (thrown) {
    if (!(thrown instanceof DataError && thrown.limit === "nesting" && limits.nesting > DEEPEST)) throw thrown;
    throw new DataError(`Data cannot be nested more than ${DEEPEST} levels deep`, thrown.offset);
  }
}

/** The warnings about a file that `parseData` has read. Its `# tusk-ignore` comments take effect too. */
export function warningsOf(source: Source, format: DataFormat, data: Data, layout: Layout): Diagnostic[] {
  const { commentsOf, noteMisreadings } = readers();
  const notes = new Notes(source);
  noteIgnores(source, () => commentsOf(source.text, format));
  noteMisreadings(source.text, format, data, layout, notes);
  return notes.warnings;
}
