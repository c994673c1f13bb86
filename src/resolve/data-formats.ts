/** Reads JSON, YAML and TOML as plain data, for imports and for the operators that parse text. */
import type { Limits } from "../source/limits.js";
import { type Data, tooDeep } from "./data/data.js";
import { readJson } from "./data/json.js";
import { readToml } from "./data/toml.js";
import { readYaml } from "./data/yaml.js";

export { type Data, DataError } from "./data/data.js";

const READERS = { json: readJson, yaml: readYaml, toml: readToml };

export type DataFormat = keyof typeof READERS;

/** Keys keep their order, integers stay exact and dates become ISO text. Throws a `DataError`. */
export function parseData(text: string, format: DataFormat, limits: Limits): Data {
  try {
    return READERS[format](text, limits);
  } catch (thrown) {
    if (thrown instanceof RangeError && thrown.message.includes("call stack")) throw tooDeep(limits, 0);
    throw thrown;
  }
}
