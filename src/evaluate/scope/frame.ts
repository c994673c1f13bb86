import { isList, type List, type Value } from "../values/value.js";

/** The index of each local among a frame's values. All the calls of one function share it. */
export type SlotTable = ReadonlyMap<string, number>;

export function slotsFor(names: Iterable<string>): SlotTable {
  const slots = new Map<string, number>();
  for (const name of names) if (!slots.has(name)) slots.set(name, slots.size);
  return slots;
}

/** The locals of one call of a function, or of one turn of a loop in data. A local exists once it has a value. */
export class Frame {
  /** A spread or a computed key has added a local, so `slots` is a copy that belongs to this frame and may grow. */
  hasOwnSlots = false;
  /** Locals whose list nothing else has seen, so that appending to it need not copy it. */
  private unshared: Set<string> | undefined;

  constructor(
    readonly outer: Frame | undefined,
    public slots: SlotTable,
    readonly values: (Value | undefined)[],
  ) {}

  static of(locals: ReadonlyMap<string, Value>, outer?: Frame): Frame {
    return new Frame(outer, slotsFor(locals.keys()), [...locals.values()]);
  }

  /** The nearest frame that has the name. */
  holder(name: string): Frame | undefined {
    return this.own(name) === undefined ? this.outer?.holder(name) : this;
  }

  get(name: string): Value | undefined {
    this.unshared?.delete(name);
    return this.own(name);
  }

  /** As `get`, for a caller that does not keep the value. A list then stays unshared. */
  peek(name: string): Value {
    return this.own(name) ?? null;
  }

  set(name: string, value: Value): void {
    this.unshared?.delete(name);
    this.values[this.slots.get(name) ?? this.addSlot(name)] = value;
  }

  /** Adds to a local that is a list, and gives the number of items that had to be copied. */
  append(name: string, items: List): number {
    const isUnshared = this.unshared?.has(name);
    const list = isUnshared ? (this.peek(name) as Value[]) : [...(this.peek(name) as List)];
    for (const item of items) list.push(item);
    if (isUnshared) return items.length;
    this.set(name, list);
    (this.unshared ??= new Set()).add(name);
    return list.length;
  }

  names(): string[] {
    return [...[...this.slots.keys()].filter((name) => this.own(name) !== undefined), ...(this.outer?.names() ?? [])];
  }

  private own(name: string): Value | undefined {
    const slot = this.slots.get(name);
    return slot === undefined ? undefined : this.values[slot];
  }

  private addSlot(name: string): number {
    const slots = this.hasOwnSlots ? (this.slots as Map<string, number>) : new Map(this.slots);
    this.slots = slots.set(name, slots.size);
    this.hasOwnSlots = true;
    return slots.size - 1;
  }
}

/** A name at one place in the code. It remembers its slot in each of the frames around that place. */
export class LocalName {
  private readonly resolvedIn: SlotTable[] = [];
  /** -1 where the frame has no such slot. */
  private readonly indexes: number[] = [];

  constructor(private readonly name: string) {}

  /** @param keepsHold false if only an item or the length of a list is read, so that the next `@push` need not copy it */
  read(innermost: Frame, keepsHold: boolean): Value | undefined {
    let level = 0;
    for (let frame: Frame | undefined = innermost; frame; frame = frame.outer, level++) {
      if (this.resolvedIn[level] !== frame.slots || frame.hasOwnSlots) {
        this.resolvedIn[level] = frame.slots;
        this.indexes[level] = frame.slots.get(this.name) ?? -1;
      }
      const index = this.indexes[level] as number;
      const value = index < 0 ? undefined : frame.values[index];
      if (value !== undefined) return keepsHold && isList(value) ? frame.get(this.name) : value;
    }
    return undefined;
  }
}
