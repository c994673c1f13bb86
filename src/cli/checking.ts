/** Implements `tusk check`. */
import { resolve } from "node:path";
import type { Options } from "../load/options.js";
import { Session } from "../load/session.js";
import type { Diagnostic } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import type { Limits } from "../source/limits.js";
import { Source } from "../source/source.js";
import { TuskError } from "../source/tusk-error.js";
import type { Input, VariableRead } from "../tooling/analysis/index.js";
import {
  type CheckedDocument,
  checkDirectiveSettings,
  distinct,
  dotenvWarnings,
  findDocuments,
  isWhole,
  presentPaths,
  withStages,
} from "../tooling/check.js";
import { readForeign } from "../tooling/convert/index.js";
import { KnownSchema } from "../tooling/known-schema.js";
import { listVariables, printVariables } from "../tooling/list-env.js";
import { setUp } from "./evaluation.js";
import { Exit, wrongUsage } from "./exit.js";
import { fileArgument } from "./file-argument.js";
import { asUsage, type EvaluationFlags } from "./flags.js";
import { readSource } from "./inputs.js";
import type { ImportModule } from "./plugins.js";
import { printDiagnostics, styled } from "./report.js";
import { hasColour, stderr, stdout, write } from "./streams.js";

export interface CheckFlags extends EvaluationFlags {
  schema?: string;
  eval?: true;
  listEnv?: true;
}

const ONLY_FOR_LOADS = ["database", "cache", "now", "timezone"] as const;

export async function runCheck(paths: readonly string[], flags: CheckFlags, importModule: ImportModule): Promise<void> {
  if (flags.schema === "") throw wrongUsage("--schema cannot be empty");
  for (const name of flags.eval ? [] : ONLY_FOR_LOADS) {
    if (flags[name] !== undefined) write(stderr, `--${name} has no effect without --eval\n`);
  }
  const { diagnostics, reads, strict } = await examine(paths, flags, importModule).catch((thrown: unknown) => ({
    diagnostics: diagnosticsOf(thrown),
    reads: [],
    strict: false,
  }));
  if (flags.listEnv) {
    const variables = listVariables(reads);
    write(stdout, flags.diagnostics === "json" ? `${JSON.stringify(variables, null, 2)}\n` : printVariables(variables));
    await printDiagnostics(flags.diagnostics, diagnostics);
  } else write(stdout, await styled(flags.diagnostics, diagnostics, hasColour(stdout)));
  if (strict ? diagnostics.length > 0 : diagnostics.some(isError)) throw new Exit(1);
}

async function examine(
  paths: readonly string[],
  flags: CheckFlags,
  importModule: ImportModule,
): Promise<{ diagnostics: Diagnostic[]; reads: VariableRead[]; strict: boolean }> {
  const {
    inputs: piped,
    options,
    limits,
  } = await setUp(
    paths.filter((path) => path === "-"),
    flags,
    importModule,
  );
  const schema = flags.schema === undefined ? undefined : readSchema(flags.schema, limits);
  const named = paths.length > 0 ? presentPaths(paths.filter((path) => path !== "-").map(fileArgument)) : ["."];
  const { documents, problems } = asUsage(() => findDocuments(named, options, piped));
  await checkDirectiveSettings(documents);
  const found = [problems, schema?.warnings ?? [], flags.eval ? [] : dotenvWarnings(options, documents)];
  const ofDocuments: [CheckedDocument, Diagnostic[]][] = [];
  for (const document of documents) {
    const { input, stage, analysis } = document;
    let own = [...analysis.diagnostics];
    if (schema && isWhole(analysis)) own = own.concat(schema.problems(analysis.known()));
    if (flags.eval && !own.some(isError)) {
      const places = new Set(own.map(placeOf));
      own = own.concat(
        (await load(input, { ...options, stage }, schema)).filter(
          (each) => isError(each) || !places.has(placeOf(each)),
        ),
      );
    }
    ofDocuments.push([document, own]);
  }
  return {
    diagnostics: distinct([...found.flat(), ...withStages(ofDocuments)]),
    reads: documents.flatMap(({ analysis }) => analysis.environment),
    strict: options.strict ?? false,
  };
}

function readSchema(path: string, limits: Limits): KnownSchema {
  const { data } = readForeign(readSource({ path }, limits), /\.ya?ml$/i.test(path) ? "yaml" : "json", limits);
  return new KnownSchema(data, { source: new Source(path, ""), span: { start: 0, end: 0 } });
}

async function load(input: Input, options: Options, schema: KnownSchema | undefined): Promise<Diagnostic[]> {
  const warnings: Diagnostic[] = [];
  const onWarning = (warning: Diagnostic): void => {
    warnings.push(warning);
    options.onWarning?.(warning);
  };
  const session = asUsage(() => new Session([input], { ...options, strict: false, onWarning }));
  try {
    const value = await session.evaluate();
    const document = { value, site: session.siteOf([]), root: session.host.trees.main?.root };
    return warnings.concat(schema?.problems(document, (keys) => session.siteOf(keys)) ?? []);
  } catch (thrown) {
    return warnings.concat(diagnosticsOf(thrown));
  } finally {
    await session.close();
  }
}

function diagnosticsOf(thrown: unknown): Diagnostic[] {
  if (thrown instanceof TuskError || thrown instanceof Fault) return thrown.diagnostics;
  throw thrown;
}

function isError({ severity }: Diagnostic): boolean {
  return severity === "error";
}

function placeOf({ file, line, column, code }: Diagnostic): string {
  return `${resolve(file)}:${line}:${column}:${code}`;
}
