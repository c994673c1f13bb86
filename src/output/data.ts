/**
 * Prepares a value for printing: drops its functions, turns its handles into data, and hides or reveals its secrets.
 */
import { Callable, type Dict, Handle, isList, type List, Secret, type Value } from "../evaluate/values/value.js";
import type { Data } from "../resolve/data/data.js";

export type Container = DataList | DataDict;
export type DataList = readonly Data[];
export type DataDict = ReadonlyMap<string, Data>;
export type KeyPath = readonly (string | number)[];

export interface Prepared {
  /** Undefined for a function. */
  readonly data: Data | undefined;
  /** No format prints it in fewer bytes. */
  readonly leastSize: number;
  /** Where the first secret stands, if any was hidden. */
  readonly hidden: KeyPath | undefined;
}

export function isContainer(data: Data): data is Container {
  return typeof data === "object" && data !== null;
}

export function isDataList(data: Data): data is DataList {
  return Array.isArray(data);
}

export function isDataDict(data: Data): data is DataDict {
  return data instanceof Map;
}

export function sizeOf(container: Container): number {
  return isDataList(container) ? container.length : container.size;
}

const WORTH_REMEMBERING = 256;

/**
 * A large list or object that occurs many times is prepared once, so a value that doubles at each level is measured
 * without being expanded. A part that needs no change is not copied.
 */
export function prepare(root: Value, reveal: boolean): Prepared {
  const prepared = new Map<Value, readonly [Container, size: number]>();
  const path: (string | number)[] = [];
  let hidden: KeyPath | undefined;
  let leastSize = 0;

  function convert(value: Value): Data | undefined {
    if (typeof value !== "object" || value === null) {
      leastSize += typeof value === "string" ? value.length : 1;
      return value;
    }
    if (value instanceof Callable) return undefined;
    if (value instanceof Handle) return convert(value.toData());
    if (!(value instanceof Secret)) return convertContainer(value);
    if (!reveal) hidden ??= [...path];
    return convert(reveal ? value.value : "[secret]");
  }

  function convertContainer(value: List | Dict): Container {
    const known = prepared.get(value);
    leastSize += known?.[1] ?? 0;
    if (known) return known[0];
    const before = leastSize;
    let copy: Value[] | Map<string, Value> | undefined;
    value.forEach((item: Value, key: string | number) => {
      if (typeof item !== "object") {
        leastSize += 1 + (typeof key === "string" ? key.length : 0) + (typeof item === "string" ? item.length : 1);
        return;
      }
      path.push(key);
      const data = convert(item);
      path.pop();
      leastSize += 1 + (typeof key === "string" && data !== undefined ? key.length : 0);
      if (data === item) return;
      copy ??= isList(value) ? [...value] : new Map(value);
      if (Array.isArray(copy)) copy[key as number] = data ?? null;
      else if (data === undefined) copy.delete(key as string);
      else copy.set(key as string, data);
    });
    const container = (copy ?? value) as Container;
    if (leastSize - before > WORTH_REMEMBERING) prepared.set(value, [container, leastSize - before]);
    return container;
  }

  const data = convert(root);
  return { data, leastSize, hidden };
}
