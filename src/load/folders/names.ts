/** What the names of the files in a folder mean. */
import { extname } from "node:path";
import { dataFormatOf } from "../../resolve/files.js";
import { isTestFile } from "../../syntax/directive-names.js";

/** Of two files for one layer, the later wins. The order is node-config's, with `.tsk` last. */
const EXTENSIONS = "js cjs mjs ts json jsonc json5 hjson toml coffee yaml yml cson properties xml tsk"
  .split(" ")
  .map((name) => `.${name}`);

export const DEFAULT_STAGE = "development";
/** node-config's file that says which variable sets which key. */
export const VARIABLE_MAP = "custom-environment-variables";

/** A stage's name becomes part of a file name, so it may hold no slash and no `..`. */
export function isStageName(name: string): boolean {
  return /^[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u.test(name) && !name.includes("..");
}

export function layersOf(stage: string): string[] {
  return [...new Set(["default", stage, "local", `local-${stage}`])];
}

export function dotenvFilesOf(stage: string | undefined): string[] {
  return [...new Set([".env", ".env.local", ...(stage === undefined ? [] : [`.env.${stage}`, `.env.${stage}.local`])])];
}

/** Every name that a file of this layer may have, also in a format that only node-config reads. */
export function fileNamesOf(layer: string): string[] {
  return EXTENSIONS.map((extension) => layer + extension);
}

export function isReadable(name: string): boolean {
  return EXTENSIONS.includes(extname(name)) && (name.endsWith(".tsk") || dataFormatOf(name) !== undefined);
}

export function stemOf(name: string): string {
  return name.slice(0, name.length - extname(name).length);
}

/** The stage that a file belongs to. Undefined if every stage reads the file, or no stage does. */
export function stageOfFile(name: string): string | undefined {
  const stem = stemOf(name);
  if (!isReadable(name) || isTestFile(name) || ["default", "local", VARIABLE_MAP].includes(stem)) return undefined;
  const stage = stem.replace(/^local-/, "");
  return isStageName(stage) ? stage : undefined;
}
