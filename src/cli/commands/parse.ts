import { type Command, Option } from "commander";
import { fromPlain } from "../../evaluate/values/plain.js";
import type { Value } from "../../evaluate/values/value.js";
import { describeDirectives } from "../../load/directives.js";
import type { Version } from "../../load/live.js";
import { type FormatName, FORMATS } from "../../output/index.js";
import { Fault } from "../../source/fault.js";
import { TuskError } from "../../source/tusk-error.js";
import { parseSource } from "../../syntax/parse.js";
import { evaluating, type Evaluation, setUp } from "../evaluation.js";
import { wrongUsage } from "../exit.js";
import { addEvaluationFlags, type EvaluationFlags, limitsOf, optionsFromFlags } from "../flags.js";
import { inputsFromArguments, readSource } from "../inputs.js";
import type { ImportModule } from "../plugins.js";
import { type ReportDiagnostic, reporting } from "../report.js";
import { deliver, render } from "../result.js";
import { evaluateSelected, selectedResult, selectOption } from "../selection.js";
import { stderr, write } from "../streams.js";

interface ParseFlags extends EvaluationFlags {
  format: FormatName;
  output?: string;
  outputDir?: string;
  select?: string;
  reveal?: true;
  ast?: true;
  directives?: true;
  watch?: true;
}

const HIDDEN = "Secrets are shown as [secret]";

export function addParse(program: Command, importModule: ImportModule): void {
  const command = program
    .command("parse")
    .description("Evaluate files as layers, and print the result")
    .argument("<file...>", "a later file overrides an earlier one; - is standard input")
    .addOption(new Option("-f, --format <format>", "the output format").choices(Object.keys(FORMATS)).default("json"))
    .option("-o, --output <file>", "replace a file with the result, in one step")
    .addOption(
      new Option("--output-dir <folder>", "write a file for each key").conflicts(["output", "ast", "directives"]),
    )
    .addOption(selectOption().conflicts(["ast", "directives"]))
    .option("--reveal", "print secrets")
    .addOption(new Option("--ast", "print the syntax tree as JSON, and evaluate nothing").conflicts("directives"))
    .option("--directives", "print the declared directives as JSON")
    .addOption(new Option("--watch", "print again whenever the result changes").conflicts("ast"));
  addEvaluationFlags(command).action((files: string[], flags: ParseFlags) => {
    if (flags.output === "") throw wrongUsage("--output cannot be empty");
    if (flags.outputDir === "") throw wrongUsage("--output-dir cannot be empty");
    if ((flags.ast ?? flags.directives) && flags.format !== "json") {
      throw wrongUsage(`${flags.ast ? "--ast" : "--directives"} prints only JSON`);
    }
    if (flags.ast) return reporting(flags.diagnostics, (report) => printTree(files, flags, report));
    if (flags.watch) return reporting(flags.diagnostics, () => printEachVersion(files, flags, importModule));
    return evaluating(files, flags, importModule, async (evaluation) => {
      await printDocument(await evaluateSelected(evaluation.session, flags.select), evaluation, flags);
    });
  });
}

async function printEachVersion(
  files: readonly string[],
  flags: ParseFlags,
  importModule: ImportModule,
): Promise<void> {
  if (files.includes("-")) throw wrongUsage("--watch cannot follow standard input");
  const setup = await setUp(files, flags, importModule);
  let printed: Buffer | undefined;
  const print = async ({ session, value }: Version): Promise<void> => {
    const report: ReportDiagnostic = (warning) => session.host.warn(warning);
    printed = await printDocument(value, { session, limits: setup.limits, report }, flags, printed);
  };
  await (await import("../watch.js")).watching(setup, flags.diagnostics, print, flags.select);
}

/** Renders the result and returns its bytes. It prints them unless they equal `printed`, the previous output. */
async function printDocument(
  document: Value,
  { session, limits, report }: Evaluation,
  flags: ParseFlags,
  printed?: Buffer,
): Promise<Buffer | undefined> {
  const result = selectedResult(
    session,
    flags.directives ? fromPlain(describeDirectives(session)) : document,
    flags.select,
  );
  if (flags.outputDir !== undefined) {
    (await import("../output-folder.js")).writeFolder(flags.outputDir, result, flags.format, limits, flags.reveal);
    return undefined;
  }
  const { bytes, hidden } = render(result, FORMATS[flags.format], limits, flags.reveal);
  const feedsProgram = flags.output !== undefined || flags.format === "env" || flags.format === "dotenv";
  if (hidden && feedsProgram) throw Fault.of(hidden);
  if (printed?.equals(bytes)) return bytes;
  deliver(bytes, flags.output);
  if (hidden && flags.diagnostics === "pretty") write(stderr, `${HIDDEN}. ${hidden.hint}\n`);
  else if (hidden) report({ ...hidden, severity: "warning", message: HIDDEN });
  return bytes;
}

function printTree(files: readonly string[], flags: ParseFlags, report: ReportDiagnostic): void {
  if (files.length > 1) throw wrongUsage("--ast takes one file");
  const limits = limitsOf(optionsFromFlags(flags));
  for (const input of inputsFromArguments(files, limits)) {
    const source = readSource(input, limits);
    const { ast, diagnostics } = parseSource(source, limits);
    if (flags.strict && diagnostics.length > 0) throw new TuskError([...diagnostics]);
    diagnostics.forEach(report);
    if (diagnostics.some(({ severity }) => severity === "error")) return;
    const result = { value: fromPlain(ast), siteOf: () => ({ source, span: { start: 0, end: 0 } }) };
    deliver(render(result, FORMATS.json, limits).bytes, flags.output);
  }
}
