/** The lexer's modes. Each open bracket, indented block or directive line pushes one onto the scanner's stack. */
import { Char } from "./characters.js";

/** What may come next. The same characters read differently in each of these states. */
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

export type ModeKind = "file" | "braces" | "angles" | "indented" | "dashes" | "list" | "index" | "parens" | "directive";

export interface LexerMode {
  readonly kind: ModeKind;
  /** The offset of what opened it. */
  readonly start: number;
  /** Unquoted text is read here. It is false in functions, arguments and operands. */
  isData: boolean;
  /** It is inside brackets or braces, at any depth. */
  readonly isBracketed: boolean;
  /** The indentation of its lines (`indented`, `dashes`), or of the line that opens it. */
  readonly indent: number;
  /** The key whose value this is. */
  readonly key: string;
  /** The column of the key or dash that an `indented` or `dashes` mode stands under. */
  readonly parentColumn: number;
  /** Its first inner line is indented, so indentation can show where a missing bracket belongs. */
  isIndented: boolean | undefined;
  /**
   * What it belongs to: the keyword before a pair of parentheses, the name on a directive's line, or `directive` for a
   * directive's first block.
   */
  owner: string | undefined;
  /** In a block that starts with settings and goes on as a handler: the settings' names. */
  settings: ReadonlySet<string> | undefined;
  /** It is the body of a record type, where a type may stand with no value. */
  holdsFields: boolean;
  /** It is the parentheses or the body of `...for` or `...if`. */
  isGenerator: boolean;
  /** The variables of the generators around it. A word that is one of them is never text. */
  variables: readonly string[];
  /** The index of its first token that is not yet in a batch. */
  batchStart: number;
}

/** The bracket that ends a mode, if one does. */
export function closerOf({ kind }: LexerMode): Char | undefined {
  if (kind === "braces") return Char.BraceClose;
  if (kind === "list" || kind === "index") return Char.BracketClose;
  return kind === "parens" ? Char.ParenClose : kind === "angles" ? Char.Less : undefined;
}

/** True for a mode that holds members. */
export function isBody({ kind }: LexerMode): boolean {
  return kind === "file" || kind === "braces" || kind === "indented" || kind === "angles";
}

/** What comes first in a mode, and after each of its separators. */
export function firstExpected(mode: LexerMode): Expect {
  const { kind } = mode;
  if (isBody(mode) || kind === "dashes") return Expect.Member;
  if (kind === "directive") return Expect.DirectiveArgument;
  return kind === "list" ? Expect.Value : kind === "parens" ? Expect.Argument : Expect.Operand;
}
