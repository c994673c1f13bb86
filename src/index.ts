/** The public interface. What is exported here can never be withdrawn. */
import { fromPlain } from "./evaluate/values/plain.js";
import type { Document } from "./load/document-types.js";
import { fileInputs, load, loadSync, textInputs } from "./load/load.js";
import type { Options, Paths } from "./load/options.js";
import type { StandardSchema } from "./load/schema.js";
import { onFirstUse } from "./source/dependency.js";
import type { Diagnostic } from "./source/diagnostic.js";
import { Source } from "./source/source.js";
import { fromCaller } from "./source/tusk-error.js";
import type { FileNode } from "./syntax/ast.js";
import { parseSource } from "./syntax/parse.js";

export { defineDirective } from "./load/define-directive.js";
export { defineOperator } from "./load/define-operator.js";
export { TuskError } from "./source/tusk-error.js";

export type { CacheAdapter, CacheEntry, CacheSelector } from "./evaluate/host/adapters/cache.js";
export type {
  DatabaseAdapter,
  DatabaseResult,
  DatabaseStatement,
  DatabaseTransaction,
  SqlDialect,
} from "./evaluate/host/adapters/database.js";
export type { Logger } from "./evaluate/host/options.js";
export type {
  CustomDirective,
  DirectiveDefinition,
  DirectiveRequest,
  DirectiveUse,
} from "./load/directive-definition.js";
export type { DirectiveInfo, Update } from "./load/document-types.js";
export type { Explanation, Reason } from "./load/explain/explanation.js";
export type { CustomOperator, OperatorContext, OperatorDefinition, Params } from "./load/operator-definition.js";
export type { SchemaIssue, SchemaResult } from "./load/schema.js";
export type { Allow } from "./resolve/permissions.js";
export type { ErrorCode, Location, Related, WarningCode } from "./source/diagnostic.js";
export type { LimitName, LimitOptions } from "./source/limits.js";
export type { Span } from "./source/source.js";
export type * as Ast from "./syntax/ast.js";
export type { Diagnostic, Document, Options, Paths, StandardSchema };

const documents = onFirstUse("`openFile`", () => require("./load/document.js") as typeof import("./load/document.js"));
const formatter = onFirstUse(
  "the formatter",
  () => require("./tooling/format/index.js") as typeof import("./tooling/format/index.js"),
);
const printer = onFirstUse("an output format", () => require("./output/tsk.js") as typeof import("./output/tsk.js"));

// A type argument without a schema is the caller's own claim, such as a type that `tusk types` wrote. Nothing checks it.
// The plain overload stands twice: first, so that a call infers nothing, and last, where `ReturnType` looks.
// oxlint-disable typescript/no-explicit-any, typescript/no-unnecessary-type-parameters

/** Evaluates a file, or several as layers. Rejects with a `TuskError` for a problem in the input. */
export function loadFile<Config>(paths: Paths, options: Options & { schema: StandardSchema<Config> }): Promise<Config>;
export function loadFile(paths: Paths, options?: Options): Promise<Record<string, any>>;
export function loadFile<Config>(paths: Paths, options?: Options): Promise<Config>;
export function loadFile(paths: Paths, options?: Options): Promise<Record<string, any>>;
export function loadFile(paths: Paths, options: Options = {}): Promise<unknown> {
  return fromCaller(loadFile, async () => load(fileInputs(paths), options));
}

/** Evaluates text. Its relative paths start from `baseDir`. */
export function loadString<Config>(
  text: string,
  options: Options & { schema: StandardSchema<Config> },
): Promise<Config>;
export function loadString(text: string, options?: Options): Promise<Record<string, any>>;
export function loadString<Config>(text: string, options?: Options): Promise<Config>;
export function loadString(text: string, options?: Options): Promise<Record<string, any>>;
export function loadString(text: string, options: Options = {}): Promise<unknown> {
  return fromCaller(loadString, async () => load(textInputs(text), options));
}

/** As `loadFile`, for files that never wait. */
export function loadFileSync<Config>(paths: Paths, options: Options & { schema: StandardSchema<Config> }): Config;
export function loadFileSync(paths: Paths, options?: Options): Record<string, any>;
export function loadFileSync<Config>(paths: Paths, options?: Options): Config;
export function loadFileSync(paths: Paths, options?: Options): Record<string, any>;
export function loadFileSync(paths: Paths, options: Options = {}): unknown {
  return fromCaller(loadFileSync, () => loadSync(fileInputs(paths), options));
}

/** As `loadString`, for text that never waits. */
export function loadStringSync<Config>(text: string, options: Options & { schema: StandardSchema<Config> }): Config;
export function loadStringSync(text: string, options?: Options): Record<string, any>;
export function loadStringSync<Config>(text: string, options?: Options): Config;
export function loadStringSync(text: string, options?: Options): Record<string, any>;
export function loadStringSync(text: string, options: Options = {}): unknown {
  return fromCaller(loadStringSync, () => loadSync(textInputs(text), options));
}

/** As `loadFile`, but the document stays open, to be refreshed, watched and called. Close it when you are done. */
export function openFile<Config>(
  paths: Paths,
  options: Options & { schema: StandardSchema<Config> },
): Promise<Document<Config>>;
export function openFile(paths: Paths, options?: Options): Promise<Document<Record<string, any>>>;
export function openFile<Config>(paths: Paths, options?: Options): Promise<Document<Config>>;
export function openFile(paths: Paths, options?: Options): Promise<Document<Record<string, any>>>;
export function openFile(paths: Paths, options: Options = {}): Promise<Document<unknown>> {
  return fromCaller(openFile, async () => documents().openDocument(fileInputs(paths), options));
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
  return (await import("./tooling/check.js")).checkPaths(paths, options);
}

/** The text in the layout of `tusk fmt`. Throws a `TuskError` for text with a syntax error. */
export function format(text: string): string {
  if (typeof text !== "string") throw new TypeError("The text must be a string.");
  return fromCaller(format, () => formatter().formatText(text));
}

/** TuskLang that loads back as the same data. Throws a `TypeError` unless the value is an object of plain data. */
export function stringify(value: unknown): string {
  return printer().printTsk(fromPlain(value));
}
