/** The placeholders in the `key` of a command's cache. */
import type { Call } from "../../evaluate/host/operator.js";
import { type Placeholder, placeholdersIn } from "../../operators/cache/placeholders.js";
import type { Site } from "../../source/source.js";
import { argumentsIn } from "./placeholders.js";

/**
 * The arguments that a key names, as `{@args.file}` or `{file}`, and the placeholders that name none.
 * @param names those of the command's arguments
 */
export function partsOfKey(key: string, names: readonly string[]): { used: string[]; unfilled: Placeholder[] } {
  const others = placeholdersIn(key).filter(({ text }) => argumentsIn(text).length === 0);
  const bare = others.filter(({ name, keys }) => keys.length === 0 && names.includes(name));
  return {
    used: [...argumentsIn(key), ...bare.map(({ name }) => name)],
    unfilled: others.filter((each) => !bare.includes(each)),
  };
}

/**
 * Warns of a placeholder that names no argument. Only one in the source text is quoted, since the key may hold a
 * secret.
 */
export function warnOfUnknownArgument(call: Call, unfilled: readonly Placeholder[], at: Site): void {
  const first = unfilled.find(({ text }) => at.source.slice(at.span).includes(text));
  if (!first) return;
  call.warn(
    "cache",
    `\`${first.text}\` names no argument, so runs share an entry only if all their arguments are equal`,
    {
      at,
      hint: "Write `{@args.NAME}` for an argument, or `${…}` for any other value.",
    },
  );
}
