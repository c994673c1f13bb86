/** Small questions about the text at an offset. None of them knows where in the grammar it is asked. */

/** Character codes. The lexer compares these, and not strings, wherever most files pass. */
export const enum Char {
  /** What `codeAt` gives after the last character. */
  End = -1,
  Tab = 0x09,
  LineFeed = 0x0a,
  FormFeed = 0x0c,
  Return = 0x0d,
  Space = 0x20,
  Bang = 0x21,
  Quote = 0x22,
  Hash = 0x23,
  Dollar = 0x24,
  Percent = 0x25,
  Ampersand = 0x26,
  Apostrophe = 0x27,
  ParenOpen = 0x28,
  ParenClose = 0x29,
  Star = 0x2a,
  Plus = 0x2b,
  Comma = 0x2c,
  Minus = 0x2d,
  Dot = 0x2e,
  Slash = 0x2f,
  Zero = 0x30,
  Nine = 0x39,
  Colon = 0x3a,
  Semicolon = 0x3b,
  Less = 0x3c,
  Equals = 0x3d,
  Greater = 0x3e,
  Question = 0x3f,
  At = 0x40,
  BracketOpen = 0x5b,
  Backslash = 0x5c,
  BracketClose = 0x5d,
  Backtick = 0x60,
  LowerE = 0x65,
  LowerR = 0x72,
  LowerT = 0x74,
  BraceOpen = 0x7b,
  Bar = 0x7c,
  BraceClose = 0x7d,
  LastAscii = 0x7f,
}

// oxlint-disable-next-line typescript/unbound-method
const { charCodeAt } = String.prototype;

/**
 * The code at an offset that is not negative. V8 has many kinds of string, and once it has seen five of them,
 * `text.length` and `text.charCodeAt` are slow look-ups. Written this way, a loop over characters needs neither.
 */
export function codeAt(text: string, offset: number): Char {
  return offset < ("" + text).length ? charCodeAt.call(text, offset) : Char.End;
}

/** A table of ASCII characters, for `isIn`. */
export function characterSet(characters: string): Uint8Array {
  const set = new Uint8Array(Char.LastAscii + 1);
  for (let at = 0; at < characters.length; at++) set[characters.charCodeAt(at)] = 1;
  return set;
}

export function isIn(set: Uint8Array, code: Char): boolean {
  return code >= 0 && code <= Char.LastAscii && set[code] === 1;
}

const LETTERS = characterSet("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");

/** True for white space other than a line end. */
export function isBlank(code: number): boolean {
  if (code < 0xa0) return code === Char.Space || code === Char.Tab || code === Char.FormFeed;
  return code === 0xa0 || code === 0x202f || code === 0x3000 || code === 0xfeff || (code >= 0x2000 && code <= 0x200a);
}

export function isLineEnd(code: Char): boolean {
  return code === Char.LineFeed || code === Char.Return;
}

export function isDigit(code: Char): boolean {
  return code >= Char.Zero && code <= Char.Nine;
}

export function isQuote(code: Char): boolean {
  return code === Char.Quote || code === Char.Apostrophe || code === Char.Backtick;
}

export function isOpeningBracket(code: Char): boolean {
  return code === Char.ParenOpen || code === Char.BracketOpen || code === Char.BraceOpen;
}

export function isClosingBracket(code: Char): boolean {
  return code === Char.ParenClose || code === Char.BracketClose || code === Char.BraceClose;
}

export function isCurlyQuote(code: number): boolean {
  return code > Char.LastAscii && "“”‘’„".includes(String.fromCharCode(code));
}

/** True at white space, a line end, or outside the text. */
export function isSpaceAt(text: string, offset: number): boolean {
  if (offset < 0) return true;
  const code = codeAt(text, offset);
  return isBlank(code) || isLineEnd(code) || code === Char.End;
}

export function isQuoteAt(text: string, offset: number): boolean {
  return isQuote(codeAt(text, offset));
}

/** True at the `- ` of a list's item. */
export function isDashAt(text: string, offset: number): boolean {
  return codeAt(text, offset) === Char.Minus && isSpaceAt(text, offset + 1);
}

export function isEllipsisAt(text: string, offset: number): boolean {
  return codeAt(text, offset) === Char.Dot && text.startsWith("...", offset);
}

export function skipBlanks(text: string, offset: number): number {
  let at = offset;
  while (isBlank(codeAt(text, at))) at++;
  return at;
}

/** Skips blanks and line ends. */
export function skipSpace(text: string, offset: number): number {
  for (let at = offset; ; at++) {
    const code = codeAt(text, at);
    if (!isBlank(code) && !isLineEnd(code)) return at;
  }
}

export function skipDigits(text: string, offset: number): number {
  let at = offset;
  while (isDigit(codeAt(text, at))) at++;
  return at;
}

export function lineEnd(text: string, offset: number): number {
  for (let at = offset; ; at++) {
    const code = codeAt(text, at);
    if (isLineEnd(code) || code === Char.End) return at;
  }
}

/** The start of the line after the one that holds `offset`. */
export function nextLine(text: string, offset: number): number {
  const end = lineEnd(text, offset);
  return Math.min(text.length, end + (text.startsWith("\r\n", end) ? 2 : 1));
}

export function isCommentAt(text: string, offset: number): boolean {
  const code = codeAt(text, offset);
  if (code === Char.Hash) return isSpaceAt(text, offset - 1);
  if (code !== Char.Slash) return false;
  const next = codeAt(text, offset + 1);
  return (next === Char.Slash || next === Char.Star) && isSpaceAt(text, offset - 1);
}

export function isBlockCommentAt(text: string, offset: number): boolean {
  return codeAt(text, offset) === Char.Slash && codeAt(text, offset + 1) === Char.Star;
}

/** True when only blanks, and perhaps a line comment, are left on the line. */
export function restIsEmpty(text: string, offset: number): boolean {
  const at = skipBlanks(text, offset);
  return isSpaceAt(text, at) || (isCommentAt(text, at) && !isBlockCommentAt(text, at));
}

let wideLetter: RegExp | undefined;

/** The end of the letter or digit beyond ASCII at the offset, or the offset if there is none. */
function wideLetterEnd(text: string, offset: number): number {
  wideLetter ??= new RegExp(String.raw`[\p{L}\p{N}\p{M}]`, "uy");
  return Math.max(offset, endOfMatch(wideLetter, text, offset));
}

/** True at a letter, a digit or an underscore. */
export function isLetterAt(text: string, offset: number): boolean {
  const code = codeAt(text, offset);
  return code > Char.LastAscii ? wideLetterEnd(text, offset) > offset : isIn(LETTERS, code);
}

export function isNameStartAt(text: string, offset: number): boolean {
  return isLetterAt(text, offset) && !isDigit(codeAt(text, offset));
}

/** The end of a `$` name, which has no hyphens. */
export function lettersEnd(text: string, offset: number): number {
  for (let at = offset; ;) {
    const code = codeAt(text, at);
    const next = isIn(LETTERS, code) ? at + 1 : code > Char.LastAscii ? wideLetterEnd(text, at) : at;
    if (next === at) return at;
    at = next;
  }
}

/** The end of a name in an expression, whose hyphens stand between letters. */
export function nameEnd(text: string, offset: number): number {
  let at = lettersEnd(text, offset);
  while (at > offset && codeAt(text, at) === Char.Minus && isLetterAt(text, at + 1)) at = lettersEnd(text, at + 1);
  return at;
}

/** The end of an unquoted key, whose hyphens may stand anywhere. */
export function wordEnd(text: string, offset: number): number {
  let at = lettersEnd(text, offset);
  while (codeAt(text, at) === Char.Minus) at = lettersEnd(text, at + 1);
  return at;
}

/** The end of `a.b.c`. */
export function dottedEnd(text: string, offset: number): number {
  let at = nameEnd(text, offset);
  while (at > offset && codeAt(text, at) === Char.Dot && isLetterAt(text, at + 1)) at = nameEnd(text, at + 1);
  return at;
}

/** What a sticky pattern matches at the offset. */
export function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

/** Where a sticky pattern's match at the offset ends, or -1. It makes no array. */
export function endOfMatch(pattern: RegExp, text: string, offset: number): number {
  pattern.lastIndex = offset;
  return pattern.test(text) ? pattern.lastIndex : -1;
}
