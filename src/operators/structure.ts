/** Walks over lists and objects. Values share their parts and can double at each step, so each part is visited once. */
import type { Call } from "../evaluate/host/operator.js";
import { conceal } from "../evaluate/values/secrets.js";
import { type Dict, isDict, isList, type List, Secret, unwrap, type Value } from "../evaluate/values/value.js";
import { chargeText } from "./text.js";

const STEPS_FOR_A_NEW_VALUE = 8;

export function checkDepth(call: Call, depth: number): void {
  if (depth > call.host.limits.nesting) throw call.overLimit("nesting");
}

/** Gives each value a number, so that two get the same number exactly when they are `==`. */
export class Identities {
  private readonly ofValue = new Map<Value, number>();
  private readonly ofShape = new Map<string, number>();
  private next = 0;

  constructor(private readonly call: Call) {}

  of(given: Value, depth = 0): number {
    const value = unwrap(given);
    const key = typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER ? BigInt(value) : value;
    chargeText(this.call, typeof value === "string" ? value.length + 1 : 1);
    let identity = this.ofValue.get(key);
    if (identity === undefined) {
      this.call.charge(STEPS_FOR_A_NEW_VALUE);
      identity = isList(value) || isDict(value) ? this.ofParts(value, depth + 1) : this.next++;
      this.ofValue.set(key, identity);
    }
    return identity;
  }

  private ofParts(value: List | Dict, depth: number): number {
    checkDepth(this.call, depth);
    const shape = isList(value)
      ? `[${value.map((item) => this.of(item, depth)).join()}`
      : `{${Array.from(value, ([key, item]) => `${this.of(key)}:${this.of(item, depth)}`)
          .sort()
          .join()}`;
    const identity = this.ofShape.get(shape) ?? this.next++;
    this.ofShape.set(shape, identity);
    return identity;
  }
}

export function listIncludes(call: Call, list: List, wanted: Value): boolean {
  const identities = new Identities(call);
  const identity = identities.of(wanted);
  return list.some((item) => identities.of(item) === identity);
}

/** The steps of `"a.b.0"` or `"a.b[0]"`. */
function splitPath(path: string): string[] {
  return path.replace(/(^)?\[(-?\d+)\]/g, (_, atStart, index) => (atStart === "" ? "" : ".") + index).split(".");
}

/** What stands at the end of the path, or undefined. A key that is the whole path, dots and all, wins. */
export function memberAtPath(root: Value, path: string | readonly string[]): Value | undefined {
  if (typeof path === "string") return memberAtPath(root, isDict(root) && root.has(path) ? [path] : splitPath(path));
  let value: Value | undefined = root;
  let secret = false;
  for (const step of path) {
    secret ||= value instanceof Secret;
    const parent = unwrap(value);
    value = isDict(parent) ? parent.get(step) : isList(parent) && /^-?\d+$/.test(step) ? parent.at(+step) : undefined;
    if (value === undefined) return undefined;
  }
  return secret ? conceal(value) : value;
}

/** Objects merge key by key, and anything else is replaced. */
export function mergeDeep(call: Call, objects: readonly Dict[]): Dict {
  const merged = new Map<Dict, Map<Dict, Dict>>();

  function mergeValues(earlier: Value | undefined, later: Value, depth: number): Value {
    const [base, over] = [unwrap(earlier ?? null), unwrap(later)];
    if (!isDict(base) || !isDict(over)) return later;
    const result = merged.get(base)?.get(over) ?? mergeObjects(base, over, depth + 1);
    merged.set(base, (merged.get(base) ?? new Map<Dict, Dict>()).set(over, result));
    return earlier instanceof Secret || later instanceof Secret ? conceal(result) : result;
  }

  function mergeObjects(base: Dict, over: Dict, depth: number): Dict {
    checkDepth(call, depth);
    call.charge(base.size + over.size);
    const result = new Map(base);
    for (const [key, value] of over) result.set(key, mergeValues(base.get(key), value, depth));
    return result;
  }

  return objects.reduce<Dict>((base, over) => mergeObjects(base, over, 1), new Map());
}

/** The items of inner lists take their places, down to `levels` levels. */
export function flatten(call: Call, list: List, levels: number): List {
  const done: Map<List, List>[] = [];

  function flattenFrom(items: List, depth: number): List {
    if (depth >= levels) return items;
    checkDepth(call, depth + 1);
    const known = (done[depth] ??= new Map()).get(items);
    if (known) return known;
    const result: Value[] = [];
    call.charge(items.length);
    for (const item of items) {
      const inner = unwrap(item);
      const parts = isList(inner) ? flattenFrom(inner, depth + 1) : [inner];
      call.reserve("listItems", result.length + parts.length);
      call.charge(parts.length);
      for (const part of parts) result.push(item instanceof Secret ? conceal(part) : part);
    }
    done[depth].set(items, result);
    return result;
  }

  return flattenFrom(list, 0);
}
