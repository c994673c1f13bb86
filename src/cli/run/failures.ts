/**
 * Ends a command that has failed: as its `error_handling` says, or else with the diagnostic and the usual exit code.
 */
import type { CommandNode } from "../../directives/cli/commands.js";
import { fill } from "../../directives/cli/placeholders.js";
import { FAILURES } from "../../directives/cli/schemas.js";
import { BrokenRule } from "../../directives/cli/values.js";
import { type Dict, dict } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import { printable } from "../../source/render.js";
import { Exit } from "../exit.js";
import { printDiagnostics, type Style } from "../report.js";
import { stderr, write } from "../streams.js";

export async function failed(thrown: unknown, command: CommandNode, args: Dict, style: Style): Promise<never> {
  if (thrown instanceof Fault && thrown.cause instanceof Exit) throw thrown.cause;
  if (!(thrown instanceof Fault || thrown instanceof BrokenRule)) throw thrown;
  const isUsage = thrown instanceof BrokenRule;
  const kinds = isUsage
    ? [...(thrown.rule === "exists" ? ["file"] : []), "validation"]
    : [thrown.diagnostic.code, "default"];
  const rules = Object.entries(command.settings.error_handling ?? {});
  const [rule] = kinds.flatMap((kind) =>
    rules.flatMap(([key, each]) => (FAILURES[key as keyof typeof FAILURES] === kind ? (each ?? []) : [])),
  );
  if (!isUsage && (rule?.message === undefined || rule.log)) await printDiagnostics(style, thrown.diagnostics);

  const named = dict({
    reason: thrown.message,
    operation: command.name,
    field: isUsage ? thrown.parameter.name : (/`([^`]+)`/.exec(thrown.message)?.[1] ?? ""),
    file: isUsage ? (thrown.word ?? "") : (/"([^"]+)"/.exec(thrown.message)?.[1] ?? thrown.diagnostic.file),
  });
  const say = (label: string, text: string): void => write(stderr, `${label}: ${printable(text)}\n`);
  if (isUsage && (rule?.message === undefined || rule.log)) say("error", thrown.message);
  if (rule?.message !== undefined) say("error", fill(rule.message, args, named));
  if (rule?.suggest !== undefined) say("hint", fill(rule.suggest, args, named));
  throw new Exit(rule?.exit_code ?? (isUsage ? 2 : 1));
}
