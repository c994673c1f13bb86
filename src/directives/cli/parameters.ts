/** The arguments, options and flags of one command. */
import { Fault } from "../../source/fault.js";
import { didYouMean } from "../../source/suggest.js";
import type { SiteOfSetting } from "../directive.js";
import { argumentsIn } from "./placeholders.js";
import { parseRules, type ParameterRules } from "./rules.js";
import type { CommandSettings, Prompt } from "./schemas.js";

export interface CommandParameter extends ParameterRules {
  /** Its key in `@args`. */
  readonly name: string;
  readonly kind: "argument" | "option" | "flag";
  readonly prompt: Prompt | undefined;
  /** True for an option that is declared by name alone, with no rules. Its author may have meant a flag. */
  readonly isBare: boolean;
}

/** How it is written on the command line, and named in messages. */
export function spelling({ name, kind }: Pick<CommandParameter, "name" | "kind">): string {
  return kind === "argument" ? `<${name}>` : `--${name.replaceAll("_", "-")}`;
}

/**
 * In the header, `{x}` is a required argument unless `args` says otherwise, and `--x` makes an entry of `args` an option,
 * or else is a flag. A prompt that is declared nowhere else is an option too.
 */
export function commandParameters(
  settings: CommandSettings,
  header: readonly string[],
  siteOf: SiteOfSetting,
): CommandParameter[] {
  const found = new Map<string, { kind: CommandParameter["kind"]; text: string }>();
  for (const word of header)
    if (word.startsWith("{")) found.set(word.slice(1, -1), { kind: "argument", text: "required" });
  const declared = new Set<string>();
  for (const [group, kind] of [
    ["args", "argument"],
    ["options", "option"],
    ["flags", "flag"],
  ] as const) {
    for (const [name, text] of Object.entries(settings[group] ?? {})) {
      if (declared.has(name)) throw Fault.at("directive", `\`${name}\` is declared twice`, siteOf(group, name));
      declared.add(name);
      const staysRequired = found.has(name) && !/(^|\|)\s*(optional|default)\b/.test(text);
      found.set(name, { kind, text: staysRequired ? `required|${text}` : text });
    }
  }
  for (const word of header.filter((each) => each.startsWith("--"))) {
    const name =
      [...found.keys()].find((key) => spelling({ name: key, kind: "flag" }) === word.replaceAll("_", "-")) ??
      word.slice(2);
    const { kind = "flag", text = "" } = found.get(name) ?? {};
    found.set(name, { kind: kind === "argument" ? "option" : kind, text });
  }
  const prompts = new Map(Object.entries(settings.interactive?.prompts ?? {}));
  for (const name of prompts.keys()) if (!found.has(name)) found.set(name, { kind: "option", text: "" });

  const named = (name: string, ...keys: string[]): void => {
    if (found.has(name)) return;
    const hint = didYouMean(name, found.keys());
    throw Fault.at("directive", `The command has no argument \`${name}\``, siteOf(...keys), { hint });
  };
  const further = new Map(Object.entries(settings.validation ?? {}));
  for (const name of further.keys()) named(name, "validation", name);
  const parameters = [...found].map(([name, { kind, text }]) => {
    const prompt = prompts.get(name);
    const rules = merged([text, further.get(name), prompt?.validation], kind, prompt);
    if (typeof rules === "string")
      throw Fault.at("directive", `The rules of \`${name}\` are wrong: ${rules}`, siteOf());
    for (const { name: rule, argument = "" } of rules.checks)
      if (rule === "exclusive" || rule === "requires") for (const other of argument.split(",")) named(other.trim());
    const isBare = kind === "option" && text === "" && !prompt && !further.has(name);
    return {
      ...rules,
      name,
      prompt,
      isBare,
      kind: kind === "option" && rules.type === "boolean" ? ("flag" as const) : kind,
    };
  });
  checkOrder(parameters, siteOf);
  return parameters;
}

/** @param parameters with those that the command inherits */
export function checkParameters(
  parameters: readonly CommandParameter[],
  settings: CommandSettings,
  siteOf: SiteOfSetting,
): void {
  const taken = new Map<string, string>();
  for (const parameter of parameters.filter(({ kind }) => kind !== "argument")) {
    const { name, short } = parameter;
    for (const word of [spelling(parameter), ...(short ? [`-${short}`] : [])]) {
      const other = taken.get(word);
      if (other !== undefined)
        throw Fault.at("directive", `\`${other}\` and \`${name}\` are both written ${word}`, siteOf());
      taken.set(word, name);
    }
  }
  const names = parameters.flatMap(({ name }) => optionSpellings(name));
  for (const group of ["input", "output", "cache"] as const) {
    for (const [key, text] of Object.entries(settings[group] ?? {})) {
      const unknown =
        typeof text === "string"
          ? argumentsIn(text).find((name) => ![...names, "subcommand"].includes(name))
          : undefined;
      if (unknown === undefined) continue;
      const hint = didYouMean(unknown, names);
      throw Fault.at("directive", `The command has no argument \`${unknown}\``, siteOf(group, key), { hint });
    }
  }
}

/** `dry_run` and `dry-run` are one option on the command line, and so one key of `@args`. */
export function optionSpellings(name: string): string[] {
  return [name, name.replaceAll("-", "_"), name.replaceAll("_", "-")];
}

/**
 * Merges rule strings, or gives what is wrong with them. Each is parsed alone, since `regex:` takes the rest of its
 * string.
 */
function merged(
  texts: readonly (string | undefined)[],
  kind: CommandParameter["kind"],
  prompt: Prompt | undefined,
): ParameterRules | string {
  const parts = texts.map((text = "") => parseRules(text));
  const all = parts.filter((part) => typeof part !== "string");
  const first = <Key extends keyof ParameterRules>(key: Key): ParameterRules[Key] | undefined =>
    all.find((part) => part[key] !== undefined)?.[key];
  const isBoolean = kind === "flag" || typeof prompt?.default === "boolean";
  const types = new Set([...all.flatMap(({ type }) => type ?? []), ...(isBoolean ? (["boolean"] as const) : [])]);
  if (types.size > 1) return kind === "flag" ? "a flag is a boolean, so put it in `options`" : "they name two types";
  return {
    type: [...types][0],
    isRequired: all.some((part) => part.isRequired),
    isMultiple: all.some((part) => part.isMultiple),
    isSecret: prompt?.secret === true || all.some((part) => part.isSecret),
    fallback: prompt?.default === undefined ? first("fallback") : String(prompt.default),
    help: first("help") ?? prompt?.message,
    short: first("short"),
    checks: all.flatMap(({ checks }) => checks),
  };
}

function checkOrder(parameters: readonly CommandParameter[], siteOf: SiteOfSetting): void {
  const positional = parameters.filter(({ kind }) => kind === "argument");
  positional.slice(1).forEach((parameter, index) => {
    const before = positional[index] as CommandParameter;
    if (!before.isMultiple && (before.isRequired || !parameter.isRequired)) return;
    const message = `\`${parameter.name}\` cannot follow \`${before.name}\`, which ${before.isMultiple ? "takes all that remain" : "is optional"}`;
    throw Fault.at("directive", message, siteOf("args", parameter.name));
  });
}
