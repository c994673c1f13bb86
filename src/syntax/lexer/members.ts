/** The start of a member: what a line means is decided here. */
import * as T from "../tokens.js";
import { dottedEnd, isNameStartAt, isQuoteAt, isSpaceAt, lineEnd, matchAt, skipBlanks } from "./characters.js";
import { readDeclaration } from "./declarations.js";
import { readDirective } from "./directives.js";
import { isEntryAt, isOpeningKeyAt, readKey, readSection } from "./keys.js";
import { Expect, type Scanner } from "./scanner.js";
import { textEnd } from "./values.js";

const KEYWORD = /(?:@?if|for|@foreach)(?=[ \t]*\()|try(?=\s*\{)|return(?![\w.-])|@(?:import|include)(?=[ \t]+["'])/y;
const KEYWORD_TOKENS = new Map([
  ["if", T.If],
  ["@if", T.If],
  ["for", T.For],
  ["@foreach", T.Foreach],
  ["try", T.Try],
  ["return", T.Return],
  ["@import", T.Import],
  ["@include", T.Import],
]);

export function isDashAt(text: string, offset: number): boolean {
  return text[offset] === "-" && isSpaceAt(text, offset + 1);
}

/** Returns undefined when the member is an expression. */
export function readMember(s: Scanner, start: number): number | undefined {
  const { text, frame } = s;
  const first = text.charAt(start);
  if (frame.kind === "dashes" && isDashAt(text, start)) return readDash(s, start);
  if (first === "#") return readDirective(s, start);
  if (first === "<" && !text.startsWith("<<<", start)) return s.closeBracket(start);
  const end = readKeyword(s, start) ?? readDeclaration(s, start) ?? readKey(s, start);
  if (end !== undefined) return end;

  if (frame.settings) frame.data = false;
  if (!frame.data || "@{}]),;".includes(first) || text.startsWith("...", start)) return undefined;
  if (isNameStartAt(text, start) && text[dottedEnd(text, start)] === "(") return undefined;
  return (first === "[" ? readSection(s, start) : undefined) ?? refuseLine(s, start);
}

function readKeyword(s: Scanner, start: number): number | undefined {
  const { text, frame } = s;
  if (!"iftr@".includes(text.charAt(start))) return undefined;
  const word = matchAt(KEYWORD, text, start)?.[0];
  const tokenType = KEYWORD_TOKENS.get(word ?? "");
  if (!word || !tokenType || isEntryAt(s, start)) return undefined;
  if (frame.settings) frame.data = false;
  if (tokenType === T.Try && frame.data) return undefined;
  const takesOperand = tokenType === T.Return || tokenType === T.Import;
  return s.emit(tokenType, start, start + word.length, takesOperand ? Expect.Operand : Expect.Operator);
}

function readDash(s: Scanner, start: number): number {
  const { text } = s;
  s.column = start - s.lineStart;
  s.key = s.frame.key;
  s.emit(T.Dash, start, start + 1, Expect.Value);
  const item = skipBlanks(text, start + 1);
  const span = { start: item, end: item };
  if (isDashAt(text, item)) s.open(T.DashIndent, "dashes", span, s.frame.data, item - s.lineStart);
  else if (isEntryAt(s, item, true) || (s.frame.data && isOpeningKeyAt(s, item)) || text.startsWith("@extend(", item))
    s.open(T.Indent, "indented", span, s.frame.data, item - s.lineStart);
  return start + 1;
}

/** A line in data that is no member. A bracket that it leaves open is still read, so that its end is no second error. */
function refuseLine(s: Scanner, start: number): number | undefined {
  const { text } = s;
  const end = s.frame.bracketed ? textEnd(s, start, false) : lineEnd(text, start);
  const line = text.slice(start, end).trimEnd();
  const [message, hint] = explainLine(s, start, line);
  const opens = line.length > 1 && /[{[(]$/.test(line);
  const resume =
    "[(".includes(line.charAt(0)) || isQuoteAt(text, start) ? start : opens ? start + line.length - 1 : end;
  s.broken(message, { start, end: start + Math.max(1, line.length) }, hint, resume);
  if (resume > start) return resume;
  s.expect = Expect.Operand;
  return undefined;
}

function explainLine(s: Scanner, start: number, line: string): [message: string, hint: string] {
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
  if ("“”‘’„".includes(text.charAt(start))) return ["Curly quotes do not make a string", 'Use straight quotes: "…".'];
  if (/^catch\b/.test(line))
    return ["`try` and `catch` work only in functions", "In data, write `@try(value, fallback)`."];
  if (/^(?:if|for)\s/.test(line))
    return ["Parentheses are missing here", "Write `if (condition) { … }` or `for (x in xs) { … }`."];
  if (/^else\b/.test(line)) return ["This `else` follows no `if`", "Put it after the `}` of an `if (…) { … }`."];
  if (/^(?:[?:+]|&&|\|\||\.\w)/.test(line) && s.tokens.at(-2)?.tokenType === T.Value) {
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
