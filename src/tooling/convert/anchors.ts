/** The positions in a converted file that a comment can be attached to. */
import type { Remarks } from "../../output/tsk.js";
import type { Data } from "../../resolve/data/data.js";
import type { Layout, MemberSpans } from "../../resolve/data/layout.js";
import type { Source } from "../../source/source.js";

/** An entry or a list item, or the whole file. */
export class DataMember {
  readonly depth: number;
  /** True if it is only a prefix of a dotted key, as `a` is in `a.b = 1`. */
  isImplied = false;
  private own: Remarks | undefined;

  /** @param column a comment that is indented deeper than this is inside the member */
  constructor(
    readonly holder: DataMember | undefined,
    readonly key: string | number,
    readonly isContainer: boolean,
    readonly line: number,
    readonly column: number,
  ) {
    this.depth = holder ? holder.depth + 1 : 0;
  }

  /** Made on first use, so that a part without comments has none. */
  get remarks(): Remarks {
    if (!this.own) {
      this.own = { above: [], opening: [], below: [], closing: [], members: new Map() };
      this.holder?.remarks.members.set(this.key, this.own);
    }
    return this.own;
  }

  holds(other: DataMember | undefined): boolean {
    return other !== undefined && (other === this || this.holds(other.holder));
  }
}

/** Where a member starts, or where its scalar or its brackets end. */
export interface Edge {
  readonly member: DataMember;
  readonly offset: number;
  readonly line: number;
  readonly isEnd: boolean;
}

/** The edges in the order of the text. Data that a YAML alias or `<<` repeats has edges only where it is written. */
export function edgesOf(root: DataMember, data: Data, layout: Layout, source: Source): Edge[] {
  const edges: Edge[] = [];
  const seen = new Set<object>();
  const isNew = (part: object): boolean => seen.size < seen.add(part).size;

  const visitMembers = (holder: DataMember, value: Data): DataMember[] => {
    const members: DataMember[] = [];
    if (typeof value !== "object" || value === null || !isNew(value)) return members;
    value.forEach((item: Data, key: string | number) => {
      const written = layout.get(value, key);
      if (written && isNew(written)) members.push(visit(holder, key, item, written));
    });
    return members;
  };

  const visit = (holder: DataMember, key: string | number, value: Data, written: MemberSpans): DataMember => {
    const { line, column } = source.position(written.key.start);
    const isContainer = typeof value === "object" && value !== null;
    // A list item's position is just after its dash, so its column is moved back by one.
    const member = new DataMember(holder, key, isContainer, line, typeof key === "number" ? column - 1 : column);
    edges.push({ member, offset: written.key.start, line, isEnd: false });
    const members = visitMembers(member, value);
    const opener = written.value.start < written.key.start ? "" : source.text[written.value.start];
    if (!isContainer || opener === (Array.isArray(value) ? "[" : "{")) {
      const offset = Math.max(written.value.end, written.key.end);
      // A YAML block scalar includes its last line end, so the line is taken from the character before the end.
      edges.push({ member, offset, line: source.position(Math.max(offset - 1, written.key.start)).line, isEnd: true });
    } else if (typeof key === "string") member.isImplied = members.some((inner) => inner.line === line);
    return member;
  };

  visitMembers(root, data);
  return edges.filter(({ member }) => !member.isImplied).sort((a, b) => a.offset - b.offset);
}
