/** The basic shapes, and the functions that make and combine inferred values. */
import { holdsSecret } from "../../../evaluate/values/secrets.js";
import { isDict, isList, unwrap, type Value } from "../../../evaluate/values/value.js";
import type { Inferred } from "../points.js";
import type { KeyShape, ValueShape } from "../types.js";

export const ANY: ValueShape = { kind: "unknown" };
export const NULL: ValueShape = { kind: "null" };
export const BOOLEAN: ValueShape = { kind: "boolean" };
export const NUMBER: ValueShape = { kind: "number" };
export const STRING: ValueShape = { kind: "string" };
export const SHAPE_BY_NAME: Readonly<Record<string, ValueShape>> = {
  string: STRING,
  number: NUMBER,
  integer: { kind: "integer" },
  boolean: BOOLEAN,
  array: { kind: "array", items: ANY },
  object: { kind: "object", keys: new Map(), open: true },
};
export const UNKNOWN_VALUE: Inferred = { shape: ANY, value: undefined, secret: false };

const MOST_OPTIONS = 16;
const DEEPEST = 32;
const shapes = new WeakMap<object, ValueShape>();

export function exactly(value: Value): Inferred {
  return { shape: shapeOf(value), value, secret: typeof value === "object" && holdsSecret(value) };
}

/** An unknown value that is computed from the parts. It inherits their marks, such as `secret`. */
export function builtFrom(parts: readonly Inferred[], shape: ValueShape = ANY): Inferred {
  const carries = shape !== BOOLEAN;
  return {
    shape,
    value: undefined,
    secret: carries && parts.some(({ secret }) => secret),
    fromRequest: carries && shape !== NUMBER && parts.some(({ fromRequest }) => fromRequest),
    isWidened: parts.some(({ isWidened }) => isWidened),
  };
}

export function eitherOf(parts: readonly Inferred[]): Inferred {
  return {
    ...builtFrom(parts, union(parts.map(({ shape }) => shape))),
    falseWord: parts.map(falseWordOf).find(Boolean),
  };
}

export function widened(known: Inferred): Inferred {
  const text = typeof known.value === "string" ? known.value : known.text;
  return { ...known, value: undefined, possible: undefined, text, isWidened: true, falseWord: falseWordOf(known) };
}

/** The text `no`, `off` or `false`, if the value is or may be that. */
export function falseWordOf({ value, falseWord }: Inferred): string | undefined {
  if (value === undefined) return falseWord;
  return typeof value === "string" && /^(no|off|false)$/i.test(value) ? value : undefined;
}

function shapeOf(written: Value, depth = 0): ValueShape {
  const value = unwrap(written);
  if (value === null) return NULL;
  if (typeof value !== "object") return SHAPE_BY_NAME[typeof value] ?? ANY;
  if (depth > DEEPEST) return ANY;
  let shape = shapes.get(value);
  if (shape) return shape;
  if (isList(value)) shape = { kind: "array", items: union(value.map((item) => shapeOf(item, depth + 1))) };
  else if (isDict(value)) {
    const keys = new Map<string, KeyShape>();
    for (const [key, item] of value) keys.set(key, { shape: shapeOf(item, depth + 1), optional: false });
    shape = { kind: "object", keys, open: false };
  }
  shapes.set(value, (shape ??= ANY));
  return shape;
}

export function alternativesIn(shape: ValueShape): readonly ValueShape[] {
  return shape.kind === "union" ? shape.options : [shape];
}

export function withoutNull(shape: ValueShape): ValueShape[] {
  return alternativesIn(shape).filter(({ kind }) => kind !== "null");
}

/** The shape's kind apart from null, or `union` if it has several. */
export function soleKind(shape: ValueShape): ValueShape["kind"] {
  const [first = shape.kind, other] = new Set(
    withoutNull(shape).map(({ kind }) => (kind === "integer" ? "number" : kind)),
  );
  return other ? "union" : first;
}

export function union(all: readonly ValueShape[]): ValueShape {
  const options: ValueShape[] = [];
  let plain: Set<ValueShape> | undefined;
  for (const shape of all) {
    for (const option of alternativesIn(shape)) {
      if (option.kind === "unknown" || options.length > MOST_OPTIONS) return ANY;
      // Drop a literal or a bounded number if the union also has the plain type that includes it.
      const isNarrow = "literal" in option || ("bounds" in option && option.kind !== "array");
      if (isNarrow && (plain ??= new Set(all.flatMap(alternativesIn))).has(SHAPE_BY_NAME[option.kind] ?? ANY)) continue;
      if (!options.some((other) => isSame(option, other, 4))) options.push(option);
    }
  }
  return options.length > 1 ? { kind: "union", options } : (options[0] ?? ANY);
}

function isSame(a: ValueShape, b: ValueShape, depth: number): boolean {
  if (a === b) return true;
  if ("literal" in a && "literal" in b) return a.literal === b.literal;
  if (depth === 0) return false;
  if (a.kind === "array" && b.kind === "array") return a.bounds === b.bounds && isSame(a.items, b.items, depth - 1);
  if (a.kind === "union" && b.kind === "union") {
    const isShared = (option: ValueShape, at: number): boolean => isSame(option, b.options[at] ?? ANY, depth - 1);
    return a.options.length === b.options.length && a.options.every(isShared);
  }
  if (a.kind !== "object" || b.kind !== "object" || a.name !== undefined || b.name !== undefined) return false;
  if (a.open !== b.open || a.rest !== b.rest || a.keys.size !== b.keys.size) return false;
  return [...a.keys].every(([key, { shape, optional }]) => {
    const other = b.keys.get(key);
    return other?.optional === optional && isSame(shape, other.shape, depth - 1);
  });
}
