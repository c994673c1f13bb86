import type { TokenType } from "chevrotain";
import { error, warning, type WarningCode } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { watchHeap } from "../../source/heap.js";
import { limitError } from "../../source/limits.js";
import type { Span } from "../../source/source.js";
import type { Entry, Expression } from "../ast.js";
import type { Batching, BatchRule } from "../batches.js";
import type { ParseContext } from "../context.js";
import { habitAt } from "../foreign-syntax.js";
import * as T from "../tokens.js";
import { Char, codeAt } from "./characters.js";
import { closerOf, Expect, firstExpected, isBody, type LexerMode, type ModeKind } from "./modes.js";

const NO_VARIABLES: readonly string[] = [];

/** The lexer's state: the tokens so far, what is open, and what may come next. */
export class Scanner {
  /** Chevrotain's token vector, from the time that it first calls a pattern. */
  tokens: T.Token[] = [];
  /** The stack of modes, and its top. */
  readonly modes: LexerMode[];
  mode: LexerMode;
  /** The types of the last two tokens that were read. */
  lastType: TokenType | undefined;
  typeBeforeLast: TokenType | undefined;
  lastClosed: LexerMode | undefined;
  lineStart = 0;
  /** The current line's indentation, and the offset of its first token. */
  indent = 0;
  firstOnLine = 0;
  /** The column of the latest key or dash. */
  column = 0;
  /** The latest line with a wrong indentation. Later lines that are as deep repeat its mistake, and get no error. */
  misaligned: { mode: LexerMode; indent: number } | undefined;
  /** The run of `#` lines that was last examined, and its last `#}`, so that a long run is read once. */
  hashLines: { end: number; lastClose: number } | undefined;
  /** The offsets of the brackets that were never closed. */
  unclosed: Set<number> | undefined;
  /** On a second pass, the `unclosed` of the first. Indentation then decides where brackets end. */
  unclosedBefore: ReadonlySet<number> | undefined;
  /** Without this, every token is kept. */
  batching: Batching | undefined;
  /** The index of the first token after the sections that are in batches. */
  private sectionsStart = 0;

  /**
   * @param text the source up to the end of what is being read, so that offsets are those of the file
   * @param start the offset of the first token
   * @param depth how many strings and brackets enclose that range
   * @param key the latest key, which some warnings depend on
   */
  constructor(
    readonly context: ParseContext,
    readonly text: string,
    readonly start: number,
    public expect: Expect,
    readonly depth: number,
    public key: string,
  ) {
    const isFile = expect === Expect.Member;
    this.mode = this.createMode(undefined, isFile ? "file" : "parens", 0, isFile, 0);
    this.modes = [this.mode];
  }

  get last(): T.Token | undefined {
    return this.tokens[this.tokens.length - 1];
  }

  /** How many strings, brackets and blocks enclose the current offset. */
  get nesting(): number {
    return this.depth + this.modes.length - 1;
  }

  /** The text of a key or a name. */
  name(start: number, end: number): string {
    return this.context.names.slice(this.text, start, end);
  }

  /** Adds a token, and returns its end. */
  emit(tokenType: TokenType, start: number, end: number, next: Expect, payload?: unknown): number {
    watchHeap(this.context.source, Math.max(this.start, this.firstOnLine));
    this.tokens.push(T.createInstance(tokenType, start, end, payload));
    this.typeBeforeLast = this.lastType;
    this.lastType = tokenType;
    this.expect = next;
    return end;
  }

  value(node: Expression): number {
    return this.emit(T.Value, node.start, node.end, Expect.Operator, node);
  }

  /** Ends a member, item or argument. */
  separate(tokenType: TokenType, start: number, end: number): number {
    const { mode } = this;
    if (!isBody(mode)) this.key = mode.key;
    this.emit(tokenType, start, end, firstExpected(mode));
    if (this.isBatchFull(mode.batchStart)) this.batchElements(mode);
    return end;
  }

  /** Call it before a section's header, which completes all that stands above it. */
  endSection(): void {
    if (this.isBatchFull(this.sectionsStart) && this.batch("file", this.sectionsStart))
      this.sectionsStart = this.tokens.length;
  }

  /** Adds a token that opens a mode, and returns the mode. */
  open(
    tokenType: TokenType,
    kind: ModeKind,
    start: number,
    end: number,
    isData: boolean,
    indent: number = this.indent,
  ): LexerMode {
    this.checkDepth(1, start, end);
    const mode = (this.mode = this.createMode(this.mode, kind, start, isData, indent));
    this.modes.push(mode);
    this.emit(tokenType, start, end, firstExpected(mode));
    mode.batchStart = this.tokens.length;
    return mode;
  }

  /** Ends the innermost mode where the text has no bracket for it. That is an error if the mode needs one. */
  close(offset: number): void {
    const { mode } = this;
    const closer = closerOf(mode);
    if (closer !== undefined) {
      (this.unclosed ??= new Set()).add(mode.start);
      this.reportUnbalanced(
        `This \`${this.text[mode.start]}\` is never closed`,
        { start: mode.start, end: mode.start + 1 },
        `Add the matching \`${String.fromCharCode(closer)}\`.`,
      );
    }
    this.pop();
    if (mode.kind === "directive") return;
    const at = this.last?.end ?? offset;
    if (closer === undefined) this.emit(T.Dedent, at, at, Expect.Operator);
    else this.emit(closingToken(closer), at, at, Expect.Operator, T.Invalid);
  }

  pop(): void {
    this.lastClosed = this.modes.pop();
    this.mode = this.modes[this.modes.length - 1] ?? this.mode;
  }

  /** Reads a closing bracket. Whatever is open inside its mode ends too. */
  closeBracket(start: number): number {
    const { modes } = this;
    const closer = codeAt(this.text, start);
    let index = modes.length - 1;
    while (index > 0 && closerOf(modes[index] as LexerMode) !== closer) index--;
    if (index === 0) {
      const span = { start, end: start + 1 };
      const hint = habitAt(this.context.source, span) ?? "Remove it, or put text in quotes.";
      this.reportUnbalanced(`This \`${this.text[start]}\` closes nothing`, span, hint);
      return this.emit(T.Invalid, start, span.end, Expect.Operator);
    }
    while (modes.length > index + 1) this.close(start);
    this.pop();
    return this.emit(closingToken(closer), start, start + 1, Expect.Operator);
  }

  /** Throws a fault if `more` further levels would pass the limit on nesting. */
  checkDepth(more: number, start: number, end: number): void {
    const { limits, source } = this.context;
    if (this.nesting + more > limits.nesting)
      throw Fault.of(limitError("nesting", limits, { source, span: { start, end } }));
  }

  report(message: string, span: Span, hint?: string): void {
    this.context.report(message, span, hint);
  }

  /** Reports an error, and adds an `Invalid` token that reaches to `resume`. */
  refuse(message: string, span: Span, hint?: string, resume: number = span.end): number {
    this.report(message, span, hint);
    return this.emit(T.Invalid, span.start, resume, Expect.Operator);
  }

  /** Reports that what opens at `span` has no end, and goes on at `resume`. */
  neverClosed(
    what: "string" | "interpolation" | "comment",
    span: Span,
    hint: string | undefined,
    resume: number,
  ): number {
    this.reportUnbalanced(`This ${what} is never closed`, span, hint);
    return this.emit(T.Invalid, span.start, resume, Expect.Operator);
  }

  warn(code: WarningCode, message: string, span: Span, hint: string): void {
    this.context.diagnostics.push(warning(code, message, { source: this.context.source, span }, { hint }));
  }

  private isBatchFull(from: number): boolean {
    return this.batching !== undefined && this.tokens.length - from >= this.batching.size;
  }

  /** The separator that ends the batch also starts the next, so that the parser sees what stands on each side of it. */
  private batchElements(mode: LexerMode): void {
    const rule = isBody(mode)
      ? "body"
      : mode.kind === "list"
        ? "items"
        : mode.kind === "dashes"
          ? "dashItems"
          : undefined;
    const separator = this.last as T.Token;
    if (rule && this.batch(rule, mode.batchStart)) mode.batchStart = this.tokens.push(separator) - 1;
  }

  /** Replaces the tokens from an index on with a `Batch` token. After an error it returns false, and batching ends. */
  private batch(rule: BatchRule, from: number): boolean {
    const { tokens } = this;
    const { startOffset } = tokens[from] as T.Token;
    const batch = this.batching?.parse(rule, tokens.slice(from), this.context);
    if (!batch) {
      this.batching = undefined;
      return false;
    }
    tokens[from] = T.createInstance(T.Batch, startOffset, batch.end, batch);
    tokens.splice(from + 1);
    return true;
  }

  private reportUnbalanced(message: string, span: Span, hint: string | undefined): void {
    const { source, diagnostics } = this.context;
    diagnostics.push(error("syntax", message, { source, span }, { hint, mark: "unbalanced" }));
  }

  /** In a record type, a block with no type of its own holds more fields, and so does a branch. */
  private opensFields(kind: ModeKind): boolean {
    if (kind !== "braces" && kind !== "indented" && kind !== "angles") return false;
    if (this.lastType === T.Key) return (this.last?.payload as Entry | undefined)?.type === undefined;
    return this.expect === Expect.Operator && this.lastClosed?.isGenerator === false;
  }

  private createMode(
    outer: LexerMode | undefined,
    kind: ModeKind,
    start: number,
    isData: boolean,
    indent: number,
  ): LexerMode {
    return {
      kind,
      start,
      isData,
      isBracketed: outer?.isBracketed === true || kind === "braces" || kind === "list",
      indent,
      key: this.key,
      parentColumn: this.column,
      isIndented: undefined,
      owner: undefined,
      settings: undefined,
      holdsFields: outer?.holdsFields === true && this.opensFields(kind),
      isGenerator: false,
      variables: outer?.variables ?? NO_VARIABLES,
      batchStart: 0,
    };
  }
}

function closingToken(closer: Char): TokenType {
  if (closer === Char.BraceClose) return T.BraceClose;
  return closer === Char.BracketClose ? T.BracketClose : closer === Char.ParenClose ? T.ParenClose : T.AngleClose;
}
