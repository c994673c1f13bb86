/** `default_options`: the default of each option, whose type also tells a flag from an option with a value. */
import { memberOf } from "../../evaluate/values/members.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import type { Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { SiteOfSetting } from "../directive.js";
import { type CommandParameter, commandParameters, optionSpellings } from "./parameters.js";
import { convertWord } from "./rules.js";
import type { CommandSettings } from "./schemas.js";

type Default = NonNullable<CommandSettings["default_options"]>[string];

/** @param values the command's settings, with their secrets still marked */
export function withDefaults(
  parameters: readonly CommandParameter[],
  settings: CommandSettings,
  values: Value,
  siteOf: SiteOfSetting,
): CommandParameter[] {
  const all = [...parameters];
  const marked = memberOf(values, "default_options") ?? null;
  for (const [name, value] of Object.entries(settings.default_options ?? {})) {
    const site = siteOf("default_options", name);
    let at = all.findIndex((each) => optionSpellings(each.name).includes(name));
    if (at < 0 && settings.options) {
      const hint =
        didYouMean(
          name,
          all.map((each) => each.name),
        ) ?? "Add it to `options`.";
      throw Fault.at("directive", `The command has no option \`${name}\``, site, { hint });
    }
    if (at < 0) at = all.push(...commandParameters({ options: { [name]: "" } }, [], siteOf)) - 1;
    const isSecret = holdsSecret(memberOf(marked, name) ?? memberOf(marked, `--${name}`) ?? null);
    all[at] = withDefault(all[at] as CommandParameter, value, isSecret, site);
  }
  return all;
}

function withDefault(parameter: CommandParameter, value: Default, isSecret: boolean, site: Site): CommandParameter {
  if (value === null) return { ...parameter, isBare: false };
  const { name, kind, isBare } = parameter;
  const items = [value].flat();
  const type = parameter.type ?? typeOf(items[0]);
  const isMultiple = parameter.isMultiple || (isBare && Array.isArray(value));
  const words = items.map(String);
  const wrong = (reason: string): Fault => Fault.at("directive", `The default of \`${name}\` ${reason}`, site);
  if (Array.isArray(value) && !isMultiple) throw wrong("is a list, but its rules lack `multiple`");
  if (words.some((word) => convertWord(word, type) === undefined)) throw wrong(`is no ${type}`);
  if (isMultiple && words.some((word) => word.includes(","))) throw wrong("has an item with a comma in it");
  return {
    ...parameter,
    type,
    isMultiple,
    isBare: false,
    isSecret: isSecret || parameter.isSecret,
    fallback: words.join(","),
    kind: kind === "option" && type === "boolean" ? "flag" : kind,
  };
}

function typeOf(value: unknown): CommandParameter["type"] {
  if (typeof value === "boolean") return "boolean";
  return typeof value === "number" ? "number" : typeof value === "bigint" ? "integer" : undefined;
}
