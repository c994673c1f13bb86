/** Implements `tusk run FILE COMMAND …`. */
import type { Command } from "commander";
import { swallowedWords } from "../../directives/cli/bare-options.js";
import { type CommandNode, readCommands } from "../../directives/cli/commands.js";
import { optionSpellings } from "../../directives/cli/parameters.js";
import { fill } from "../../directives/cli/placeholders.js";
import { BrokenRule, checkTogether, parameterValue } from "../../directives/cli/values.js";
import { newCallAt } from "../../directives/host-handler.js";
import { AliasedDict } from "../../directives/routes/dicts.js";
import { Runtime } from "../../directives/runtime.js";
import type { Call } from "../../evaluate/host/operator.js";
import type { Value } from "../../evaluate/values/value.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import { setUp } from "../evaluation.js";
import { Exit } from "../exit.js";
import type { EvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import { printDiagnostics, type ReportDiagnostic, reporting } from "../report.js";
import { withSession } from "../sessions.js";
import { isTerminal, stderr, stdin } from "../streams.js";
import { failed } from "./failures.js";
import { prepareOutput, readInput } from "./files.js";
import { runHandler } from "./handler.js";
import { choose, type ChosenCommand } from "./program.js";
import { ProgressDisplay } from "./progress.js";

export function runCommand(
  outer: Command,
  file: string,
  words: string[],
  flags: EvaluationFlags,
  importModule: ImportModule,
): Promise<void> {
  return reporting(flags.diagnostics, async (collect) => {
    const setup = await setUp([file], flags, importModule);
    const warnings: Diagnostic[] = [];
    let report: ReportDiagnostic = (warning) => void warnings.push(warning);
    try {
      await withSession(
        { ...setup, hostSetup: { serves: true } },
        (warning) => report(warning),
        async (session) => {
          const runtime = new Runtime({ session, value: await session.evaluate(), warnings }, session.host.logger);
          const root = await session.stillLoading(() => readCommands(runtime));
          if (root.children.length === 0 && !root.handler) throw new Exit(1, `${file} declares no command`);
          // Print the warnings now, since the command may run for a long time, or end the process with its own code.
          await printDiagnostics(flags.diagnostics, warnings.splice(0));
          report = (warning) => void printDiagnostics(flags.diagnostics, [warning]);
          const chosen = choose(root, outer, file, words);
          for (const each of swallowedWords(chosen.command, chosen.given, words)) session.host.warn(each);
          await perform(runtime, chosen, flags);
        },
      );
    } finally {
      warnings.forEach(collect);
    }
  });
}

async function perform(
  runtime: Runtime,
  { command, path, given }: ChosenCommand,
  flags: EvaluationFlags,
): Promise<void> {
  const args = new AliasedDict();
  const progress = new ProgressDisplay(command.settings.progress);
  const call = (): Call => newCallAt(command.siteOf(), runtime.host);
  try {
    await readArguments(command, given, args, call);
    if (path.length > 1 && !args.has("subcommand")) args.set("subcommand", command.name);
    const files = { command, args, typed: given, call: call() };
    const output = prepareOutput(files);
    const result = await runHandler(runtime, { command, path, args, input: readInput(files) }, progress);
    progress.end();
    output(result);
  } catch (thrown) {
    progress.end();
    await failed(thrown, command, args, flags.diagnostics);
  }
}

/** Checks the arguments that were given, and then prompts for the missing ones. */
async function readArguments(
  command: CommandNode,
  given: ChosenCommand["given"],
  args: AliasedDict,
  call: () => Call,
): Promise<void> {
  const { parameters, settings } = command;
  const isInteractive = settings.interactive !== undefined && settings.interactive.enabled !== false;
  const asked = parameters.filter(
    ({ name, prompt, isRequired, fallback }) =>
      isInteractive && !given.has(name) && (prompt ?? (isRequired && fallback === undefined)),
  );
  const set = (name: string, value: Value): void => {
    args.set(name, value);
    for (const alias of optionSpellings(name)) args.aliases.set(alias, value);
  };
  for (const each of parameters)
    set(each.name, asked.includes(each) ? null : parameterValue(each, given.get(each.name), call()));
  const canAsk = asked.length > 0 && isTerminal(stdin) && isTerminal(stderr);
  for (const parameter of asked) {
    const problemWith = (words: string[] | undefined): string | undefined => {
      try {
        return void parameterValue(parameter, words, call());
      } catch (thrown) {
        if (thrown instanceof BrokenRule) return `It ${thrown.requirement} (rule \`${thrown.rule}\`)`;
        throw thrown;
      }
    };
    if (!canAsk && parameter.isRequired && parameter.fallback === undefined)
      throw new BrokenRule(parameter, "required", "is required, and there is no terminal to ask in");
    const question = fill(parameter.prompt?.message ?? parameter.help ?? parameter.name, args);
    const words = canAsk ? await (await import("./prompts.js")).promptFor(parameter, question, problemWith) : undefined;
    if (words) given.set(parameter.name, words);
    set(parameter.name, parameterValue(parameter, words, call()));
  }
  checkTogether(parameters, given);
}
