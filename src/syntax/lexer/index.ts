/**
 * The lexer. What a character means depends on where it stands (`a-b` is a key, text or a name; `#` opens a comment
 * or a directive), so every pattern of this Chevrotain lexer is a function that sees the `Scanner`. The patterns add
 * the grammar's tokens to it, since one may give several (a line end closes indented blocks) or none. Brackets in the
 * result are always balanced, which lets the parser skip a faulty member exactly.
 */
import { createToken, Lexer, type TokenType } from "chevrotain";
import { watchHeap } from "../../source/heap.js";
import type { Span } from "../../source/source.js";
import type { Member } from "../ast.js";
import * as T from "../tokens.js";
import { isBlank, isSpaceAt, skipBlanks } from "./characters.js";
import { readComment } from "./comments.js";
import { readDirectiveArgument } from "./directives.js";
import { readQuoted, readSymbol, readUnquotedFormat, readWord } from "./expressions.js";
import { readArgumentName } from "./keys.js";
import { readLineEnd } from "./lines.js";
import { readMember } from "./members.js";
import { readPlainEntries } from "./plain-entries.js";
import { Expect, type Reading, Scanner } from "./scanner.js";
import { readUnquoted, startsMember } from "./values.js";

/** Returns the offset after what it read, or undefined to leave the text to the next pattern. */
type Pattern = (scanner: Scanner, start: number) => number | undefined;

/** Chevrotain's patterns take no argument of ours, so this holds the innermost run. Strings start runs of their own. */
let running: { scanner: Scanner; base: number } | undefined;
let lexer: Lexer | undefined;

function readBlanks({ text }: Scanner, start: number): number | undefined {
  return isBlank(text.charCodeAt(start)) ? skipBlanks(text, start) : undefined;
}

function readByPosition(s: Scanner, start: number): number | undefined {
  if (s.frame.kind === "directive") return readDirectiveArgument(s, start);
  switch (s.expect) {
    case Expect.Member:
      return readPlainEntries(s, start) ?? readMember(s, start);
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

/** `{ a: 1 b: 2 }` */
function followsOnSameLine(s: Scanner, start: number): boolean {
  const { lastType } = s;
  if (s.frame.kind !== "braces" || !isSpaceAt(s.text, start - 1)) return false;
  return (lastType === T.Value || (lastType !== undefined && T.CLOSERS.has(lastType))) && startsMember(s, start);
}

function pattern(name: string, firstCharacters: (string | number)[], read: Pattern): TokenType {
  function exec(_: string, offset: number): [string] | null {
    if (!running) return null;
    const { scanner, base } = running;
    watchHeap(scanner.reading.source, base + offset);
    const end = read(scanner, base + offset);
    return end === undefined ? null : [scanner.text.slice(base + offset, end)];
  }
  return createToken({
    name,
    pattern: { exec },
    start_chars_hint: firstCharacters,
    line_breaks: false,
    group: Lexer.SKIPPED,
  });
}

export function createLexer(validate: boolean): Lexer {
  // Beyond Latin-1, Chevrotain indexes first characters in blocks of 255.
  const wide = Array.from({ length: 257 }, (_, block) => Math.max(256, 255 * (block + 1)));
  const any = [...Array.from({ length: 256 }, (_, code) => code), ...wide];
  const patterns = [
    pattern("Blanks", [" ", "\t", "\f", 0xa0, 0x2000, 0x202f, 0x3000, 0xfeff], readBlanks),
    pattern("LineEnd", ["\n", "\r"], readLineEnd),
    pattern("Comment", ["#", "/"], readComment),
    pattern("ByPosition", any, readByPosition),
    pattern("Quoted", ['"', "'", "`"], readQuoted),
    pattern("Symbol", "{}[](),;:.?=!<>&|+-*/%\\".split(""), readSymbol),
    pattern("Word", any, readWord),
  ];
  return new Lexer(patterns, { positionTracking: "onlyOffset", ensureOptimizations: true, skipValidations: !validate });
}

function run(scanner: Scanner, start: number): Scanner {
  const outer = running;
  running = { scanner, base: start };
  try {
    (lexer ??= createLexer(false)).tokenize(scanner.text.slice(start));
    while (scanner.frames.length > 1) scanner.close(scanner.text.length);
    return scanner;
  } finally {
    running = outer;
  }
}

export function tokenizeExpression(reading: Reading, span: Span, depth: number, key: string): T.Token[] {
  return run(new Scanner(reading, reading.source.text.slice(0, span.end), Expect.Operand, depth, key), span.start)
    .tokens;
}

export function tokenizeFile(reading: Reading): { tokens: T.Token[]; reading: Reading } {
  function pass(suspects?: ReadonlySet<number>): Scanner {
    const fresh = { ...reading, diagnostics: [], comments: [], plainRuns: new Map<Member, number>() };
    const scanner = new Scanner(fresh, reading.source.text, Expect.Member, 0, "");
    scanner.suspects = suspects;
    scanner.firstOnLine = skipBlanks(scanner.text, 0);
    scanner.indent = scanner.firstOnLine - (scanner.text.startsWith("\ufeff") ? 1 : 0);
    return run(scanner, 0);
  }
  const first = pass();
  if (first.unclosed.size === 0) return first;
  // Counting brackets blames the outermost. Indentation usually shows the right one, and where the rest of the file resumes.
  const second = pass(first.unclosed);
  return second.unclosed.size > 0 && second.unclosed.size <= first.unclosed.size ? second : first;
}
