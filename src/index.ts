/** The public interface. What is exported here can never be withdrawn. */
import { fromPlain } from "./evaluate/plain.js";
import { fileInputs, load, loadSync, textInputs } from "./load/load.js";
import type { Document } from "./load/document-types.js";
import { openDocument } from "./load/document.js";
import type { Options } from "./load/options.js";
import type { StandardSchema } from "./load/schema.js";
import { printTsk } from "./output/tsk.js";
import type { Diagnostic } from "./source/diagnostic.js";
import { Source } from "./source/source.js";
import type { FileNode } from "./syntax/ast.js";
import { parseSource } from "./syntax/parse.js";
import { formatText } from "./tooling/format/index.js";

export type { CacheAdapter, CacheEntry, CacheSelector } from "./evaluate/adapters/cache.js";
export type {
  DatabaseAdapter,
  DatabaseResult,
  DatabaseStatement,
  DatabaseTransaction,
} from "./evaluate/adapters/database.js";
export { defineDirective } from "./load/define-directive.js";
export { defineOperator } from "./load/define-operator.js";
export { TuskError } from "./source/tusk-error.js";
export type { Diagnostic, Document, Options };

type Paths = string | URL | readonly (string | URL)[];
type WithSchema<Output> = Options & { schema: StandardSchema<Output> };
// oxlint-disable-next-line typescript/no-explicit-any
type Config = Record<string, any>;

/** Evaluates a file, or several as layers. Rejects with a `TuskError` for a problem in the input. */
export function loadFile<Output>(paths: Paths, options: WithSchema<Output>): Promise<Output>;
export function loadFile(paths: Paths, options?: Options): Promise<Config>;
export async function loadFile(paths: Paths, options: Options = {}): Promise<unknown> {
  return load(fileInputs(paths), options);
}

/** Evaluates text. Its relative paths start from `baseDir`. */
export function loadString<Output>(text: string, options: WithSchema<Output>): Promise<Output>;
export function loadString(text: string, options?: Options): Promise<Config>;
export async function loadString(text: string, options: Options = {}): Promise<unknown> {
  return load(textInputs(text), options);
}

/** As `loadFile`, for files that never wait. */
export function loadFileSync<Output>(paths: Paths, options: WithSchema<Output>): Output;
export function loadFileSync(paths: Paths, options?: Options): Config;
export function loadFileSync(paths: Paths, options: Options = {}): unknown {
  return loadSync(fileInputs(paths), options);
}

/** As `loadString`, for text that never waits. */
export function loadStringSync<Output>(text: string, options: WithSchema<Output>): Output;
export function loadStringSync(text: string, options?: Options): Config;
export function loadStringSync(text: string, options: Options = {}): unknown {
  return loadSync(textInputs(text), options);
}

/** As `loadFile`, but the document stays open, to be refreshed, watched and called. Close it when you are done. */
export function openFile<Output>(paths: Paths, options: WithSchema<Output>): Promise<Document<Output>>;
export function openFile(paths: Paths, options?: Options): Promise<Document<Config>>;
export async function openFile(paths: Paths, options: Options = {}): Promise<Document<unknown>> {
  return openDocument(fileInputs(paths), options);
}

/** The syntax tree, and every syntax error and warning. It evaluates nothing, and no text makes it throw. */
export function parse(
  text: string,
  options: { file?: string | undefined } = {},
): { ast: FileNode; diagnostics: Diagnostic[] } {
  return parseSource(new Source(options.file ?? "<string>", text));
}

/**
 * The mistakes in files, folders and globs, each file by itself or as part of its importer. It reads no variable,
 * database or network, and rejects only for a wrong argument.
 */
export async function check(paths: Paths, options: Omit<Options, "schema"> = {}): Promise<Diagnostic[]> {
  return (await import("./tooling/check.js")).check(paths, options);
}

/** The text in the layout of `tusk fmt`. Throws a `TuskError` for text with a syntax error. */
export function format(text: string): string {
  if (typeof text !== "string") throw new TypeError("The text must be a string.");
  return formatText(text);
}

/** TuskLang that loads back as the same data. Throws a `TypeError` unless the value is an object of plain data. */
export function stringify(value: unknown): string {
  return printTsk(fromPlain(value));
}
