/** `ambiguous-word`: an `if` or a `for` is written in place of a value, where it is read as unquoted text. */
import { warning } from "../../../source/diagnostic.js";
import type { CheckRule } from "../rule.js";

/** These also match what follows the condition, to tell code from a sentence such as `if (and only if) it is ready`. */
const IF = /^(?:if|unless) *(?:\(.*\) *(?:[{["'`$@:]|\S*$|then )|[^{]*\{.*\}$|\S+(?::| then) )/;
const FOR =
  /^for(?:each)? *(?:\(.* (?:in|of|as) .*\)|[$\w]+(?:, *[$\w]+)? in \S+(?: *[{["']|:))|^\S+ for \w+ in [\w.$@]+$/;
const LONGEST_READ = 400;

export const controlAsText: CheckRule = function* ({ listedTexts, entries }) {
  for (const { point, node } of listedTexts) {
    const word = controlIn(node.value);
    if (!word) continue;
    const form = word === "if" ? "...if (condition) [item]" : "...for (x in list) [item]";
    yield warning("ambiguous-word", `In a list, this \`${word}\` is text and is not run`, point.unit.site(node), {
      path: point.item?.path,
      hint: `To add items, write \`${form}\`. For the text, put it in quotes.`,
    });
  }
  for (const entry of entries) {
    const { value } = entry.node;
    const word = value.kind === "Text" && /^\w+ *\(/.test(value.value) ? controlIn(value.value) : undefined;
    // A load already warns of `if (…) a else b`.
    if (!word || (value.kind === "Text" && word === "if" && value.value.includes(" else "))) continue;
    const form = word === "if" ? "condition ? a : b" : "[...for (x in list) [item]]";
    yield warning("ambiguous-word", `As a value, this \`${word}\` is text and is not run`, entry.valueSite, {
      path: entry.path,
      hint: `Write \`${form}\`. For the text, put it in quotes.`,
    });
  }
};

function controlIn(text: string): "if" | "for" | undefined {
  const head = text.length > LONGEST_READ ? text.slice(0, LONGEST_READ) : text;
  return IF.test(head) ? "if" : FOR.test(head) ? "for" : undefined;
}
