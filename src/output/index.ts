/**
 * The formats are written here, and tested against other people's readers, because no library's printer keeps the
 * order of integer-like keys, stops at a size limit, and names the key that it cannot hold.
 */
import { writeEnv } from "./env.js";
import { writeJson } from "./json.js";
import { writeToml } from "./toml.js";
import { writeTsk } from "./tsk.js";
import { writeYaml } from "./yaml.js";

type Write = typeof writeJson;

/** The arrows keep a format's code from being loaded before it is used. */
export const FORMATS = {
  json: writeJson,
  yaml: (data, out) => writeYaml(data, out),
  toml: (data, out) => writeToml(data, out),
  env: (data, out) => writeEnv(data, out),
  tsk: (data, out) => writeTsk(data, out),
} satisfies Record<string, Write>;
export type FormatName = keyof typeof FORMATS;
