import { createToken, EOF, type IToken, type TokenType } from "chevrotain";

/** `payload` is the node, or the beginnings of one, that the lexer made while it read the token. */
export interface Token extends IToken {
  tokenType: TokenType;
  end: number;
  payload: unknown;
}

export function createInstance(tokenType: TokenType, start: number, end: number, payload: unknown): Token {
  return { image: "", startOffset: start, end, tokenTypeIdx: tokenType.tokenTypeIdx ?? 0, tokenType, payload };
}

/** The label is what the grammar's documents show. One in quotes is the token's exact text. */
function token(name: string, label: string): TokenType {
  return createToken({ name, label });
}

export const End: TokenType = EOF;
export const LineEnd = token("LineEnd", "a line end, or the space between two members inside braces");
export const Comma = token("Comma", '","');
export const Semicolon = token("Semicolon", '";"');

export const Section = token("Section", "[name] or [a.b], alone at file level");
export const KeyPart = token("KeyPart", "a word or quoted string, and the dot after it");
export const Key = token("Key", "a word, $word or quoted string, with its : or = and any declared type");
export const Amend = token("Amend", "override or delete, before a path of keys and [selectors], which is one Key");
export const TypeWord = token("TypeWord", "type, before a name that starts with a capital");
export const Ellipsis = token("Ellipsis", '"..."');
export const If = token("If", "if or @if");
export const Else = token("Else", '"else"');
export const For = token("For", '"for"');
export const In = token("In", '"in"');
export const Foreach = token("Foreach", '"@foreach"');
export const As = token("As", '"as"');
export const Try = token("Try", '"try"');
export const Catch = token("Catch", '"catch"');
export const Return = token("Return", '"return"');
export const Import = token("Import", "@import or @include, before a quoted path");
export const Directive = token("Directive", "#name, on a line that opens a block");

export const Value = token(
  "Value",
  "a number, boolean, null, range, string of any kind, unquoted text, or the type after type Name =",
);
export const Name = token("Name", "name, @name or $name");
export const Property = token("Property", ".key or ?.key");
export const Fallback = token("Fallback", "| with no space around it, after a path");
export const Prefix = token("Prefix", "! or -");
export const Operator = token("Operator", "?? || && == != < <= > >= in + - * / %, from loosest to tightest");
export const Question = token("Question", '"?"');
export const Colon = token("Colon", '":"');
export const Arrow = token("Arrow", '"=>"');

export const BraceOpen = token("BraceOpen", '"{"');
export const BlockOpen = token("BlockOpen", "the { of a directive's block");
export const BraceClose = token("BraceClose", '"}"');
export const ListOpen = token("ListOpen", '"["');
export const IndexOpen = token("IndexOpen", "[ or ?.[ directly after an operand");
export const BracketClose = token("BracketClose", '"]"');
export const GroupOpen = token("GroupOpen", '"("');
export const CallOpen = token("CallOpen", "( after an operand or keyword");
export const ParenClose = token("ParenClose", '")"');
export const AngleOpen = token("AngleOpen", "> at the end of a line");
export const AngleClose = token("AngleClose", '"<"');
export const Indent = token("Indent", "the start of deeper lines under a key or a dash");
export const DashIndent = token("DashIndent", "the start of lines that begin with a dash");
export const Dedent = token("Dedent", "the end of those lines");
export const Dash = token("Dash", '"- "');

/** Stands for members or items that are parsed already, as batches.ts describes. No rule names it. */
export const Batch = token("Batch", "parsed members or items");

/** Stands where the lexer reported an error. No rule takes it, and the parser adds no second complaint. */
export const Invalid = token("Invalid", "text that could not be read");

// prettier-ignore
export const VOCABULARY: TokenType[] = [
  LineEnd, Comma, Semicolon, Section, KeyPart, Key, Ellipsis, If, Else, For, In, Foreach, As, Try, Catch, Return, Import,
  Directive, Value, Name, Property, Prefix, Operator, Question, Colon, Arrow, BraceOpen, BlockOpen, BraceClose, ListOpen,
  IndexOpen, BracketClose, GroupOpen, CallOpen, ParenClose, AngleOpen, AngleClose, Indent, DashIndent, Dedent, Dash, Invalid,
  Fallback, Batch, Amend, TypeWord,
];

export const OPENERS = new Set([
  BraceOpen,
  BlockOpen,
  ListOpen,
  IndexOpen,
  GroupOpen,
  CallOpen,
  AngleOpen,
  Indent,
  DashIndent,
]);
export const CLOSERS = new Set([BraceClose, BracketClose, ParenClose, AngleClose, Dedent]);

/** True where the lexer has reported an error. A closing bracket that it had to supply has `Invalid` as its payload. */
export function isInvalid({ tokenType, payload }: Token): boolean {
  return tokenType === Invalid || payload === Invalid;
}
