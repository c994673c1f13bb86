/** What is known of a value, and how such knowledge combines. */
import { holdsSecret } from "../../../evaluate/secrets.js";
import { isDict, isList, unwrap, type Value } from "../../../evaluate/value.js";
import type { FunctionNode } from "../../../syntax/ast.js";
import type { Absence } from "./closures.js";
import type { KeyShape, Possible, Shape, Static } from "../types.js";

export interface Inferred extends Static {
  /** It may hold text from a request. */
  readonly fromRequest?: boolean | undefined;
  /** The environment variable whose unconverted text it may be. */
  readonly variable?: string | undefined;
  /** The environment variable whose value it is, converted or not. */
  readonly setting?: string | undefined;
  /** A condition or another layer may change it, so no error may rest on its shape. */
  readonly vague?: boolean | undefined;
  /** Text such as `no` that it may be, when its value is not known. */
  readonly offWord?: string | undefined;
  /** The text that it is, if a condition lets it be used at all. */
  readonly text?: string | undefined;
  /** What it is in some loads, such as the default of a variable. */
  readonly possible?: readonly Possible[] | undefined;
  /** It is an instant in ISO 8601, as `@date.now()` gives. */
  readonly isInstant?: boolean | undefined;
  /** Its records have been built with their declared types. */
  readonly typed?: boolean | undefined;
  /** Where it is written, if it is a function of the file. */
  readonly written?: FunctionNode | undefined;
  /** It is null because a call does not give this key or argument. */
  readonly absence?: Absence | undefined;
}

export const ANY: Shape = { kind: "unknown" };
export const NULL: Shape = { kind: "null" };
export const BOOLEAN: Shape = { kind: "boolean" };
export const NUMBER: Shape = { kind: "number" };
export const STRING: Shape = { kind: "string" };
export const NAMED: Readonly<Record<string, Shape>> = {
  string: STRING,
  number: NUMBER,
  integer: { kind: "integer" },
  boolean: BOOLEAN,
  array: { kind: "array", items: ANY },
  object: { kind: "object", keys: new Map(), open: true },
};
export const UNKNOWN: Inferred = { shape: ANY, value: undefined, secret: false };

const MOST_OPTIONS = 16;
const DEEPEST = 32;
const shapes = new WeakMap<object, Shape>();

export function exactly(value: Value): Inferred {
  return { shape: shapeOf(value), value, secret: typeof value === "object" && holdsSecret(value) };
}

/** An unknown value that is built from these. */
export function builtFrom(parts: readonly Inferred[], shape: Shape = ANY): Inferred {
  const carries = shape !== BOOLEAN;
  return {
    shape,
    value: undefined,
    secret: carries && parts.some(({ secret }) => secret),
    fromRequest: carries && shape !== NUMBER && parts.some(({ fromRequest }) => fromRequest),
    vague: parts.some(({ vague }) => vague),
  };
}

export function oneOf(parts: readonly Inferred[]): Inferred {
  return { ...builtFrom(parts, union(parts.map(({ shape }) => shape))), offWord: parts.map(offWordOf).find(Boolean) };
}

export function blurred(known: Inferred): Inferred {
  const text = typeof known.value === "string" ? known.value : known.text;
  return { ...known, value: undefined, possible: undefined, text, vague: true, offWord: offWordOf(known) };
}

/** The text that the value is, or may be, if that reads as false. */
export function offWordOf({ value, offWord }: Inferred): string | undefined {
  if (value === undefined) return offWord;
  return typeof value === "string" && /^(no|off|false)$/i.test(value) ? value : undefined;
}

function shapeOf(written: Value, depth = 0): Shape {
  const value = unwrap(written);
  if (value === null) return NULL;
  if (typeof value !== "object") return NAMED[typeof value] ?? ANY;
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

export function optionsOf(shape: Shape): readonly Shape[] {
  return shape.kind === "union" ? shape.options : [shape];
}

export function withoutNull(shape: Shape): Shape[] {
  return optionsOf(shape).filter(({ kind }) => kind !== "null");
}

/** The kind that it has whenever it is not null, if that is one kind. */
export function soleKind(shape: Shape): Shape["kind"] {
  const [first = shape.kind, other] = new Set(
    withoutNull(shape).map(({ kind }) => (kind === "integer" ? "number" : kind)),
  );
  return other ? "union" : first;
}

export function union(all: readonly Shape[]): Shape {
  const options: Shape[] = [];
  let plain: Set<Shape> | undefined;
  for (const shape of all) {
    for (const option of optionsOf(shape)) {
      if (option.kind === "unknown" || options.length > MOST_OPTIONS) return ANY;
      // Any text at all covers `"debug"`, and any number one with bounds.
      const isNarrow = "literal" in option || ("bounds" in option && option.kind !== "array");
      if (isNarrow && (plain ??= new Set(all.flatMap(optionsOf))).has(NAMED[option.kind] ?? ANY)) continue;
      if (!options.some((other) => isSame(option, other, 4))) options.push(option);
    }
  }
  return options.length > 1 ? { kind: "union", options } : (options[0] ?? ANY);
}

function isSame(a: Shape, b: Shape, depth: number): boolean {
  if (a === b) return true;
  if ("literal" in a && "literal" in b) return a.literal === b.literal;
  if (depth === 0) return false;
  if (a.kind === "array" && b.kind === "array") return a.bounds === b.bounds && isSame(a.items, b.items, depth - 1);
  if (a.kind === "union" && b.kind === "union") {
    const isShared = (option: Shape, at: number): boolean => isSame(option, b.options[at] ?? ANY, depth - 1);
    return a.options.length === b.options.length && a.options.every(isShared);
  }
  if (a.kind !== "object" || b.kind !== "object" || a.name !== undefined || b.name !== undefined) return false;
  if (a.open !== b.open || a.rest !== b.rest || a.keys.size !== b.keys.size) return false;
  return [...a.keys].every(([key, { shape, optional }]) => {
    const other = b.keys.get(key);
    return other?.optional === optional && isSame(shape, other.shape, depth - 1);
  });
}
