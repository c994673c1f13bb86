import type { List, Value } from "./value.js";

/** The locals of one call of a function, or of one turn of a loop in data. */
export class Frame {
  /** Locals whose list nothing else has seen, so that appending to it need not copy it. */
  private unshared: Set<string> | undefined;

  constructor(
    readonly outer: Frame | undefined,
    private readonly locals = new Map<string, Value>(),
  ) {}

  /** The nearest frame that has the name. */
  holder(name: string): Frame | undefined {
    return this.locals.has(name) ? this : this.outer?.holder(name);
  }

  get(name: string): Value | undefined {
    this.unshared?.delete(name);
    return this.locals.get(name);
  }

  /** The value, for a caller that keeps no hold of it. */
  peek(name: string): Value {
    return this.locals.get(name) ?? null;
  }

  set(name: string, value: Value): void {
    this.unshared?.delete(name);
    this.locals.set(name, value);
  }

  /** Adds to a local that is a list, and gives the number of items that had to be copied. */
  append(name: string, items: List): number {
    const isUnshared = this.unshared?.has(name);
    const list = isUnshared ? (this.peek(name) as Value[]) : [...(this.peek(name) as List)];
    for (const item of items) list.push(item);
    this.locals.set(name, list);
    (this.unshared ??= new Set()).add(name);
    return isUnshared ? items.length : list.length;
  }

  names(): string[] {
    return [...this.locals.keys(), ...(this.outer?.names() ?? [])];
  }
}
