/** Turns "the grammar did not expect this token" into what the author can do about it. */
import type { Source, Span } from "../../source/source.js";
import type { Name } from "../ast.js";
import * as T from "../tokens.js";

interface SyntaxAdvice {
  message: string;
  span: Span;
  hint: string;
}

const WORD_OPERATORS = new Map([
  ["and", "&&"],
  ["or", "||"],
  ["not", "!"],
  ["is", "=="],
]);

const WORD_HINTS = new Map([
  ["const", "Locals are not declared: write `name = value`."],
  ["let", "Locals are not declared: write `name = value`."],
  ["var", "Locals are not declared: write `name = value`."],
  ["function", "Write a function as `name: (a, b) => { … }`."],
  ["async", "Functions wait by themselves: leave `async` and `await` out."],
  ["await", "Functions wait by themselves: leave `async` and `await` out."],
  ["throw", 'Write `@error("message")`.'],
  ["new", "There are no classes. Use an operator, such as `@date.now()`."],
  ["while", "Loop over a list: `for (x in xs) { … }`."],
  ["if", "Write `if (condition) { … }`, or `condition ? a : b` for a value."],
  ["for", "Write `for (x in xs) { … }`, or `xs.map(x => …)` for a value."],
]);

/**
 * @param tokens those of the member or item that failed
 * @param wanted the name of the token that the grammar needed, if it needed a particular one
 */
export function explainUnexpected(
  source: Source,
  tokens: readonly T.Token[],
  unexpected: T.Token,
  wanted: string,
  whole: Span,
): SyntaxAdvice {
  const index = tokens.indexOf(unexpected);
  const before = index < 0 ? tokens : tokens.slice(0, index);
  const previous = before.at(-1);
  const isEnd = [T.End, T.LineEnd, T.Dedent].includes(unexpected.tokenType);
  const pointed = isEnd ? previous : unexpected;
  const span = pointed ? { start: pointed.startOffset, end: pointed.end } : whole;
  const spelled = (token: T.Token): string => {
    return token.tokenType === T.Value
      ? "this value"
      : `\`${source.text.slice(token.startOffset, Math.min(token.end, token.startOffset + 40))}\``;
  };
  const explain = (message: string, hint: string): SyntaxAdvice => ({ message, span, hint });

  if (wanted === T.Catch.name) return explain("A `try` needs a `catch`", "Write `try { … } catch (e) { … }`.");
  if (wanted === T.Colon.name)
    return explain("This `?` has no `:`", "Write `condition ? a : b`. If it is text, put it in quotes.");
  if (wanted === T.BlockOpen.name) return explain("Expected the directive's block", "Write `#name arguments { … }`.");
  if (previous?.tokenType === T.ParenClose && before.some(isGenerator))
    return explain("Expected the generator's body", "Write `{ key: value }` in a block, and `[item]` in a list.");
  if (tokens[0]?.tokenType === T.For) return explain("This loop is not complete", "Write `for (x in xs) { … }`.");
  if (tokens[0]?.tokenType === T.Foreach)
    return explain("This loop is not complete", "Write `@foreach(@xs as @x) { … }`.");
  if (wanted === T.BraceOpen.name) return explain("Expected a block", "Put the members in braces: `{ … }`.");
  if (!previous)
    return explain(
      isEnd ? "Expected a value" : `Did not expect ${spelled(unexpected)} here`,
      "Write a value, or `key: value`.",
    );
  if (isEnd)
    return explain(
      `Expected a value after ${spelled(previous)}`,
      "Complete the expression. If it is text, put it in quotes.",
    );
  return explain(
    `Did not expect ${spelled(unexpected)} after ${spelled(previous)}`,
    hintFor(before, unexpected, wanted),
  );
}

function hintFor(before: readonly T.Token[], unexpected: T.Token, wanted: string): string {
  const previous = before.at(-1);
  const type = unexpected.tokenType;
  for (const token of [unexpected, previous]) {
    const word = bareWord(token) ?? "";
    const hint = WORD_OPERATORS.has(word)
      ? `For \`${word}\`, write \`${WORD_OPERATORS.get(word)}\`.`
      : WORD_HINTS.get(word);
    if (hint) return hint;
  }
  if (type === T.Catch) return "`try` and `catch` work only in functions. In data, write `@try(value, fallback)`.";
  if (type === T.Else)
    return "An `else` follows `if (condition) { … }` as a member. For a value, write `condition ? a : b`.";
  if (type === T.BraceOpen && previous?.tokenType !== T.Value) {
    return "A block follows a key (`name { … }`), `if (…)` or a loop. Pass an object to a call as an argument: `@call({ … })`.";
  }
  if (type === T.Ellipsis) return "`...` works in lists and objects only.";
  if (type === T.Colon) return "A key stands inside braces: `{ key: value }`. If this is text, put it in quotes.";
  if (wanted === T.ParenClose.name) return "Put a comma between arguments, and put text in quotes.";
  if (previous?.tokenType === T.Operator || previous?.tokenType === T.Name) {
    return "This is read as an expression. If it is text, put all of it in quotes.";
  }
  return "Put a comma or a line end between entries or items. To join text, write `a + b`.";
}

function isGenerator({ tokenType }: T.Token, at: number, tokens: readonly T.Token[]): boolean {
  return at === 1 && tokens[0]?.tokenType === T.Ellipsis && (tokenType === T.For || tokenType === T.If);
}

function bareWord(token: T.Token | undefined): string | undefined {
  const name = token?.tokenType === T.Name ? (token.payload as Name) : undefined;
  return name?.sigil === "" ? name.name : undefined;
}
