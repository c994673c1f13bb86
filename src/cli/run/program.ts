/** Parses a command line against the commands that a file declares, and prints their help. */
import { Command, Option } from "commander";
import { swallowedWords } from "../../directives/cli/bare-options.js";
import type { CommandNode } from "../../directives/cli/commands.js";
import { type CommandParameter, spelling } from "../../directives/cli/parameters.js";
import { printable } from "../../source/render.js";
import { didYouMean } from "../../source/suggest.js";

export interface ChosenCommand {
  readonly command: CommandNode;
  /** The names that lead to it. */
  readonly path: readonly string[];
  /** The words for each parameter that was given. A flag's is `true` or `false`. */
  readonly given: Map<string, string[]>;
}

/**
 * Throws a `CommanderError` after help, a version or wrong usage has been printed.
 * @param outer `tusk run`, whose output settings it takes
 */
export function choose(root: CommandNode, outer: Command, file: string, words: readonly string[]): ChosenCommand {
  const given: ChosenCommand["given"] = new Map();
  const give = (name: string, word: string): void => void given.set(name, [...(given.get(name) ?? []), word]);
  let chosen: ChosenCommand | undefined;
  /** The last command that was given an option. */
  let reached = root;

  function describe(command: Command, node: CommandNode, path: readonly string[]): Command {
    const { description, help, usage, version } = node.settings;
    command.description(description ?? help ?? "").enablePositionalOptions();
    if (usage !== undefined) command.configureHelp({ commandUsage: () => usage });
    if (version !== undefined) command.version(String(version), "--version", "print the version");
    const positional = node.parameters.filter(({ kind }) => kind === "argument");
    for (const parameter of positional) addArgument(command, parameter);
    for (const parameter of node.parameters) {
      const isTaken = parameter.name === "help" || (parameter.name === "version" && version !== undefined);
      if (parameter.kind !== "argument" && !isTaken)
        addOption(command, parameter, node.parameters, (word) => {
          reached = node;
          give(parameter.name, word);
        });
    }
    for (const child of node.children)
      describe(command.command(child.name).configureHelp({}), child, [...path, child.name]);
    if (!node.handler) return command;
    const takesOnlyCommands = node.children.length > 0 && positional.length === 0;
    return command.allowExcessArguments(takesOnlyCommands).action(() => {
      const [word] = takesOnlyCommands ? command.args : [];
      if (word !== undefined) {
        const hint = didYouMean(
          word,
          node.children.map(({ name }) => name),
        );
        command.error(`error: unknown command '${printable(word)}'${hint ? `\n${hint}` : ""}`, { exitCode: 2 });
      }
      positional.forEach(({ name }, at) =>
        [command.processedArgs[at] ?? []].flat().forEach((word: string) => give(name, word)),
      );
      chosen = { command: node, path, given };
    });
  }

  const output = outer.configureOutput();
  const program = new Command(`tusk run ${file}`).copyInheritedSettings(outer).configureOutput({
    ...output,
    outputError(text, write) {
      const [, option = ""] = /unknown option '(--[\w-]+)/.exec(text) ?? [];
      const isTusks = outer.options.some(({ long }) => long === option);
      write(
        isTusks
          ? `${text.trimEnd()}\nPut ${option} before the command: \`tusk run ${option} … FILE COMMAND\`.\n`
          : text,
      );
      // The likely cause is an option that took the next word as its value. Only options are looked at, since the
      // arguments are not parsed yet.
      const options = { ...reached, parameters: reached.parameters.filter(({ kind }) => kind !== "argument") };
      for (const { message, hint = "" } of swallowedWords(options, given, words)) write(`${message}. ${hint}\n`);
    },
  });
  describe(program, root, []).parse(words, { from: "user" });
  return chosen ?? program.help({ error: true });
}

function helpOf({ help, type, kind, checks, fallback, isRequired, isMultiple, isSecret }: CommandParameter): string {
  const facts = [
    isRequired && kind !== "argument" && "required",
    kind !== "flag" && type,
    ...checks.map(({ name, argument }) =>
      argument === undefined ? name : `${name}: ${argument.replaceAll(",", ", ")}`,
    ),
    isMultiple && kind !== "argument" && "repeatable",
    fallback !== undefined && !isSecret && fallback !== "false" && `default: ${fallback}`,
  ].filter(Boolean);
  return [help, facts.length > 0 && `(${facts.join("; ")})`].filter(Boolean).join(" ");
}

function addArgument(command: Command, parameter: CommandParameter): void {
  const name = parameter.name + (parameter.isMultiple ? "..." : "");
  command.argument(parameter.isRequired ? `<${name}>` : `[${name}]`, helpOf(parameter) || " ");
  // Turn off Commander's error for a missing argument. It is prompted for, or reported with its rule.
  Object.assign(command, { missingArgument() {} });
}

/** `--dry-run` is also `--dry_run`, and a flag is turned off by `--no-dry-run`. */
function addOption(
  command: Command,
  parameter: CommandParameter,
  all: readonly CommandParameter[],
  give: (word: string) => void,
): void {
  const { name, kind, short, fallback } = parameter;
  const long = spelling(parameter);
  const value = kind === "flag" ? "" : " <value>";
  const add = (option: Option, word?: string): void => {
    command.addOption(option).on(`option:${option.name()}`, (text: string) => give(word ?? text));
  };
  const word = kind === "flag" ? "true" : undefined;
  add(new Option(`${short ? `-${short}, ` : ""}${long}${value}`, helpOf(parameter)), word);
  if (long !== `--${name}`) add(new Option(`--${name}${value}`).hideHelp(), word);
  const off = `--no-${long.slice(2)}`;
  if (kind === "flag" && !long.startsWith("--no-") && !all.some((other) => spelling(other) === off))
    add(new Option(off, `turn ${long} off`).hideHelp(fallback !== "true"), "false");
}
