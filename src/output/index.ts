/**
 * The formats are written here, and tested against other people's readers, because no library's printer keeps the
 * order of integer-like keys, stops at a size limit, and names the key that it cannot hold.
 */
import { onFirstUse } from "../source/dependency.js";
import { writeJson } from "./json.js";

const dotenv = onFirstUse("an output format", () => require("./dotenv.js") as typeof import("./dotenv.js"));
const env = onFirstUse("an output format", () => require("./env.js") as typeof import("./env.js"));
const toml = onFirstUse("an output format", () => require("./toml.js") as typeof import("./toml.js"));
const tsk = onFirstUse("an output format", () => require("./tsk.js") as typeof import("./tsk.js"));
const yaml = onFirstUse("an output format", () => require("./yaml.js") as typeof import("./yaml.js"));

type Write = typeof writeJson;

export const FORMATS = {
  json: writeJson,
  yaml: (data, out) => yaml().writeYaml(data, out),
  "yaml-stream": (data, out) => yaml().writeYamlStream(data, out),
  toml: (data, out) => toml().writeToml(data, out),
  env: (data, out) => env().writeEnv(data, out),
  dotenv: (data, out) => dotenv().writeDotenv(data, out),
  tsk: (data, out) => tsk().writeTsk(data, out),
} satisfies Record<string, Write>;
export type FormatName = keyof typeof FORMATS;
