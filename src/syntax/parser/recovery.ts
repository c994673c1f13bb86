/** What the grammar's rules are built on: the position in the tokens, and recovery from a syntax error. */
import {
  EmbeddedActionsParser,
  type IParserErrorMessageProvider,
  isRecognitionException,
  type ParserMethod,
  type TokenType,
} from "chevrotain";
import { watchHeap } from "../../source/heap.js";
import type { Span } from "../../source/source.js";
import type { Expression, Member } from "../ast.js";
import type { ParsedBatch } from "../batches.js";
import type { PendingEntry } from "../lexer/keys.js";
import type { NodeBuilder } from "./builder.js";
import { explainUnexpected } from "./explain.js";
import { OneTokenLookahead } from "./lookahead.js";
import * as T from "../tokens.js";

/** Our messages come from `explain.ts`. This only passes on which token was wanted. */
const EXPECTED_TOKEN_ONLY: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => expected.name,
  buildNotAllInputParsedMessage: () => "",
  buildNoViableAltMessage: () => "",
  buildEarlyExitMessage: () => "",
};

export abstract class RecoveringParser extends EmbeddedActionsParser {
  /** Set with `input`, for each parse. */
  protected build!: NodeBuilder;

  /** @param validate throws if Chevrotain finds a fault in the grammar */
  constructor(validate: boolean) {
    super(T.VOCABULARY, {
      maxLookahead: 1,
      lookaheadStrategy: new OneTokenLookahead(),
      skipValidations: !validate,
      errorMessageProvider: EXPECTED_TOKEN_ONLY,
    });
  }

  protected get next(): T.Token {
    return this.LA(1) as T.Token;
  }

  /**
   * True if the next token has this type, and while the grammar is recorded. `OPTION` and `MANY` allocate memory even
   * when they take nothing, so the rules that every value passes call them only after this.
   */
  protected sees(type: TokenType): boolean {
    return this.RECORDING_PHASE || this.LA_FAST(1).tokenType === type;
  }

  /** The end of the last token that was consumed, other than a line end. */
  protected get end(): number {
    let distance = 0;
    while (this.LA(distance).tokenType === T.LineEnd) distance--;
    return (this.LA(distance) as Partial<T.Token>).end ?? 0;
  }

  /**
   * Parses `[element] { separator [element] }`. After an error it skips to the end of the element's line and goes on.
   * Chevrotain's own recovery guesses at single tokens and gives several errors for one fault, so this loop is ours,
   * and Chevrotain only records its grammar.
   */
  protected separated<Element extends Member | Expression>(
    separator: ParserMethod<[], void>,
    element: ParserMethod<[], Element>,
  ): Element[] {
    if (this.RECORDING_PHASE) {
      this.recordSeparated(separator, element);
      return [];
    }
    const elements: Element[] = [];
    const { build } = this;
    const { depth } = build;
    for (let first = this.next; !endsSequence(first.tokenType); first = this.next) {
      if (isSeparator(first.tokenType)) {
        if (first.tokenType === T.Comma && this.LA(0).tokenType === T.Comma) build.doubleComma(first);
        this.SKIP_TOKEN();
        continue;
      }
      if (first.tokenType === T.Batch) {
        build.addBatch(elements, first.payload as ParsedBatch);
        this.SKIP_TOKEN();
        continue;
      }
      watchHeap(build.context.source, first.startOffset);
      try {
        const node = this.SUBRULE(element);
        if (endsElement(this.next.tokenType)) elements.push(node);
        else this.recover(elements, first, this.next, "");
      } catch (thrown) {
        if (!isRecognitionException(thrown as Error)) throw thrown;
        build.depth = depth;
        this.recover(elements, first, (thrown as { token: T.Token }).token, (thrown as Error).message);
      }
    }
    // The copy has no spare room.
    return elements.slice();
  }

  /**
   * Reports a syntax error, unless the lexer has already reported one among the tokens.
   * @param wanted the name of the token that the grammar needed, if it needed a particular one
   */
  protected reportUnexpected(tokens: readonly T.Token[], unexpected: T.Token, wanted: string, whole: Span): void {
    if (tokens.some(T.isInvalid)) return;
    const { context } = this.build;
    const { message, span, hint } = explainUnexpected(context.source, tokens, unexpected, wanted, whole);
    context.report(message, span, hint);
  }

  private recordSeparated(separator: ParserMethod<[], void>, element: ParserMethod<[], unknown>): void {
    this.OPTION(() => this.SUBRULE(element));
    this.MANY(() => {
      this.SUBRULE(separator);
      this.OPTION2(() => this.SUBRULE2(element));
    });
  }

  /** Skips the rest of the element that starts with `first`, and reports it. */
  private recover(elements: (Member | Expression)[], first: T.Token, unexpected: T.Token, wanted: string): void {
    const tokens = this.skipElement(first);
    const span = { start: first.startOffset, end: tokens.at(-1)?.end ?? 0 };
    this.reportUnexpected(tokens, unexpected, wanted, span);
    // The key is kept, so that an editor does not also report every reference to it.
    if (first.tokenType !== T.Key) return;
    const value: Expression = { kind: "Invalid", start: first.end, end: span.end };
    elements.push(this.build.placed(this.build.entry(first.payload as PendingEntry, value, span.end)));
  }

  /** Skips to the end of the line, or of the brackets that the element opened. Returns all of the element's tokens. */
  private skipElement(first: T.Token): T.Token[] {
    let distance = 1;
    while (this.LA(distance) !== first) distance--;
    const tokens: T.Token[] = [];
    for (let depth = 0; ;) {
      const isAhead = distance === 1;
      const token = this.LA(distance) as T.Token;
      const type = token.tokenType;
      if (type === T.End || (isAhead && depth === 0 && (type === T.LineEnd || endsSequence(type)))) return tokens;
      depth += T.OPENERS.has(type) ? 1 : T.CLOSERS.has(type) ? -1 : 0;
      tokens.push(token);
      if (isAhead) this.SKIP_TOKEN();
      else distance++;
    }
  }
}

/** True for a token that may follow a member or an item. */
export function endsElement(type: TokenType): boolean {
  return isSeparator(type) || endsSequence(type);
}

function isSeparator(type: TokenType): boolean {
  return type === T.LineEnd || type === T.Comma || type === T.Semicolon;
}

function endsSequence(type: TokenType): boolean {
  return (
    type === T.BraceClose ||
    type === T.BracketClose ||
    type === T.Dedent ||
    type === T.AngleClose ||
    type === T.Section ||
    type === T.End
  );
}
