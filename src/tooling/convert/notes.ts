import { Layout } from "../../resolve/data/layout.js";
import { Notes } from "../../resolve/data/notes.js";
import type { Span } from "../../source/source.js";

/** What a reader records besides the data: its warnings, and the positions of values and comments. */
export class ConversionNotes extends Notes {
  override readonly layout = new Layout();
  /** In the order of the text, each with its marker. */
  readonly comments: Span[] = [];

  /**
   * The source has no text, so that a diagnostic cannot quote a line. A file that is converted often holds passwords.
   */
  constructor(name: string, text: string) {
    super(Notes.blank(name, text).source);
  }
}
