import type { TokenType } from "chevrotain";
import { type Diagnostic, error, warning, type WarningCode } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { limitError, type Limits } from "../../source/limits.js";
import type { Source, Span } from "../../source/source.js";
import type { Comment, Entry, Expression, Member } from "../ast.js";
import { habitAt, syntaxError } from "../foreign.js";
import * as T from "../tokens.js";

/** What may come next. The same characters read differently in each. */
export const enum Expect {
  Member,
  /** An entry's value or a list's item, which in data may be unquoted text. */
  Value,
  Argument,
  Operand,
  /** An operand has ended. */
  Operator,
  DirectiveArgument,
}

export type FrameKind =
  "file" | "braces" | "angles" | "indented" | "dashes" | "list" | "index" | "parens" | "directive";

/** Something that is open. */
export interface Frame {
  readonly kind: FrameKind;
  readonly start: number;
  /** Unquoted text is read here. False in functions, arguments and operands. */
  data: boolean;
  /** Inside brackets or braces, at any depth. */
  readonly bracketed: boolean;
  /** The indentation of its lines (`indented`, `dashes`), or of the line that opens it. */
  readonly indent: number;
  /** The key whose value this is. */
  readonly key: string;
  /** The column of the key or dash that an `indented` or `dashes` frame stands under. */
  under: number;
  /** Its first inner line is indented, so indentation can show where a missing bracket belongs. */
  indents: boolean | undefined;
  /** The keyword that owns a pair of parentheses, or `directive` for a directive's first block. */
  owner: string | undefined;
  /** In a block that starts with settings and goes on as a handler: the settings' names. */
  settings: ReadonlySet<string> | undefined;
  /** The body of a record type, where a type may stand with no value. */
  fields: boolean;
  /** The parentheses or the body of `...for` or `...if`. */
  generates: boolean;
  /** The variables of the generators around it. A word that is one of them is never text. */
  variables: readonly string[];
}

/** One parse of a file, which strings continue for the expressions inside them. */
export interface Reading {
  readonly source: Source;
  readonly limits: Limits;
  readonly diagnostics: Diagnostic[];
  readonly comments: Comment[];
  /** Takes no short cut, so that each key, value and bracket has a token of its own. */
  readonly everyToken?: boolean;
  /** The length of each run of entries that the short cut has read, by its first. */
  readonly plainRuns?: Map<Member, number>;
  /** Parses a range as one expression. */
  embedded(reading: Reading, span: Span, depth: number, key: string): Expression;
}

const NO_VARIABLES: readonly string[] = [];
const MOST_SHARED_KEYS = 1000;

const CLOSER: Partial<Record<FrameKind, readonly [TokenType, string]>> = {
  braces: [T.BraceClose, "}"],
  angles: [T.AngleClose, "<"],
  list: [T.BracketClose, "]"],
  index: [T.BracketClose, "]"],
  parens: [T.ParenClose, ")"],
};

export function closerOf(frame: Frame): string | undefined {
  return CLOSER[frame.kind]?.[1];
}

export function isBody({ kind }: Frame): boolean {
  return kind === "file" || kind === "braces" || kind === "indented" || kind === "angles";
}

/** The lexer's state: the tokens so far, what is open, and what may come next. */
export class Scanner {
  readonly tokens: T.Token[] = [];
  readonly frames: Frame[] = [];
  frame: Frame;
  lastType: TokenType | undefined;
  lastClosed: Frame | undefined;
  lineStart = 0;
  /** The current line's indentation, and the offset of its first token. */
  indent = 0;
  firstOnLine = 0;
  /** The column of the latest key or dash. */
  column = 0;
  /** The latest line with a wrong indentation. Those that follow it in step are the same mistake. */
  misaligned: { frame: Frame; indent: number } | undefined;
  /** Where the brackets that were never closed open. */
  readonly unclosed = new Set<number>();
  /** Set on a second pass: the brackets that the first left open. Indentation then decides where brackets end. */
  suspects: ReadonlySet<number> | undefined;
  private readonly keys = new Map<string, string>();

  /**
   * @param text the source up to the end of what is being read, so that offsets are those of the file
   * @param depth how many strings and brackets enclose that range
   * @param key the latest key, which some warnings depend on
   */
  constructor(
    readonly reading: Reading,
    readonly text: string,
    public expect: Expect,
    readonly depth: number,
    public key: string,
  ) {
    this.frame = this.push(expect === Expect.Member ? "file" : "parens", 0, expect === Expect.Member);
  }

  get last(): T.Token | undefined {
    return this.tokens[this.tokens.length - 1];
  }

  /** One string for all the uses of a key, which saves memory, and hashing it again in each object. */
  sharedKey(key: string): string {
    const known = this.keys.get(key);
    if (known === undefined && this.keys.size < MOST_SHARED_KEYS) this.keys.set(key, key);
    return known ?? key;
  }

  /** Adds a token, and returns its end. */
  emit(tokenType: TokenType, start: number, end: number, next: Expect, payload?: unknown): number {
    const tokenTypeIdx = tokenType.tokenTypeIdx ?? 0;
    this.tokens.push({ image: "", startOffset: start, end, tokenTypeIdx, tokenType, payload });
    this.lastType = tokenType;
    this.expect = next;
    return end;
  }

  value(node: Expression): number {
    return this.emit(T.Value, node.start, node.end, Expect.Operator, node);
  }

  /** Ends a member, item or argument. */
  separate(tokenType: TokenType, start: number, end: number): number {
    const { frame } = this;
    if (!isBody(frame)) this.key = frame.key;
    return this.emit(tokenType, start, end, this.startOf(frame));
  }

  open(tokenType: TokenType, kind: FrameKind, span: Span, data: boolean, indent: number = this.indent): Frame {
    this.checkDepth(1, span);
    const frame = this.push(kind, span.start, data, indent);
    this.emit(tokenType, span.start, span.end, this.startOf(frame));
    return frame;
  }

  /** Ends the innermost frame. Without `end`, its closing bracket is missing. */
  close(start: number, end?: number): void {
    const { frame } = this;
    const [tokenType, spelling] = CLOSER[frame.kind] ?? [T.Dedent];
    if (spelling && end === undefined) {
      this.unclosed.add(frame.start);
      const span = { start: frame.start, end: frame.start + 1 };
      this.reportUnbalanced(
        `This \`${this.text[frame.start]}\` is never closed`,
        span,
        `Add the matching \`${spelling}\`.`,
      );
    }
    this.pop();
    if (frame.kind === "directive") return;
    const at = end === undefined ? (this.last?.end ?? start) : start;
    this.emit(tokenType, at, end ?? at, Expect.Operator, spelling && end === undefined ? T.Broken : undefined);
  }

  pop(): void {
    this.lastClosed = this.frames.pop();
    this.frame = this.frames[this.frames.length - 1] ?? this.frame;
  }

  /** A closing bracket. Whatever is open inside its frame ends too. */
  closeBracket(start: number): number {
    const span = { start, end: start + 1 };
    const spelling = this.text[start];
    const index = this.frames.findLastIndex((frame) => closerOf(frame) === spelling);
    if (index < 1) {
      const hint = habitAt(this.reading.source, span) ?? "Remove it, or put text in quotes.";
      this.reportUnbalanced(`This \`${spelling}\` closes nothing`, span, hint);
      return this.emit(T.Broken, start, span.end, Expect.Operator);
    }
    while (this.frames.length > index + 1) this.close(start);
    this.close(start, span.end);
    return span.end;
  }

  checkDepth(more: number, span: Span): void {
    const { limits, source } = this.reading;
    if (this.nesting + more > limits.nesting) throw Fault.of(limitError("nesting", limits, { source, span }));
  }

  get nesting(): number {
    return this.depth + this.frames.length - 1;
  }

  report(message: string, span: Span, hint?: string): void {
    this.reading.diagnostics.push(syntaxError(this.reading.source, message, span, hint));
  }

  /** Reports an error, and goes on at `resume`. */
  broken(message: string, span: Span, hint?: string, resume: number = span.end): number {
    this.report(message, span, hint);
    return this.emit(T.Broken, span.start, resume, Expect.Operator);
  }

  /** Reports that what opens at `span` has no end, and goes on at `resume`. */
  neverClosed(
    what: "string" | "interpolation" | "comment",
    span: Span,
    hint: string | undefined,
    resume: number,
  ): number {
    this.reportUnbalanced(`This ${what} is never closed`, span, hint);
    return this.emit(T.Broken, span.start, resume, Expect.Operator);
  }

  private reportUnbalanced(message: string, span: Span, hint: string | undefined): void {
    const { source, diagnostics } = this.reading;
    diagnostics.push(error("syntax", message, { source, span }, { hint, mark: "unbalanced" }));
  }

  warn(code: WarningCode, message: string, span: Span, hint: string): void {
    this.reading.diagnostics.push(warning(code, message, { source: this.reading.source, span }, { hint }));
  }

  private startOf(frame: Frame): Expect {
    if (isBody(frame) || frame.kind === "dashes") return Expect.Member;
    if (frame.kind === "directive") return Expect.DirectiveArgument;
    return frame.kind === "list" ? Expect.Value : frame.kind === "parens" ? Expect.Argument : Expect.Operand;
  }

  /** In a record type, a block with no type of its own holds more fields, and so does a branch. */
  private opensFields(kind: FrameKind): boolean {
    if (kind !== "braces" && kind !== "indented" && kind !== "angles") return false;
    if (this.lastType === T.Key) return (this.last?.payload as Entry | undefined)?.type === undefined;
    return this.expect === Expect.Operator && this.lastClosed?.generates === false;
  }

  private push(kind: FrameKind, start: number, data: boolean, indent = 0): Frame {
    const outer = this.frames.at(-1);
    const bracketed = outer?.bracketed === true || kind === "braces" || kind === "list";
    const { key, column: under } = this;
    this.frame = {
      kind,
      start,
      data,
      bracketed,
      indent,
      key,
      under,
      indents: undefined,
      owner: undefined,
      settings: undefined,
      fields: outer?.fields === true && this.opensFields(kind),
      generates: false,
      variables: outer?.variables ?? NO_VARIABLES,
    };
    this.frames.push(this.frame);
    return this.frame;
  }
}
