import { type Diagnostic, warning } from "../../source/diagnostic.js";
import { type Site, Source } from "../../source/source.js";

/** What a conversion cannot carry over as it was written. */
export class Notes {
  readonly warnings: Diagnostic[] = [];
  /** Blank, since a file that is converted often holds passwords, and no message may quote them. */
  private readonly source: Source;
  private hasComment = false;

  constructor(name: string, text: string) {
    this.source = new Source(name, text.replace(/[^\n]/g, " "));
  }

  site(offset: number): Site {
    return { source: this.source, span: { start: offset, end: offset } };
  }

  warn(code: Diagnostic["code"], message: string, offset: number, hint: string): void {
    this.warnings.push(warning(code, message, this.site(offset), { hint }));
  }

  comment(offset: number): void {
    if (!this.hasComment)
      this.warn(
        "unsupported",
        "Comments are not carried over, and this is the first",
        offset,
        "Copy those that you need.",
      );
    this.hasComment = true;
  }

  duplicate(offset: number): void {
    this.warn(
      "duplicate-key",
      "This key is given again, and only its last value is kept",
      offset,
      "Remove one of them, or make a list.",
    );
  }

  /** For a decimal fraction or exponent that a 64-bit float cannot hold. */
  number(written: string, offset: number): void {
    if (
      !/^[-+]?(?=.*[.eE])\d*\.?\d*(?:[eE][-+]?\d+)?$/.test(written) ||
      digitsOf(written) === digitsOf(String(Number(written)))
    )
      return;
    this.warn(
      "lossy-number",
      "This number is rounded to a 64-bit float",
      offset,
      "Put it in quotes to keep every digit.",
    );
  }
}

function digitsOf(number: string): string {
  return /[1-9](?:\d*[1-9])?/.exec(number.replace(/[eE].*|\./g, ""))?.[0] ?? "";
}
