/** Computes shell completions from Commander's declarations of the commands, so that they cannot drift apart. */
import type { Argument, Command, Option } from "commander";

type CompletionWord = readonly [word: string, description: string];
/** `program N`: the words after the first N are another program's command line. */
type Completion = readonly CompletionWord[] | "files" | `program ${number}`;

/** The placeholders that stand for a file or a folder. */
const FILE = /^(?:file|folder|dir|module|program|a|b)$/;

/**
 * The first line is `files`, `program N` or `words`. Each word follows on a line, with a tab before its description.
 * @param words those after `tusk`, up to the cursor. The last is the one being typed, and may be empty.
 */
export function answer(program: Command, words: readonly string[]): string {
  const found = complete(program, words.slice(0, -1), words.at(-1) ?? "");
  if (typeof found === "string") return `${found}\n`;
  return `words\n${found.map(([word, description]) => `${word}\t${description}\n`).join("")}`;
}

function complete(program: Command, before: readonly string[], typed: string): Completion {
  let command = program;
  let operands = 0;
  let waiting: Option | undefined;
  let takesOptions = true;
  const optionNamed = (flag: string): Option | undefined =>
    command.options.find(({ short, long, required }) => required && (flag === short || flag === long));

  for (const [index, word] of before.entries()) {
    if (waiting) waiting = undefined;
    else if (word === "--" && command.usage().includes(" -- ")) return `program ${index + 1}`;
    else if (word === "--") takesOptions = false;
    else if (takesOptions && /^-./.test(word)) waiting = optionNamed(word);
    else if (command.commands.length === 0) operands++;
    else if (word !== "help") {
      const inner = command.commands.find((each) => each.name() === word);
      if (!inner) return [];
      command = inner;
    }
  }

  const matching = (found: Completion, prefix = ""): Completion =>
    typeof found === "string"
      ? found
      : found.map(([word, text]): CompletionWord => [prefix + word, text]).filter(([word]) => word.startsWith(typed));
  if (waiting) return matching(valuesOf(waiting));
  const help = command.createHelp();
  if (takesOptions && typed.startsWith("-")) {
    const joined = optionNamed(/^(--[^=]+)=/.exec(typed)?.[1] ?? "");
    if (joined) return matching(valuesOf(joined), `${joined.long}=`);
    return matching(help.visibleOptions(command).map(({ long, flags, description }) => [long ?? flags, description]));
  }
  if (command.commands.length > 0) {
    return matching(help.visibleCommands(command).map((each) => [each.name(), each.description()]));
  }
  const all = command.registeredArguments;
  const argument = all[operands] ?? all.find(({ variadic }) => variadic);
  return argument ? matching(operandsOf(argument)) : [];
}

function valuesOf({ argChoices, flags, long = "" }: Option): Completion {
  if (argChoices) return argChoices.map((choice) => [choice, ""]);
  const placeholder = /<(.*)>/.exec(flags)?.[1] ?? "";
  // In other flags, `<path>` is the path of a key, and not of a file.
  return FILE.test(placeholder) || (placeholder === "path" && long.startsWith("--allow-")) ? "files" : [];
}

function operandsOf(argument: Argument): Completion {
  if (argument.argChoices) return argument.argChoices.map((choice) => [choice, ""]);
  return FILE.test(argument.name()) || (argument.name() === "path" && argument.variadic) ? "files" : [];
}
