/** Checks many files. A file that another imports is checked as part of its importer. */
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { expandFolders, idleStage, isFolder } from "../load/folders/index.js";
import { layersOf } from "../load/folders/names.js";
import { startOfFile } from "../load/folders/unread.js";
import { fileInputs } from "../load/load.js";
import { checkOptions, dotenvFiles, type Options } from "../load/options.js";
import { readDotenvLines } from "../resolve/dotenv.js";
import { realPath } from "../resolve/permissions.js";
import { type Diagnostic, inSourceOrder, restated } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { isSilenced } from "../source/ignores.js";
import { resolveLimits } from "../source/limits.js";
import { TuskError } from "../source/tusk-error.js";
import { type Analysis, analyze, type Input, type ParseCache } from "./analysis/index.js";
import { findFiles } from "./find-files.js";
import { StagedFolder } from "./staged-folders.js";

export interface CheckedDocument {
  readonly input: Input;
  /** The stage that was checked, if the input is a folder. */
  readonly stage?: string;
  readonly analysis: Analysis;
}

const UNREADABLE = new Set<Diagnostic["code"]>(["syntax", "encoding", "file", "import", "permission", "limit"]);

export async function checkPaths(paths: unknown, options: Options = {}): Promise<Diagnostic[]> {
  checkOptions(options);
  if (options.schema) {
    throw new TypeError(
      "`check` does not apply a `schema`, which needs every value. Pass it to `loadFile`, or use `tusk check --schema`.",
    );
  }
  const { baseDir } = options;
  const names = presentPaths(fileInputs(paths), options.baseDir);
  const { documents, problems } = findDocuments(
    baseDir === undefined ? names : names.map((name) => resolve(baseDir, name)),
    options,
  );
  await checkDirectiveSettings(documents);
  const found = distinct([
    ...problems,
    ...dotenvWarnings(options, documents),
    ...withStages(documents.map((document) => [document, document.analysis.diagnostics])),
  ]);
  return options.strict ? found.map((diagnostic) => restated(diagnostic, { severity: "error" })) : found;
}

/** The paths of the inputs, without the optional files that are absent. */
export function presentPaths(inputs: readonly Input[], baseDir = ""): string[] {
  return inputs.flatMap((input) =>
    "path" in input && (!input.optional || existsSync(resolve(baseDir, input.path))) ? input.path : [],
  );
}

/** The warnings of the `.env` files. A check needs no variables, so an unreadable file is left for a load to report. */
export function dotenvWarnings(options: Options, documents: readonly CheckedDocument[]): Diagnostic[] {
  const { baseDir = "", limits } = options;
  const warnings: Diagnostic[] = [];
  const ofStages = documents.flatMap(({ input, stage }) =>
    stage === undefined ? [] : expandFolders([input], { ...options, stage }).options,
  );
  for (const file of [options, ...ofStages].flatMap(dotenvFiles)) {
    try {
      readDotenvLines(file, baseDir, resolveLimits(limits), (warning) => warnings.push(warning), options.expandDotenv);
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
    }
  }
  return warnings.filter((warning) => !isSilenced(warning));
}

/** Applies the rules for directives. They need zod, which is loaded only if a document has a directive. */
export async function checkDirectiveSettings(documents: readonly CheckedDocument[]): Promise<void> {
  for (const { analysis } of documents) {
    if (analysis.hasDirectives) analysis.apply((await import("./rules/directive-rules.js")).directiveRules);
  }
}

/**
 * Finds and analyses the documents. A folder of layers gives one for each stage, and any other file is one by itself. A
 * path that matches nothing is a problem, and the others are still checked.
 */
export function findDocuments(
  paths: readonly string[],
  options: Options,
  piped: readonly Input[] = [],
): { documents: CheckedDocument[]; problems: Diagnostic[] } {
  const problems: Diagnostic[] = [];
  const folders = new Map<string, StagedFolder | undefined>();
  const inputs = paths.flatMap((path) => {
    const isSearched = isFolder({ path }, {});
    const isNamed = resolve(path) !== resolve(options.baseDir ?? "");
    const named = isSearched ? StagedFolder.at(path, isNamed, options.stage) : undefined;
    if (named) folders.set(identityOf(path), named);
    try {
      const files = findFiles([path]);
      for (const folder of isSearched ? new Set(files.map(dirname)) : [])
        if (!folders.has(identityOf(folder))) folders.set(identityOf(folder), StagedFolder.at(folder, false));
      return files.map((file) => ({ path: file }));
    } catch (thrown) {
      if (!(thrown instanceof TuskError)) throw thrown;
      if (!named) problems.push(...thrown.diagnostics);
      return [];
    }
  });
  const alone = analyzeDocuments([...piped, ...inputs], options);
  const documents = inStages(
    alone,
    [...folders.values()].flatMap((folder) => folder ?? []),
    options,
  );
  if (options.stage !== undefined && documents.every(({ stage }) => stage === undefined))
    problems.push(idleStage(startOfFile(paths[0] ?? "")));
  return { documents, problems };
}

/** Replaces the documents of each folder's layer files with one document for each of its stages. */
function inStages(
  alone: readonly CheckedDocument[],
  folders: readonly StagedFolder[],
  options: Options,
): CheckedDocument[] {
  if (folders.length === 0) return [...alone];
  const imported = new Set(
    alone.flatMap(({ analysis }) =>
      analysis.files.flatMap(({ imports }) => imports.map(({ path }) => identityOf(path))),
    ),
  );
  const isImported = (path: string): boolean => imported.has(identityOf(path));
  const cache: ParseCache = new Map();
  const layers = new Set<string>();
  const staged = folders.flatMap((folder) => {
    const input = { path: folder.path };
    // If other files import `default`, the project combines its layers by hand, and the folder is not checked by stage.
    const isByHand = options.stage === undefined && folder.filesOf("default").some(isImported);
    if (isByHand) return [];
    const stages = folder.stages(isImported);
    for (const file of stages.flatMap(layersOf).flatMap((layer) => folder.filesOf(layer))) layers.add(identityOf(file));
    return (options.stage === undefined ? stages : [options.stage]).map((stage) => ({
      input,
      stage,
      analysis: analyze([input], { ...options, stage, cache, thorough: true }),
    }));
  });
  return [...alone.filter(({ input }) => !("path" in input && layers.has(identityOf(input.path)))), ...staged];
}

/**
 * Adds the stages to the hint of a diagnostic that only some stages have, since its file may be one that all of them
 * read.
 */
export function withStages(found: readonly (readonly [CheckedDocument, readonly Diagnostic[]])[]): Diagnostic[] {
  const sets = found.map(([{ input, stage }, own]) => ({ input, stage, own: new Set(own.map(diagnosticIdentity)) }));
  return found.flatMap(([{ input, stage }, own]) => {
    if (stage === undefined) return own;
    const all = sets.filter((other) => other.input === input);
    return own.map((diagnostic) => {
      const identity = diagnosticIdentity(diagnostic);
      const stages = all.filter((other) => other.own.has(identity)).map((other) => `\`${other.stage}\``);
      if (stages.length === all.length) return diagnostic;
      const note = `This is in the ${stages.length > 1 ? "stages" : "stage"} ${stages.join(", ")}.`;
      return restated(diagnostic, { hint: diagnostic.hint === undefined ? note : `${diagnostic.hint} ${note}` });
    });
  });
}

/**
 * One analysis for each input that no other imports. Of files that import each other in a cycle, the first is the root.
 */
function analyzeDocuments(inputs: readonly Input[], options: Options): CheckedDocument[] {
  const cache: ParseCache = new Map();
  const documents = new Map<string, CheckedDocument>();
  const reached = new Set<string>();
  for (const input of inputs) {
    const own = "path" in input ? identityOf(input.path) : input.name;
    if (reached.has(own)) continue;
    const analysis = analyze([input], { ...options, cache, thorough: true });
    for (const file of analysis.files.map(({ path }) => identityOf(path))) {
      reached.add(file);
      documents.delete(file);
    }
    documents.set(own, { input, analysis });
  }
  return [...documents.values()];
}

/** False if a part could not be read, so that a key which seems to be missing may be there. */
export function isWhole({ diagnostics }: Analysis): boolean {
  return !diagnostics.some(({ severity, code }) => severity === "error" && UNREADABLE.has(code));
}

/** In source order, and each once, however the file's name is spelled. */
export function distinct(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const seen = new Set<string>();
  return inSourceOrder(diagnostics).filter((diagnostic) => {
    const identity = diagnosticIdentity(diagnostic);
    return !seen.has(identity) && seen.add(identity);
  });
}

function diagnosticIdentity({ file, line, column, code, message }: Diagnostic): string {
  return JSON.stringify([resolve(file), line, column, code, message]);
}

function identityOf(path: string): string {
  return realPath(resolve(path)) ?? resolve(path);
}
