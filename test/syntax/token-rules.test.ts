/** The rules for tokens in grammar/tokens.ebnf are not generated. These tests hold them to the lexer. */
import { expect, test } from "vitest";
import { ebnf } from "../../grammar/generate.js";
import { Source } from "../../src/source/source.js";
import type { Expression } from "../../src/syntax/ast.js";
import { parseNumber } from "../../src/syntax/numbers.js";
import { parseSource, tokensOf } from "../../src/syntax/parse.js";
import * as T from "../../src/syntax/tokens.js";
import { compile, type Matcher, readRules } from "./ebnf.js";
import { FIXTURES } from "./fixtures.js";

const RULES = readRules(ebnf());
const WITHOUT_TEXT = [T.LineEnd, T.Indent, T.DashIndent, T.Dedent];

function pattern(sticky: RegExp): Matcher {
  return (text, start) => ((sticky.lastIndex = start), sticky.test(text) ? [sticky.lastIndex] : []);
}

const rule = compile(RULES, {
  "? any character ?": pattern(/[^]/y),
  "? a letter from a to z ?": pattern(/[a-z]/y),
  "? a letter, digit or mark of any script ?": pattern(/[\p{L}\p{N}\p{M}]/uy),
  "? a line feed, a carriage return, or both ?": pattern(/\r\n|[\r\n]/y),
  "? true, false, null or nil, in any case ?": pattern(/true|false|null|nil/iy),
  "? a space, tab or form feed, or U+00A0, U+2000 to U+200A, U+202F, U+3000 or U+FEFF ?": pattern(
    /[ \t\f\u00a0\u2000-\u200a\u202f\u3000\ufeff]/y,
  ),
  // The parser reads an expression inside a token, so any text will do here.
  expression: (text, start) => Array.from({ length: text.length - start }, (_, index) => start + index + 1),
});

function matches(name: string, text: string): boolean {
  return rule(name)(text, 0).includes(text.length);
}

/** Nearly anything is `text`, so a value is held to the rule for its own kind. */
function ruleOfValue(node: Expression, text: string): string {
  if (node.kind === "Type" || node.kind === "Range" || node.kind === "Text") return node.kind.toLowerCase();
  if (node.kind !== "Literal" || /^(["'`|]|<<<)/.test(text)) return "string";
  if (typeof node.value === "string") return "Value";
  return typeof node.value === "boolean" || node.value === null ? "constant" : "number";
}

test("the grammar defines exactly the names that it uses", () => {
  const used = [...RULES.values()].flat().filter((lexeme) => /^\w/.test(lexeme));
  expect(new Set(["file", "comment", ...used])).toEqual(new Set(RULES.keys()));
});

test("each token and comment of the fixtures has the text that its rule describes", () => {
  const found = new Map<string, Set<string>>();
  const add = (name: string, text: string) => found.set(name, (found.get(name) ?? new Set<string>()).add(text));
  for (const source of FIXTURES.map((text) => new Source("a.tsk", text))) {
    const { ast, diagnostics } = parseSource(source);
    if (diagnostics.some(({ severity }) => severity === "error")) continue;
    for (const { text } of ast.comments) add("comment", text);
    for (const { tokenType, startOffset, end, payload } of tokensOf(source)) {
      const text = source.text.slice(startOffset, end);
      if (WITHOUT_TEXT.includes(tokenType)) expect(text).toBe("");
      else if (tokenType === T.Value) add(ruleOfValue(payload as Expression, text), text);
      else if (RULES.has(tokenType.name)) add(tokenType.name, text);
      else expect(`"${text}"`).toBe(tokenType.LABEL!.replace(" ", ""));
    }
  }
  const wrong = [...found].flatMap(([name, texts]) =>
    [...texts].filter((text) => !matches(name, text)).map((text) => `${name}: ${text}`),
  );
  expect(wrong).toEqual([]);
  const withText = T.VOCABULARY.filter((type) => RULES.has(type.name) && !WITHOUT_TEXT.includes(type));
  expect([...found.keys()]).toEqual(expect.arrayContaining(withText.map(({ name }) => name)));
});

test("the rule for a number takes what the lexer takes, and nothing else", () => {
  const extend = (texts: string[]) => texts.flatMap((text) => "019_.-exb".split("").map((next) => text + next));
  for (let texts = extend([""]); texts[0]!.length <= 4; texts = extend(texts)) {
    expect(texts.filter((text) => matches("number", text) !== (parseNumber(text) !== undefined))).toEqual([]);
  }
});

test.each([
  ["Name", "$a-b"],
  ["Name", "a-"],
  ["Key", "a b:"],
  ["Property", "."],
  ["singleQuoted", "'a\nb'"],
  ["text", "@a"],
])("%s does not match %j", (name, text) => {
  expect(matches(name, text)).toBe(false);
});
