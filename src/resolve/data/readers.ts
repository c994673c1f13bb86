import { readJson } from "./json.js";
import { readProperties } from "./properties.js";
import { readToml } from "./toml.js";
import { readYaml } from "./yaml.js";

export { commentsOf, noteMisreadings } from "./misreadings.js";

export const READERS = { json: readJson, yaml: readYaml, toml: readToml, properties: readProperties };
