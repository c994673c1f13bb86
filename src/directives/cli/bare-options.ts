/** An option that is only named takes a value. Where its author may have meant a flag, it would swallow the next word. */
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import type { CommandNode } from "./commands.js";
import { type CommandParameter, spelling } from "./parameters.js";

const LIKE_A_FLAG =
  /^(verbose|quiet|silent|debug|trace|force|yes|all|recursive|watch|interactive|strict|overwrite|compress|pretty|json|ssl|tls|daemon|detach|confirm|fix|check|fast|minify|clean|dry|(dry|no|skip|with|without|enable|disable|is|use|show|allow|ignore)[-_].+|dryrun)$/i;

function swallowing({ siteOf }: CommandNode, option: CommandParameter, message: string): Diagnostic {
  const { name } = option;
  return warning("near-miss", message, siteOf("options"), {
    hint: `If it is a flag, write \`flags: ["${name}"]\`. If it takes a value, write \`options: { ${name}: "string" }\`.`,
  });
}

/** Warns of options whose names sound like flags, in a command and its subcommands. */
export function likelyFlags(command: CommandNode, inherited: readonly CommandParameter[] = []): Diagnostic[] {
  const { parameters, children } = command;
  const own = parameters
    .filter((each) => each.isBare && LIKE_A_FLAG.test(each.name) && !inherited.includes(each))
    .map((each) => swallowing(command, each, `${spelling(each)} is an option, so it takes the next word as its value`));
  return [...own, ...children.flatMap((child) => likelyFlags(child, parameters))];
}

/** Warns of options that probably took a word of this command line by mistake. `--name=value` is never reported. */
export function swallowedWords(
  command: CommandNode,
  given: ReadonlyMap<string, readonly string[]>,
  words: readonly string[],
): Diagnostic[] {
  const { parameters } = command;
  const missing = parameters.find(({ kind, name }) => kind === "argument" && !given.has(name));
  return parameters.flatMap((each) => {
    const taken = each.isBare ? given.get(each.name)?.[0] : undefined;
    if (taken === undefined || !words.some((word) => word === spelling(each) || word === `--${each.name}`)) return [];
    if (!missing && !LIKE_A_FLAG.test(each.name) && !taken.startsWith("--")) return [];
    const loss = missing ? `, and ${spelling(missing)} got none` : "";
    return swallowing(command, each, `${spelling(each)} took the next word as its value${loss}`);
  });
}
