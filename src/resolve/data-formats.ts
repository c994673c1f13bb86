/** Reads JSON, YAML and TOML as plain data, for imports and for the operators that parse text. */
import { onFirstUse } from "../source/dependency.js";
import type { Limits } from "../source/limits.js";
import { type Data, DataError } from "./data/data.js";
import type { Layout } from "./data/layout.js";

export { type Data, DataError };

const readers = onFirstUse(
  "the readers of JSON, YAML and TOML",
  () => require("./data/readers.js") as typeof import("./data/readers.js"),
);

/** The readers recurse, so this holds however far the `nesting` limit is raised. */
const DEEPEST = 400;

export type DataFormat = "json" | "yaml" | "toml";

/** Keys keep their order, integers stay exact and dates become ISO text. Throws a `DataError`. */
export function parseData(text: string, format: DataFormat, limits: Limits, layout?: Layout): Data {
  try {
    return readers().READERS[format](text, { ...limits, nesting: Math.min(limits.nesting, DEEPEST) }, layout);
  } catch (thrown) {
    if (!(thrown instanceof DataError && thrown.limit === "nesting" && limits.nesting > DEEPEST)) throw thrown;
    throw new DataError(`Data cannot be nested more than ${DEEPEST} levels deep`, thrown.offset);
  }
}
