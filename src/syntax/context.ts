import type { Diagnostic } from "../source/diagnostic.js";
import type { Limits } from "../source/limits.js";
import type { Source, Span } from "../source/source.js";
import type { Comment, Expression } from "./ast.js";
import { syntaxError } from "./foreign-syntax.js";
import { Interner } from "./interner.js";

/**
 * Parses a range of the source as one expression. The lexer needs this for what stands inside a token, such as `${…}`
 * in a string.
 * @param depth how many strings and brackets enclose the range
 * @param key the key whose value the range is part of
 */
export type EmbeddedParser = (context: ParseContext, span: Span, depth: number, key: string) => Expression;

/** What the lexer and the parser share while they read one source. */
export class ParseContext {
  readonly diagnostics: Diagnostic[] = [];
  readonly comments: Comment[] = [];
  /** Some member is allowed only in data, or only in a function. */
  needsPlacementCheck = false;
  readonly names = new Interner();

  constructor(
    readonly source: Source,
    readonly limits: Limits,
    readonly parseEmbedded: EmbeddedParser,
  ) {}

  report(message: string, span: Span, hint?: string): void {
    this.diagnostics.push(syntaxError(this.source, message, span, hint));
  }
}
