/** `"@args.x"` and `{@args.x}` in the settings of a command. What is filled in is never read again. */
import { holdsSecret } from "../../evaluate/values/secrets.js";
import { type Dict, show, textOf, type Value } from "../../evaluate/values/value.js";

const WHOLE = /^@args\.([\w-]+)$/;
const INSIDE = /\{(@args\.)?([\w-]+)\}/g;

/** The argument that the whole text stands for. */
export function wholeArgument(text: string): string | undefined {
  return WHOLE.exec(text)?.[1];
}

/** The names of the arguments that the text needs. */
export function argumentsIn(text: string): string[] {
  return [
    wholeArgument(text) ?? [...text.matchAll(INSIDE)].flatMap(([, prefix, name = ""]) => (prefix ? name : [])),
  ].flat();
}

/** Secrets show as `[secret]`. A `{name}` is taken from `named`, and stays as it is if that lacks it. */
export function fill(text: string, args: Dict, named: Dict = new Map()): string {
  const whole = wholeArgument(text);
  if (whole !== undefined) return spell(args.get(whole) ?? null);
  return text.replace(INSIDE, (written, prefix: string | undefined, name: string) => {
    const value = (prefix ? args : named).get(name);
    return value === undefined ? written : spell(value);
  });
}

function spell(value: Value): string {
  return value === null ? "" : holdsSecret(value) ? "[secret]" : (textOf(value) ?? show(value));
}
