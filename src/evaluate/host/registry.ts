import type { Operator } from "./operator.js";
import { parametersOf } from "./signature.js";

export interface Family {
  readonly title: string;
  /** The first words of its names. With these, its code is loaded only when a file uses one of them. */
  readonly heads?: string;
  operators(): readonly Operator[];
}

/** Operators by name and alias. */
export class Registry {
  private readonly byName = new Map<string, Operator>();
  /** The methods that have been found, by family and key. */
  private readonly methods = new Map<string, Map<string, Operator>>();
  private readonly writingMethods = new Set<string>();
  private readonly unloaded = new Map<string, Family>();

  /** @param own replace those of the families that have the same name */
  constructor(families: readonly Family[], own: readonly Operator[] = []) {
    this.add(own.toReversed());
    for (const family of families) {
      if (!family.heads) this.add(family.operators());
      for (const head of family.heads?.split(" ") ?? []) this.unloaded.set(head, family);
    }
  }

  find(name: string): Operator | undefined {
    const operator = this.named(name);
    return operator?.method ? undefined : operator;
  }

  /** Loads nothing, since every path such as `db.host` asks. The operators that read variables are always loaded. */
  readsEnv(name: string): boolean {
    return this.byName.get(name)?.readsEnv === true;
  }

  /** @param key in snake or camel case */
  method(family: string, key: string): Operator | undefined {
    const known = this.methods.get(family)?.get(key);
    if (known) return known;
    const snake = key.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
    const method = this.named(`${family}.${key}`) ?? this.named(`${family}.${snake}`);
    if (method) this.methods.set(family, (this.methods.get(family) ?? new Map<string, Operator>()).set(key, method));
    return method;
  }

  /** True if a method of this name writes, on some handle. */
  mayWrite(key: string): boolean {
    for (const head of this.unloaded.keys()) this.load(head);
    return this.writingMethods.has(key);
  }

  /** How many arguments the operator must be given. */
  arityOf(operator: Operator): number {
    return parametersOf(operator).positional.filter(({ optional, rest }) => !optional && !rest).length;
  }

  names(): string[] {
    for (const head of this.unloaded.keys()) this.load(head);
    return [...this.byName.keys()].filter((name) => this.find(name));
  }

  methodsOf(family: string): string[] {
    const prefix = `${family}.`;
    this.load(headOf(family));
    return [...this.byName.keys()].flatMap((name) => (name.startsWith(prefix) ? name.slice(prefix.length) : []));
  }

  private named(name: string): Operator | undefined {
    return this.byName.get(name) ?? (this.load(headOf(name)) ? this.byName.get(name) : undefined);
  }

  private load(head: string): boolean {
    const family = this.unloaded.get(head);
    if (!family) return false;
    this.add(family.operators());
    for (const each of family.heads?.split(" ") ?? []) this.unloaded.delete(each);
    return true;
  }

  private add(operators: readonly Operator[]): void {
    for (const operator of operators) {
      for (const name of [operator.name, ...(operator.aliases ?? [])]) {
        if (!this.byName.has(name)) this.byName.set(name, operator);
        if (operator.io === "writes") this.writingMethods.add(name.slice(name.lastIndexOf(".") + 1));
      }
    }
  }
}

function headOf(name: string): string {
  const dot = name.indexOf(".");
  return dot < 0 ? name : name.slice(0, dot);
}
