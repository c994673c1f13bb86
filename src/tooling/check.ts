/** Checks many files, each fragment as part of the file that imports it. */
import { resolve } from "node:path";
import { fileInputs } from "../load/load.js";
import { dotenvFiles, checkOptions, type Options } from "../load/options.js";
import { readDotenv } from "../resolve/dotenv.js";
import { realPath } from "../resolve/permissions.js";
import { type Diagnostic, inSourceOrder, restated } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { isSilenced } from "../source/ignores.js";
import { resolveLimits } from "../source/limits.js";
import { TuskError } from "../source/tusk-error.js";
import { type Analysis, analyze, type Input, type ParseCache } from "./analysis/index.js";
import { findFiles } from "./find-files.js";

export interface Checked {
  readonly input: Input;
  readonly analysis: Analysis;
}

const UNREADABLE = new Set<Diagnostic["code"]>(["syntax", "encoding", "file", "import", "permission", "limit"]);

export async function check(paths: unknown, options: Options = {}): Promise<Diagnostic[]> {
  checkOptions(options);
  if (options.schema) {
    throw new TypeError(
      "`check` does not apply a `schema`, which needs every value. Pass it to `loadFile`, or use `tusk check --schema`.",
    );
  }
  const { baseDir } = options;
  const names = fileInputs(paths).flatMap((input) => ("path" in input ? input.path : []));
  const { inputs, problems } = findInputs(baseDir === undefined ? names : names.map((name) => resolve(baseDir, name)));
  const documents = analyzeDocuments(inputs, options);
  await checkDirectiveSettings(documents);
  const found = distinct([
    ...problems,
    ...dotenvWarnings(options),
    ...documents.flatMap(({ analysis }) => analysis.diagnostics),
  ]);
  return options.strict ? found.map((diagnostic) => restated(diagnostic, { severity: "error" })) : found;
}

/** A check needs no variables, so a `.env` file that cannot be read is left for a load to report. */
export function dotenvWarnings(options: Options): Diagnostic[] {
  const { baseDir = "", limits } = options;
  const warnings: Diagnostic[] = [];
  for (const file of dotenvFiles(options)) {
    try {
      readDotenv(file, baseDir, resolveLimits(limits), (warning) => warnings.push(warning));
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
    }
  }
  return warnings.filter((warning) => !isSilenced(warning));
}

/** The schemas need zod, which is loaded only if there is a directive. */
export async function checkDirectiveSettings(documents: readonly Checked[]): Promise<void> {
  for (const { analysis } of documents) {
    if (analysis.hasDirectives) analysis.apply((await import("./rules/directive-rules.js")).directiveRules);
  }
}

/** A path that matches nothing does not keep the others from being checked. */
export function findInputs(paths: readonly string[]): { inputs: Input[]; problems: Diagnostic[] } {
  const problems: Diagnostic[] = [];
  const inputs = paths.flatMap((path) => {
    try {
      return findFiles([path]).map((file) => ({ path: file }));
    } catch (thrown) {
      if (!(thrown instanceof TuskError)) throw thrown;
      problems.push(...thrown.diagnostics);
      return [];
    }
  });
  return { inputs, problems };
}

/** One analysis for each input that no other imports. Of files that only import each other, the first stands for all. */
export function analyzeDocuments(inputs: readonly Input[], options: Options): Checked[] {
  const cache: ParseCache = new Map();
  const documents = new Map<string, Checked>();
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
  return inSourceOrder(diagnostics).filter(({ file, line, column, code, message }) => {
    const identity = JSON.stringify([resolve(file), line, column, code, message]);
    return !seen.has(identity) && seen.add(identity);
  });
}

function identityOf(path: string): string {
  return realPath(resolve(path)) ?? resolve(path);
}
