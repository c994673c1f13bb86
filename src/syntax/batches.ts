/**
 * The tokens of a long file take more memory than its tree. So the lexer does not keep them all until its end: once it
 * has a batch of complete members or items, it has the parser read them, and puts one `Batch` token in their place. The
 * rules and the result are the same for any size of batch, which test/syntax/batches.test.ts checks.
 */
import type { Span } from "../source/source.js";
import type { Expression, Member } from "./ast.js";
import type { ParseContext } from "./context.js";
import type { Token } from "./tokens.js";

/** Few enough tokens to be collected while they are young, and enough to make starting the parser negligible. */
export const BATCH_SIZE = 512;

/** The rule of the grammar that reads a batch. */
export type BatchRule = "file" | "body" | "items" | "dashItems";

/** The payload of a `Batch` token. */
export interface ParsedBatch {
  readonly nodes: readonly (Member | Expression)[];
  /** The end of its last token, other than a line end. */
  readonly end: number;
  /** Each place that is nested deeper than all before it. The limit is checked once the batch's own depth is known. */
  readonly deepest: readonly NestingRecord[];
}

export interface NestingRecord extends Span {
  readonly depth: number;
}

export interface Batching {
  /** The least number of tokens in a batch. It is 2 or more. */
  readonly size: number;
  /**
   * Gives undefined, and reports nothing, if the tokens hold an error. What to say of that depends on what is around
   * them.
   */
  parse(rule: BatchRule, tokens: Token[], context: ParseContext): ParsedBatch | undefined;
}
