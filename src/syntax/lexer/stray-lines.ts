/** What to tell the author of a line in data that is no member. */
import * as T from "../tokens.js";
import { codeAt, dottedEnd, isCurlyQuote, isDashAt, isSpaceAt } from "./characters.js";
import type { Scanner } from "./scanner.js";

export function explainLine(s: Scanner, start: number, line: string): [message: string, hint: string] {
  const { text } = s;
  if (line.includes("\x1b["))
    return [
      "This line holds a terminal's colour codes",
      "Remove them, or save the text again with colours turned off.",
    ];
  const table = /^\[\[\s*([^\]]+?)\s*\]\]/.exec(line.slice(0, 200));
  if (table)
    return ["`[[…]]` tables are not part of the language", `Write a list of objects: \`${table[1]}: [{ … }, { … }]\`.`];
  if (isDashAt(text, start))
    return ["This list item has no list", "Put `name:` on the line above, and line the dashes up."];
  if (/^-{3}$/.test(line)) return ["`---` is not part of the language", "Remove it. A file holds one document."];
  if (line.startsWith("[")) {
    return ["This is not a section header", 'Write `[name]` or `["any text"]`. A list needs a key: `name: [ … ]`.'];
  }
  if (isCurlyQuote(codeAt(text, start))) return ["Curly quotes do not make a string", 'Use straight quotes: "…".'];
  if (/^catch\b/.test(line))
    return ["`try` and `catch` work only in functions", "In data, write `@try(value, fallback)`."];
  if (/^(?:if|for)\s/.test(line))
    return ["Parentheses are missing here", "Write `if (condition) { … }` or `for (x in xs) { … }`."];
  if (/^else\b/.test(line)) return ["This `else` follows no `if`", "Put it after the `}` of an `if (…) { … }`."];
  if (/^(?:[?:+]|&&|\|\||\.\w)/.test(line) && s.typeBeforeLast === T.Value) {
    return [
      "Unquoted text cannot go on over a line end",
      "Write the name above as `@name`, or put the text in quotes.",
    ];
  }
  const declared = /^(?:const|let|var|export|function|def|fn)\s+(\w+)\s*([=(])/.exec(line.slice(0, 200));
  if (declared) {
    return [
      "Names are not declared with a keyword",
      `Write \`${declared[1]}: ${declared[2] === "(" ? "(…) => { … }" : "…"}\`.`,
    ];
  }
  const key = /^([^:={"']{1,80}?)\s*(?::(?:\s|$)|=|\{$)/.exec(line.slice(0, 200))?.[1];
  if (key) return ["A key is one word of letters, digits, `_` and `-`", `Put any other key in quotes: \`"${key}"\`.`];
  const wordEnd = dottedEnd(text, start + (line.startsWith("$") ? 1 : 0));
  if (wordEnd > start && isSpaceAt(text, wordEnd)) {
    const word = text.slice(start, Math.min(wordEnd, start + 80));
    return [`Expected \`:\` or \`=\` after \`${word}\``, `Write \`${word}: value\`, or start a comment with \`# \`.`];
  }
  return ["This line is not an entry", "Write `key: value`, or start a comment with `# `."];
}
