/** A range of a source text, in UTF-16 code units. `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Counted from 1, in UTF-16 code units. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** A text and its name. Everything else stores offsets; lines are derived here, on demand. */
export class Source {
  private starts: Uint32Array | undefined;

  /**
   * @param name how messages name the file
   * @param folder the absolute folder that the file's relative paths start from
   */
  constructor(
    readonly name: string,
    readonly text: string,
    readonly folder: string = "",
  ) {}

  position(offset: number): Position {
    const starts = this.lineStarts();
    let low = 0;
    let high = starts.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - (starts[low] ?? 0) + 1 };
  }

  /** The text of a line, without its line end. */
  line(line: number): string {
    const starts = this.lineStarts();
    return this.text.slice(starts[line - 1] ?? this.text.length, starts[line]).replace(/\r?\n$|\r$/, "");
  }

  slice(span: Span): string {
    return this.text.slice(span.start, span.end);
  }

  /** They are kept outside the heap, so that a full heap can still be reported with its line. */
  private lineStarts(): Uint32Array {
    if (this.starts) return this.starts;
    const lineEnd = /\r\n?|\n/g;
    let lines = 1;
    while (lineEnd.test(this.text)) lines++;
    this.starts = new Uint32Array(lines);
    for (let line = 1; lineEnd.test(this.text); line++) this.starts[line] = lineEnd.lastIndex;
    return this.starts;
  }
}

/** A range in a particular source. */
export interface Site {
  readonly source: Source;
  readonly span: Span;
}
