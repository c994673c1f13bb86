/** Reads JSON, YAML and TOML as plain data, for imports and for the operators that parse text. */
import type { Limits } from "../source/limits.js";
import { type Data, DataError } from "./data/data.js";
import { readJson } from "./data/json.js";
import { readToml } from "./data/toml.js";
import { readYaml } from "./data/yaml.js";

export { type Data, DataError };

const READERS = { json: readJson, yaml: readYaml, toml: readToml };

/** The readers recurse, so this holds however far the `nesting` limit is raised. */
const DEEPEST = 400;

export type DataFormat = keyof typeof READERS;

/** Keys keep their order, integers stay exact and dates become ISO text. Throws a `DataError`. */
export function parseData(text: string, format: DataFormat, limits: Limits): Data {
  try {
    return READERS[format](text, { ...limits, nesting: Math.min(limits.nesting, DEEPEST) });
  } catch (thrown) {
    if (!(thrown instanceof DataError && thrown.limit === "nesting" && limits.nesting > DEEPEST)) throw thrown;
    throw new DataError(`Data cannot be nested more than ${DEEPEST} levels deep`, thrown.offset);
  }
}
