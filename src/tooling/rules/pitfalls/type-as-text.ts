/** `ambiguous-word`: `host: string` looks like a declaration, and outside a type is the text "string". */
import type { Definition, Item } from "../../../resolve/block.js";
import { findName, NO_WAITING } from "../../../resolve/names.js";
import { isTypeDefinition } from "../../../resolve/types.js";
import { warning } from "../../../source/diagnostic.js";
import type { CheckRule } from "../rule.js";

/** These words are not enough for a warning, since they are ordinary values too, as in `storage: object`. */
const SURELY_TYPE = /^(string|number|integer|int|float|boolean|bool)$/;
const MAYBE_TYPE = /^(object|array|any|secret|null|"[^"]*"|'[^']*'|\d+)$/;
/** Keys whose value is the name of a type, and blocks that describe data. */
const NAMES_A_TYPE = /(^|[_-])(type|kind|format|as|cast|returns?|items|of|serializer|encoding|parser)$|Type$|^dtype$/;
const DESCRIBES_DATA =
  /(schema|types|fields|columns|properties|attributes|param(eter)?s|arg(ument)?s|rules|validat(e|ion)|casts|mappings?|inputs?|outputs?|models?)$/i;

export const typeAsText: CheckRule = function* ({ entries }) {
  for (const entry of entries) {
    const { value, type } = entry.node;
    if (value.kind !== "Text" || type || (entry.state as { value?: unknown }).value !== value.value) continue;
    const [spelled = "", fallback] = value.value.split(/ *= */, 2);
    const options = spelled.split("|").map((option) => option.trim().replace(/(\?|\[\])+$/, ""));
    const isType = (name: string): boolean => SURELY_TYPE.test(name) || isDeclared(name, entry);
    if (!options.some(isType) || !options.every((name) => isType(name) || MAYBE_TYPE.test(name))) continue;
    if (fallback === undefined && describesData(entry)) continue;
    const { key } = entry.slot;
    // `name: Service` may be plain text, though a type is called that too.
    if (/^(name|title|label)$/.test(key) && fallback === undefined && !options.some((name) => SURELY_TYPE.test(name)))
      continue;
    const meant =
      options.length > 1
        ? `Give the union a name, as in \`type Name = ${spelled}\`, and write \`${key}: Name = …\`.`
        : `To declare the type, give a value too: \`${key}: ${spelled} = …\`.`;
    yield warning("ambiguous-word", `This is text, and declares no type for \`${key}\``, entry.valueSite, {
      path: entry.path,
      hint: `${meant} For the text, put it in quotes.`,
    });
  }
};

function isDeclared(name: string, { block, origin: { unit } }: Definition): boolean {
  return /^\p{Lu}/u.test(name) && isTypeDefinition(findName(block, { name, sigil: "$" }, { ...NO_WAITING, unit }));
}

function describesData(entry: Definition): boolean {
  if (NAMES_A_TYPE.test(entry.slot.key) || entry.origin.settingsDepth > 0) return true;
  for (let outer: Item | undefined = entry.origin.parent; outer; outer = outer.origin.parent) {
    const key = outer.node.kind === "Entry" ? outer.node.key : undefined;
    if (typeof key === "string" && (DESCRIBES_DATA.test(key) || key.startsWith("#"))) return true;
  }
  return false;
}
