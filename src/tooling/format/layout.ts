/** Writes the tokens and comments out in order, on the lines that they had, with new white space between them. */
import { Source } from "../../source/source.js";
import type { Comment, Expression } from "../../syntax/ast.js";
import type { Amendment } from "../../syntax/lexer/declarations.js";
import { tokensOf } from "../../syntax/parse.js";
import * as T from "../../syntax/tokens.js";
import { Printer } from "./printer.js";
import { isSpaced, reindented, respaced } from "./spacing.js";

const STEP = 2;
/** The tokens that can precede a key. The key's column is that of the first of them. */
const KEY_PREFIXES = new Set([T.KeyPart, T.Amend, T.TypeWord]);
const KEY_STARTS = new Set([...KEY_PREFIXES, T.Key]);

/** An open bracket or indented block. */
interface Nesting {
  /** The indentation of its closing bracket, and of its lines. */
  readonly outer: number;
  readonly inner: number;
  /** For an indented block: how far its lines were indented in the original. */
  readonly original: number;
  readonly holdsArguments: boolean;
  /** Between a directive's name and its block, where spaces separate the arguments. */
  inDirective: boolean;
}

/** @param respace also normalises the spacing within lines */
export function layOut(
  text: string,
  tokens: readonly T.Token[],
  comments: readonly Comment[],
  respace: boolean,
): string {
  const layout = new TokenWriter(text, comments, respace);
  for (const token of tokens) layout.add(token);
  return layout.finish();
}

/** For an expression on one line. One with a comment stays as it is. */
function respacedExpression(written: string): string {
  if (written.includes("/*")) return written;
  const head = "x: (";
  const text = `${head}${written})`;
  return layOut(text, tokensOf(new Source("", text)), [], true).slice(head.length, -")\n".length);
}

class TokenWriter {
  private readonly out: Printer;
  private readonly enclosing: Nesting[] = [];
  private level: Nesting = { outer: 0, inner: 0, original: 0, holdsArguments: false, inDirective: false };
  /** The indented blocks that have ended since the last written token, innermost first. */
  private ended: Nesting[] = [];
  private nextComment = 0;
  /** The latest token, and the latest that has any text. */
  private last: T.Token | undefined;
  private written: T.Token | undefined;
  /** The indentation for the closing bracket of a bracket that opens now. */
  private anchor = 0;
  /** The column of the latest key or dash. Its value's further lines must be indented deeper. */
  private keyColumn = 0;

  constructor(
    private readonly text: string,
    private readonly comments: readonly Comment[],
    private readonly respace: boolean,
  ) {
    this.out = new Printer(text);
  }

  add(token: T.Token): void {
    const type = token.tokenType;
    if (type === T.Indent || type === T.DashIndent) {
      this.anchor = this.keyColumn + STEP;
      this.open(token, this.anchor, this.out.originalColumn(token.startOffset));
    } else if (type === T.Dedent) this.ended.push(this.close());
    else if (type !== T.LineEnd) this.write(token);
    this.last = token;
  }

  finish(): string {
    this.writeComments(this.text.length, 0);
    return this.out.finish();
  }

  private write(token: T.Token): void {
    const { out, level, text, written } = this;
    const { tokenType: type, startOffset: start } = token;
    const closes = T.CLOSERS.has(type);
    const indent = closes ? level.outer : this.indentOf(token);
    const { lines } = out;
    const followsComment = this.writeComments(start, closes ? level.inner : indent, indent);

    const keepsSpacing = !this.respace || (level.inDirective && type !== T.BlockOpen);
    if (!out.breakLine(start, indent, closes)) {
      if (!this.respace) out.copyGap(start);
      else if (followsComment) out.space();
      else if (written && (keepsSpacing ? written.end < start : isSpaced(text, written, token))) out.space();
    }
    const startsLine = out.lines > lines;
    if (startsLine) this.anchor = indent;
    const isKey = KEY_STARTS.has(type) && !(written && KEY_PREFIXES.has(written.tokenType)) && !level.holdsArguments;
    // The lexer does not count a `/* … */` before a key, except at the start of the file.
    if (isKey || type === T.Dash) this.keyColumn = startsLine && isKey && lines > 0 ? indent : out.column;

    const spelling = keepsSpacing ? text.slice(start, token.end) : this.respaced(token);
    const isBlock = type === T.Value && spelling.startsWith("|") && (token.payload as Expression).kind !== "Type";
    out.write(isBlock ? reindented(spelling, this.keyColumn + STEP) : spelling, token.end, T.OPENERS.has(type));

    if (type === T.Dash) this.anchor = this.keyColumn + STEP;
    if (type === T.Directive || type === T.BlockOpen) level.inDirective = type === T.Directive;
    if (closes) this.anchor = this.close().outer;
    else if (T.OPENERS.has(type)) this.open(token, this.anchor + STEP, 0);
    this.written = token;
    if (this.ended.length > 0) this.ended = [];
  }

  private respaced(token: T.Token): string {
    const { text, written } = this;
    const path = written?.tokenType === T.Amend ? (written.payload as Amendment).path : [];
    let spelling = respaced(text, token, this.keyColumn + STEP);
    // The path of an `override` or a `delete` is one token, with its selectors.
    for (const step of path.toReversed()) {
      if (!("selector" in step)) continue;
      const start = step.start + 1;
      const end = text.indexOf("]", step.selector.end);
      const [before, after] = [spelling.slice(0, start - token.startOffset), spelling.slice(end - token.startOffset)];
      spelling = before + respacedExpression(text.slice(start, end)) + after;
    }
    return spelling;
  }

  /** The indentation for a token that starts a line. It is one step deeper if the token continues the line above. */
  private indentOf({ tokenType: type }: T.Token): number {
    const { inner, holdsArguments } = this.level;
    const before = this.last?.tokenType ?? T.LineEnd;
    if (before === T.LineEnd || before === T.Comma || before === T.Semicolon || T.OPENERS.has(before)) return inner;
    if (type === T.Else || type === T.Catch || type === T.BlockOpen) return inner;
    if (type === T.BraceOpen && ![T.Dash, T.Operator, T.Question, T.Colon].includes(before)) return inner;
    return (before === T.Key && !holdsArguments ? Math.max(inner, this.keyColumn) : inner) + STEP;
  }

  /**
   * Writes the comments before an offset, and returns true if there were any.
   * @param shared the indentation for a comment on the same line as the token at the offset
   */
  private writeComments(before: number, indent: number, shared: number = indent): boolean {
    const { out } = this;
    let found = false;
    let lastLine: number | undefined;
    for (let comment; (comment = this.comments[this.nextComment]) && comment.start < before; this.nextComment++) {
      // A comment inside a token, such as a `|` block, has already been written with that token.
      if (comment.start < out.offset) continue;
      const column = out.originalColumn(comment.start);
      const own = this.ended.find(({ original }) => original <= column && original > 0)?.inner ?? indent;
      const isShared = before < this.text.length && comment.end >= (lastLine ??= out.lineStart(before));
      if (!out.breakLine(comment.start, isShared ? shared : own, false)) out.space();
      out.write(comment.text.trimEnd(), comment.end, false);
      found = true;
    }
    return found;
  }

  private open({ tokenType }: T.Token, inner: number, original: number): void {
    const holdsArguments = tokenType === T.CallOpen || tokenType === T.GroupOpen;
    this.enclosing.push(this.level);
    this.level = { outer: this.anchor, inner, original, holdsArguments, inDirective: false };
  }

  private close(): Nesting {
    const { level } = this;
    this.level = this.enclosing.pop() ?? level;
    return level;
  }
}
