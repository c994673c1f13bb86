/**
 * The lexer. What a character means depends on where it stands: `a-b` is a key, text or a name, and `#` opens a comment
 * or a directive. So Chevrotain chooses a pattern by the first character, and each pattern is a function that also sees
 * the `Scanner`. A pattern adds its tokens to Chevrotain's token vector itself, since it may give several (a line end
 * closes indented blocks) or none. Brackets in the result are always balanced, which lets the parser skip a faulty
 * member exactly.
 */
import { createToken, type CustomPatternMatcherFunc, Lexer, type TokenType } from "chevrotain";
import type { Span } from "../../source/source.js";
import type { Batching } from "../batches.js";
import type { ParseContext } from "../context.js";
import * as T from "../tokens.js";
import { codeAt, isLineEnd, isSpaceAt, skipBlanks } from "./characters.js";
import { readComment } from "./comments.js";
import { readDirectiveArgument } from "./directives.js";
import { readQuoted, readSymbol, readUnquotedFormat, readWord } from "./expressions.js";
import { readArgumentName } from "./keys.js";
import { readLineEnd } from "./lines.js";
import { readMember } from "./members.js";
import { Expect } from "./modes.js";
import { Scanner } from "./scanner.js";
import { readUnquoted, startsMember } from "./values.js";

/** Returns the offset after what it read, or undefined to leave the text to the next pattern. */
type Reader = (scanner: Scanner, start: number) => number | undefined;

export class TuskLexer {
  private readonly lexer: Lexer;
  /** The state of the innermost call of `run`. An expression inside a string is read by a call of its own. */
  private scanner: Scanner | undefined;

  /** @param validate throws if Chevrotain finds a fault in the patterns */
  constructor(validate: boolean) {
    const patterns = [
      this.pattern("LeadingLineEnd", "\n\r".split(""), readLineEnd),
      this.pattern("Comment", "#/".split(""), readComment),
      this.pattern("Quoted", "\"'`".split(""), (s, at) => readByState(s, at) ?? readQuoted(s, at)),
      this.pattern("Symbol", "{}[](),;:.?=!<>&|+-*/%\\".split(""), (s, at) => readByState(s, at) ?? readSymbol(s, at)),
      this.pattern("Word", anyCharacter(), (s, at) => readByState(s, at) ?? readWord(s, at)),
    ];
    this.lexer = new Lexer(patterns, {
      positionTracking: "onlyOffset",
      ensureOptimizations: true,
      skipValidations: !validate,
    });
  }

  /** @param createContext called for each pass, since only one pass's diagnostics and comments are kept */
  tokenizeFile(createContext: () => ParseContext, batching?: Batching): { tokens: T.Token[]; context: ParseContext } {
    const pass = (unclosedBefore?: ReadonlySet<number>): Scanner => {
      const context = createContext();
      const { text } = context.source;
      const scanner = new Scanner(context, text, skipBlanks(text, 0), Expect.Member, 0, "");
      scanner.batching = batching;
      scanner.unclosedBefore = unclosedBefore;
      scanner.firstOnLine = scanner.start;
      scanner.indent = scanner.start - (text.startsWith("\ufeff") ? 1 : 0);
      this.run(scanner);
      return scanner;
    };
    const first = pass();
    if (!first.unclosed) return first;
    // Counting brackets blames the outermost one. A second pass goes by indentation, which usually shows the right one.
    const second = pass(first.unclosed);
    return second.unclosed && second.unclosed.size <= first.unclosed.size ? second : first;
  }

  /** The parameters are those of an `EmbeddedParser`. */
  tokenizeExpression(context: ParseContext, span: Span, depth: number, key: string): T.Token[] {
    const text = context.source.text.slice(0, span.end);
    return this.run(new Scanner(context, text, skipBlanks(text, span.start), Expect.Operand, depth, key));
  }

  private run(scanner: Scanner): T.Token[] {
    const outer = this.scanner;
    this.scanner = scanner;
    try {
      const { tokens } = this.lexer.tokenize(scanner.text.slice(scanner.start));
      while (scanner.modes.length > 1) scanner.close(scanner.text.length);
      return tokens as T.Token[];
    } finally {
      this.scanner = outer;
    }
  }

  /** A pattern also reads the blanks and line ends after its own text, so none starts at a blank. */
  private pattern(name: string, firstCharacters: (string | number)[], read: Reader): TokenType {
    // Chevrotain is done with a match before it calls the pattern again.
    const match: [string] = [""];
    const exec: CustomPatternMatcherFunc = (text, offset, tokens) => {
      const scanner = this.scanner as Scanner;
      if (offset === 0) scanner.tokens = tokens as T.Token[];
      const end = read(scanner, scanner.start + offset);
      if (end === undefined) return null;
      const next = skipBlanks(scanner.text, end);
      const after = isLineEnd(codeAt(scanner.text, next)) ? readLineEnd(scanner, next) : next;
      match[0] = text.slice(offset, after - scanner.start);
      return match;
    };
    return createToken({
      name,
      pattern: { exec },
      start_chars_hint: firstCharacters,
      line_breaks: false,
      group: Lexer.SKIPPED,
    });
  }
}

/** Every code of Latin-1, and one from each of the blocks of 255 by which Chevrotain indexes the others. */
function anyCharacter(): number[] {
  const codes: number[] = [];
  for (let code = 0; code <= 256; code++) codes.push(code);
  for (let code = 510; code <= 0xffff; code += 255) codes.push(code);
  return codes;
}

/** Reads what only the current state allows, such as a key or unquoted text. Returns undefined in an expression. */
function readByState(s: Scanner, start: number): number | undefined {
  if (s.mode.kind === "directive") return readDirectiveArgument(s, start);
  switch (s.expect) {
    case Expect.Member:
      return readMember(s, start);
    case Expect.Value:
      return readUnquoted(s, start);
    case Expect.Argument:
      return readUnquotedFormat(s, start) ?? readArgumentName(s, start);
    case Expect.Operator:
      if (!followsOnSameLine(s, start)) return undefined;
      s.separate(T.LineEnd, start, start);
      return readMember(s, start);
    default:
      return undefined;
  }
}

/** True at the `b` of `{ a: 1 b: 2 }`. */
function followsOnSameLine(s: Scanner, start: number): boolean {
  const { lastType } = s;
  if (s.mode.kind !== "braces" || !isSpaceAt(s.text, start - 1)) return false;
  return (lastType === T.Value || (lastType !== undefined && T.CLOSERS.has(lastType))) && startsMember(s, start);
}
