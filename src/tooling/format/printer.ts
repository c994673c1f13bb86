import { isBlank, isLineEnd, lineEnd } from "../../syntax/lexer/characters.js";

const LINE_END = /\r\n?|\n/g;

/**
 * Holds the formatted text so far, and the offset that it has reached in the original. Each line keeps its original
 * line end.
 */
export class Printer {
  offset: number;
  column = 0;
  /** How many lines have been started. */
  lines = 0;
  private output = "";
  private followsOpener = false;
  private readonly mark: string;

  constructor(private readonly text: string) {
    this.mark = text.startsWith("\ufeff") ? "\ufeff" : "";
    this.offset = this.mark.length;
  }

  /**
   * Starts a new line if the original has a line end before `start`. One blank line is kept, except just inside
   * brackets.
   */
  breakLine(start: number, indent: number, closes: boolean): boolean {
    if (this.lines > 0) {
      const ends = this.text.slice(this.offset, start).match(LINE_END);
      if (!ends) return false;
      this.output += ends[0].repeat(ends.length > 1 && !closes && !this.followsOpener ? 2 : 1);
    }
    this.output += " ".repeat(indent);
    this.column = indent;
    this.lines++;
    return true;
  }

  space(): void {
    this.output += " ";
    this.column++;
  }

  copyGap(end: number): void {
    this.write(this.text.slice(this.offset, end), end, false);
  }

  /** Writes `spelling` in place of the original's text up to `end`. */
  write(spelling: string, end: number, opens: boolean): void {
    this.output += spelling;
    this.column += spelling.length;
    this.offset = end;
    this.followsOpener = opens;
  }

  /** How many blanks stand before the offset in the original. */
  originalColumn(offset: number): number {
    let start = offset;
    while (start > 0 && isBlank(this.text.charCodeAt(start - 1))) start--;
    return offset - start;
  }

  /** The start of the original's line that holds `end`, but no earlier than the current offset. */
  lineStart(end: number): number {
    let start = end;
    while (start > this.offset && !isLineEnd(this.text.charCodeAt(start - 1))) start--;
    return start;
  }

  finish(): string {
    const { text, output, mark } = this;
    const ending = text.slice(this.offset).match(LINE_END) ?? text.substring(lineEnd(text, 0)).match(/^(?:\r\n?|\n)/);
    return mark + output + (output ? (ending?.[0] ?? "\n") : "");
  }
}
