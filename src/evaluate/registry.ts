import type { Operator } from "./operator.js";

/** Operators by name and alias. A later one replaces an earlier one of the same name. */
export class Registry {
  /** Those that have an `afterLoad` hook. */
  readonly withAfterLoad: Operator[];
  private readonly byName = new Map<string, Operator>();
  private readonly writingMethods = new Set<string>();

  constructor(operators: readonly Operator[]) {
    for (const operator of operators) {
      for (const name of [operator.name, ...(operator.aliases ?? [])]) {
        this.byName.set(name, operator);
        if (operator.io === "writes") this.writingMethods.add(name.slice(name.lastIndexOf(".") + 1));
      }
    }
    this.withAfterLoad = operators.filter((each) => each.afterLoad && this.byName.get(each.name) === each);
  }

  find(name: string): Operator | undefined {
    const operator = this.byName.get(name);
    return operator?.method ? undefined : operator;
  }

  /** @param key in snake or camel case */
  method(family: string, key: string): Operator | undefined {
    const snake = (): string => key.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
    return this.byName.get(`${family}.${key}`) ?? this.byName.get(`${family}.${snake()}`);
  }

  /** True if a method of this name writes, on some handle. */
  mayWrite(key: string): boolean {
    return this.writingMethods.has(key);
  }

  names(): string[] {
    return [...this.byName.keys()].filter((name) => this.find(name));
  }

  methodsOf(family: string): string[] {
    const prefix = `${family}.`;
    return [...this.byName.keys()].flatMap((name) => (name.startsWith(prefix) ? name.slice(prefix.length) : []));
  }
}
