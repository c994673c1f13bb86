import { Notes } from "../../resolve/data/notes.js";

/** The warnings of a load, and one for the comments that a conversion drops. */
export class ConversionNotes extends Notes {
  private hasComment = false;

  /** The source is blank, since a file that is converted often holds passwords. */
  constructor(name: string, text: string) {
    super(Notes.blank(name, text).source);
  }

  comment(offset: number): void {
    const message = "Comments are not carried over, and this is the first";
    if (!this.hasComment) this.warn("unsupported", message, offset, "Copy those that you need.");
    this.hasComment = true;
  }
}
