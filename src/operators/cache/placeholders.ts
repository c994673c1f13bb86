/** The `{name}` placeholders of keys, tags and patterns, and how they are told from the hash tags of Redis. */
import { digest } from "./encoding.js";

/** A name or a dotted path in braces. Other braces, as in `{user:7}` or in JSON, are only text. */
const PLACEHOLDER = /(?<![$#])\{([@$]?)([A-Za-z_][\w-]*)((?:\.[\w-]+)*)\}/g;
const BRACES = /\{([^{}]+)\}/g;
const MARKED = /~[\da-f]{32}$/;

export interface Placeholder {
  /** With its braces. */
  readonly text: string;
  readonly sigil: "" | "@" | "$";
  readonly name: string;
  readonly keys: readonly string[];
}

/** Also works on source text, where `${id}` is an interpolation and not a placeholder. */
export function placeholdersIn(text: string): Placeholder[] {
  if (!text.includes("{")) return [];
  return Array.from(text.matchAll(PLACEHOLDER), ([whole, sigil, name = "", keys = ""]) => ({
    text: whole,
    sigil: sigil as Placeholder["sigil"],
    name,
    keys: keys.split(".").slice(1),
  }));
}

/** Whether it looks like a Redis hash tag, as in `{user}:1`: one word in braces, with more of the key after it. */
export function isHashTag({ text, sigil, keys }: Placeholder, key: string): boolean {
  return sigil === "" && keys.length === 0 && key.length > text.length && key.startsWith(text);
}

/** The placeholders of a text that nothing will fill, apart from a hash tag. */
export function unfilledIn(text: string, isFilled: (placeholder: Placeholder) => boolean = () => false): Placeholder[] {
  return placeholdersIn(text).filter((each) => !isFilled(each) && !isHashTag(each, text));
}

/**
 * Fills a template so that different values never give the same key. `"{a}:{b}"` would be `x:y:z` both for `x`, `y:z`
 * and for `x:y`, `z`, so an ambiguous key gets a digest of its values. The digest follows the last value, so that
 * patterns still match the key.
 * @param textFor takes what is between the braces. Undefined leaves them as they are.
 */
export function filled(template: string, textFor: (inside: string) => string | undefined): string {
  const values: string[] = [];
  const between: string[] = [];
  let end = 0;
  for (const { 0: whole, 1: inside = "", index } of template.matchAll(BRACES)) {
    const value = textFor(inside);
    if (value === undefined) continue;
    between.push(template.slice(end, index));
    values.push(value);
    end = index + whole.length;
  }
  const isAmbiguous = values.some((value, at) => {
    const next = between[at + 1];
    return next === undefined ? at > 0 && MARKED.test(value) : (value + next).indexOf(next) < value.length;
  });
  // A pattern has to match keys that other templates made.
  const mark = isAmbiguous && !template.includes("*") ? `~${digest(JSON.stringify(values))}` : "";
  return values.map((value, at) => between[at] + value).join("") + mark + template.slice(end);
}
