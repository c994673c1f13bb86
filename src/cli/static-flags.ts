/** Commands that do not evaluate take some of the flags of those that do. */
import { Command, type Option } from "commander";
import { addEvaluationFlags } from "./flags.js";

export function addFlagsNamed(command: Command, names: readonly string[]): Command {
  const isNamed = (option: Option): boolean => names.includes(option.name());
  for (const option of addEvaluationFlags(new Command()).options.filter(isNamed)) command.addOption(option);
  return command;
}
