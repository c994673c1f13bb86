/** Small questions about the text at an offset. None of them knows where in the grammar it is asked. */

export function isBlank(code: number): boolean {
  if (code < 0xa0) return code === 0x20 || code === 0x09 || code === 0x0c;
  return code === 0xa0 || code === 0x202f || code === 0x3000 || code === 0xfeff || (code >= 0x2000 && code <= 0x200a);
}

export function isLineEnd(code: number): boolean {
  return code === 0x0a || code === 0x0d;
}

export function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** True at white space, a line end, or outside the text. */
export function isSpaceAt(text: string, offset: number): boolean {
  if (offset < 0 || offset >= text.length) return true;
  const code = text.charCodeAt(offset);
  return isBlank(code) || isLineEnd(code);
}

export function isQuoteAt(text: string, offset: number): boolean {
  const character = text[offset];
  return character === '"' || character === "'" || character === "`";
}

export function skipBlanks(text: string, offset: number): number {
  let at = offset;
  while (at < text.length && isBlank(text.charCodeAt(at))) at++;
  return at;
}

export function skipSpace(text: string, offset: number): number {
  let at = offset;
  while (at < text.length && isSpaceAt(text, at)) at++;
  return at;
}

export function lineEnd(text: string, offset: number): number {
  let at = offset;
  while (at < text.length && !isLineEnd(text.charCodeAt(at))) at++;
  return at;
}

/** The start of the line after the one that holds `offset`. */
export function nextLine(text: string, offset: number): number {
  const end = lineEnd(text, offset);
  return Math.min(text.length, end + (text.startsWith("\r\n", end) ? 2 : 1));
}

export function isCommentAt(text: string, offset: number): boolean {
  const code = text.charCodeAt(offset);
  if (code === 0x23) return isSpaceAt(text, offset - 1);
  return code === 0x2f && (text[offset + 1] === "/" || text[offset + 1] === "*") && isSpaceAt(text, offset - 1);
}

/** True when only blanks, and perhaps a line comment, are left on the line. */
export function restIsEmpty(text: string, offset: number): boolean {
  const at = skipBlanks(text, offset);
  return isSpaceAt(text, at) || (isCommentAt(text, at) && !text.startsWith("/*", at));
}

let wideLetter: RegExp | undefined;

/** The length of the letter, digit or underscore at the offset; 0 if there is none. */
function letterLength(text: string, offset: number): number {
  if (offset >= text.length) return 0;
  const code = text.charCodeAt(offset);
  if (code < 0x80) return ((code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a) || isDigit(code) || code === 0x5f ? 1 : 0;
  wideLetter ??= new RegExp(String.raw`[\p{L}\p{N}\p{M}]`, "uy");
  wideLetter.lastIndex = offset;
  return wideLetter.test(text) ? wideLetter.lastIndex - offset : 0;
}

export function isLetterAt(text: string, offset: number): boolean {
  return letterLength(text, offset) > 0;
}

export function isNameStartAt(text: string, offset: number): boolean {
  return isLetterAt(text, offset) && !isDigit(text.charCodeAt(offset));
}

/** The end of a `$` name, which has no hyphens. */
export function lettersEnd(text: string, offset: number): number {
  let at = offset;
  for (let length = letterLength(text, at); length > 0; length = letterLength(text, at)) at += length;
  return at;
}

/** The end of a name in an expression, whose hyphens stand between letters. */
export function nameEnd(text: string, offset: number): number {
  let at = lettersEnd(text, offset);
  while (at > offset && text[at] === "-" && isLetterAt(text, at + 1)) at = lettersEnd(text, at + 1);
  return at;
}

/** The end of an unquoted key, whose hyphens may stand anywhere. */
export function wordEnd(text: string, offset: number): number {
  let at = lettersEnd(text, offset);
  while (text[at] === "-") at = lettersEnd(text, at + 1);
  return at;
}

/** The end of `a.b.c`. */
export function dottedEnd(text: string, offset: number): number {
  let at = nameEnd(text, offset);
  while (at > offset && text[at] === "." && isLetterAt(text, at + 1)) at = nameEnd(text, at + 1);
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
