/**
 * Attaches each comment and blank line of a converted file to the nearest value. The same logic serves every format.
 */
import type { Remarks } from "../../output/tsk.js";
import type { Data } from "../../resolve/data/data.js";
import { Source, type Span } from "../../source/source.js";
import { DataMember, type Edge, edgesOf } from "./anchors.js";
import type { ConversionNotes } from "./notes.js";

interface ForeignComment {
  /** Its lines, each starting with `#`. */
  readonly lines: string[];
  readonly line: number;
  readonly column: number;
  readonly standsAlone: boolean;
}

/** @param text with `\n` for each line end */
export function placeComments(text: string, data: Data, { layout, comments }: ConversionNotes): Remarks {
  const source = new Source("", text);
  const root = new DataMember(undefined, "", true, 0, 0);
  const placer = new Placer(source, root);
  let taken = 0;
  let previous: Edge | undefined;
  for (const next of [...edgesOf(root, data, layout, source), undefined]) {
    const first = taken;
    while ((comments[taken]?.start ?? Infinity) < (next?.offset ?? Infinity)) taken++;
    placer.between(previous, comments.slice(first, taken), next);
    previous = next;
  }
  return root.remarks;
}

class Placer {
  private readonly lines: string[];

  constructor(
    private readonly source: Source,
    private readonly root: DataMember,
  ) {
    this.lines = source.text.split("\n");
  }

  between(previous: Edge | undefined, spans: readonly Span[], next: Edge | undefined): void {
    const above: string[] = [];
    let open = previous?.member;
    for (const comment of spans.map((span) => this.read(span))) {
      if (previous?.line === comment.line) {
        const { remarks } = previous.member;
        const beside = previous.isEnd ? remarks.closing : remarks.opening;
        append(comment.lines.length > 1 ? remarks.above : beside, comment.lines);
        continue;
      }
      if (next?.isEnd && !next.member.isContainer) {
        // The comment is between a key and its scalar value, so it goes above the key.
        append(next.member.remarks.above, comment.lines);
        continue;
      }
      open = this.indentedUnder(open, comment, next);
      const lines = open?.remarks.below ?? above;
      if (comment.standsAlone && this.followsBlank(comment.line)) lines.push("");
      append(lines, comment.lines);
    }
    if (!next || next.isEnd) {
      if (above.length > 0) append((next?.member ?? this.root).remarks.below, above);
      return;
    }
    if (previous?.line !== next.line && this.followsBlank(next.line)) above.push("");
    // Comments that a blank line separates from the key are a heading, for the file or for the group that the key
    // opens.
    const heading = above.splice(0, above.lastIndexOf("") + 1);
    let group = next.member;
    while (group.holder?.isImplied && group.holder.line === next.line) group = group.holder;
    if (heading.length > 0) append((previous ? group : this.root).remarks.above, heading);
    if (above.length > 0) append(next.member.remarks.above, above);
  }

  /** The list or object that has just ended, if the comment is indented like its members and so belongs inside it. */
  private indentedUnder(
    last: DataMember | undefined,
    comment: ForeignComment,
    next: Edge | undefined,
  ): DataMember | undefined {
    if (next && comment.column <= this.indentOf(next.line)) return undefined;
    for (let member = last; member?.holder && !member.holds(next?.member); member = member.holder)
      if (member.isContainer && member.column < comment.column) return member;
    return undefined;
  }

  private read({ start, end }: Span): ForeignComment {
    const { line, column } = this.source.position(start);
    const indent = this.indentOf(line);
    const lines = bodyOf(this.source.text.slice(start, end)).map((body) => `#${body}`);
    return { lines, line, column: indent, standsAlone: indent === column };
  }

  /** The column of the line's first character. */
  private indentOf(line: number): number {
    return (this.lines[line - 1] ?? "").search(/\S/) + 1;
  }

  private followsBlank(line: number): boolean {
    return line > 1 && this.indentOf(line - 1) === 0;
  }
}

/** The lines of a comment, without its markers. */
function bodyOf(comment: string): string[] {
  if (!comment.startsWith("/*")) return [comment.replace(/^(?:\/\/|;+(?=\s)|[#;!])/, "")];
  const lines = comment
    .slice(2, -2)
    .split("\n")
    .map((line) => line.trim().replace(/^\*(?:\s|$)/, ""));
  return lines.filter((line, index) => line !== "" || (index > 0 && index < lines.length - 1));
}

function append(to: string[], lines: readonly string[]): void {
  for (const line of lines) to.push(line);
}
