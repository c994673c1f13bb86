import type { Span } from "../../source/source.js";

/** Where an entry or a list item is written. An item has no key, so its `key` is its `value`. */
export interface MemberSpans {
  readonly key: Span;
  readonly value: Span;
}

/** Where the values of a data file stand in its text. A reader fills it in only if it is given one. */
export class Layout {
  whole: Span = { start: 0, end: 0 };
  /** Each key that repeats an earlier one of its object. Only JSON and properties allow that. */
  readonly repeated: Span[] = [];
  /** The list that stands for a stream of YAML documents. */
  documents: object | undefined;
  private readonly members = new Map<object, Map<string | number, MemberSpans>>();

  /** @param holder the object or list, as the reader returns it */
  set(holder: object, key: string | number, written: MemberSpans): void {
    const members = this.members.get(holder);
    if (members) members.set(key, written);
    else this.members.set(holder, new Map<string | number, MemberSpans>().set(key, written));
  }

  of(holder: object): ReadonlyMap<string | number, MemberSpans> | undefined {
    return this.members.get(holder);
  }

  get(holder: object, key: string | number): MemberSpans | undefined {
    return this.of(holder)?.get(key);
  }
}
