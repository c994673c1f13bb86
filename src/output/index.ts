/**
 * The formats are written here, and tested against other people's readers, because no library's printer keeps the
 * order of integer-like keys, stops at a size limit, and names the key that it cannot hold.
 */
import { writeEnv } from "./env.js";
import { writeJson } from "./json.js";
import { writeToml } from "./toml.js";
import { writeTsk } from "./tsk.js";
import { writeYaml } from "./yaml.js";

export const FORMATS = { json: writeJson, yaml: writeYaml, toml: writeToml, env: writeEnv, tsk: writeTsk };
export type FormatName = keyof typeof FORMATS;
