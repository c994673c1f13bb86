/** What is left of a value for printing: no functions, handles or secret marks. */
import { Callable, type Dict, Handle, isList, type List, Secret, type Value } from "../evaluate/value.js";
import type { Scalar } from "../syntax/ast.js";

export type Data = Scalar | Container;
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

/** A part that is shared is prepared once, so a value that doubles is measured without being spelled out. */
export function prepare(root: Value, reveal: boolean): Prepared {
  const sizes = new Map<Data, number>();
  const prepared = new Map<Value, Container>();
  const path: (string | number)[] = [];
  let hidden: KeyPath | undefined;

  function leastSize(data: Data): number {
    return typeof data === "string" ? data.length : isContainer(data) ? (sizes.get(data) ?? 0) : 1;
  }

  function convert(value: Value): Data | undefined {
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof Callable) return undefined;
    if (value instanceof Handle) return convert(value.toData());
    if (!(value instanceof Secret)) return prepared.get(value) ?? convertContainer(value);
    if (reveal) return convert(value.value);
    hidden ??= [...path];
    return "[secret]";
  }

  function convertContainer(value: List | Dict): Container {
    const container = isList(value) ? new Array<Data>() : new Map<string, Data>();
    let size = 0;
    value.forEach((item: Value, key: string | number) => {
      path.push(key);
      const data = convert(item);
      path.pop();
      if (Array.isArray(container)) container.push(data ?? null);
      else if (data === undefined) return;
      else container.set(String(key), data);
      size += leastSize(data ?? null) + 1 + (typeof key === "string" ? key.length : 0);
    });
    prepared.set(value, container);
    sizes.set(container, size);
    return container;
  }

  const data = convert(root);
  return { data, leastSize: leastSize(data ?? null), hidden };
}
