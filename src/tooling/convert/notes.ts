import { Layout } from "../../resolve/data/layout.js";
import { Notes } from "../../resolve/data/notes.js";
import type { Span } from "../../source/source.js";

/** The warnings of a load, and where the values and the comments stand. */
export class ConversionNotes extends Notes {
  override readonly layout = new Layout();
  /** In the order of the text, each with its marker. */
  readonly comments: Span[] = [];

  /** The source is blank, since a file that is converted often holds passwords. */
  constructor(name: string, text: string) {
    super(Notes.blank(name, text).source);
  }
}
