/**
 * The model that the printers work from: a document's shape. It holds no values except the literals and defaults of
 * declared types.
 */
import { isDict, isList, unwrap, type Value } from "../../evaluate/values/value.js";
import type { Analysis, Bounds, ObjectShape, PartialValue, ValueShape } from "../analysis/index.js";

export type SimpleKind = "unknown" | "null" | "boolean" | "number" | "integer" | "bigint" | "string" | "function";

export interface ModelField {
  readonly name: string;
  readonly type: ModelType;
  readonly optional: boolean;
  /** Its default, as JSON. */
  readonly fallback?: unknown;
}

export interface ObjectType {
  readonly kind: "object";
  readonly fields: readonly ModelField[];
  /** The type of further keys. Undefined if there are none. */
  readonly rest: ModelType | undefined;
}

export type ModelType =
  | { readonly kind: SimpleKind; readonly bounds?: Bounds | undefined }
  | { readonly kind: "array"; readonly items: ModelType; readonly bounds?: Bounds | undefined }
  | { readonly kind: "literal"; readonly value: string | number | boolean }
  | { readonly kind: "named"; readonly name: string }
  | ObjectType
  | { readonly kind: "union"; readonly options: readonly ModelType[] };

export interface Model {
  readonly root: ModelType;
  /** The record types that the document uses, by name. */
  readonly records: ReadonlyMap<string, ObjectType>;
}

const UNKNOWN: ModelType = { kind: "unknown" };
/** The name of the document's own type, and those that the printed code needs for itself. */
const RESERVED = ["Config", "Promise"];

export function modelOf(shape: ValueShape, analysis: Analysis): Model {
  const known = analysis.known();
  const builder = new ModelBuilder(analysis);
  const root = shape.kind === "object" ? builder.objectOf(shape, known) : builder.typeOf(shape, known);
  return { root, records: builder.records() };
}

class ModelBuilder {
  private readonly names = new Map<ObjectShape, string>();
  private readonly taken = new Map(RESERVED.map((name) => [name, 1]));

  constructor(private readonly analysis: Analysis) {}

  /**
   * @param isSecret the value is a secret, so its keys are not printed
   * @param isHuge it holds a number beyond 2^53
   */
  typeOf(shape: ValueShape, known: PartialValue | undefined, isSecret = false, isHuge = false): ModelType {
    if (typeof known?.value === "bigint" && shape.kind === "unknown")
      return this.typeOf({ kind: "integer" }, known, isSecret, true);
    if ("literal" in shape && shape.literal !== undefined) return { kind: "literal", value: shape.literal };
    switch (shape.kind) {
      case "number":
      case "integer":
        return isHuge
          ? { kind: "union", options: [{ kind: "number" }, { kind: "bigint" }] }
          : { kind: shape.kind, bounds: shape.bounds };
      case "array":
        return { kind: "array", items: this.typeOf(shape.items, undefined, isSecret, isHuge), bounds: shape.bounds };
      case "union":
        if (shape.options.length === 0) return UNKNOWN;
        return { kind: "union", options: shape.options.map((option) => this.typeOf(option, known, isSecret, isHuge)) };
      case "object":
        if (shape.name !== undefined) return { kind: "named", name: this.nameOf(shape, shape.name) };
        return isSecret && !known?.keys
          ? { kind: "object", fields: [], rest: UNKNOWN }
          : this.objectOf(shape, known, isHuge);
      default:
        return { kind: shape.kind, bounds: shape.bounds };
    }
  }

  objectOf(shape: ObjectShape, known: PartialValue | undefined, isHuge = false): ObjectType {
    const fields = [...shape.keys].map(([name, key]): ModelField => {
      const inner = known?.keys?.get(name);
      return {
        name,
        optional: key.optional,
        fallback: jsonOf(key.fallback),
        type: this.typeOf(
          this.analysis.narrowed(key),
          inner,
          key.secret,
          inner ? !inner.keys && holdsHuge(inner.value) : isHuge,
        ),
      };
    });
    const isOpen = shape.open || (fields.length === 0 && shape.name === undefined);
    return {
      kind: "object",
      fields,
      rest: shape.rest ? this.typeOf(shape.rest, undefined) : isOpen ? UNKNOWN : undefined,
    };
  }

  /** Building one record may add further names to `names`. The loop visits those too. */
  records(): Map<string, ObjectType> {
    const records: [string, ObjectType][] = [];
    for (const [shape, name] of this.names) records.push([name, this.objectOf(shape, undefined)]);
    return new Map(records);
  }

  /** Types of one name in different blocks or files are told apart by a number. */
  private nameOf(shape: ObjectShape, written: string): string {
    let name = this.names.get(shape);
    if (name !== undefined) return name;
    const base = written.replace(/[^\p{ID_Continue}]/gu, "_");
    for (name = base; this.taken.has(name); name = `${base}${this.taken.get(base)}`) {
      this.taken.set(base, (this.taken.get(base) ?? 1) + 1);
    }
    this.taken.set(name, 1);
    this.names.set(shape, name);
    return name;
  }
}

function jsonOf(value: Value | undefined): unknown {
  if (value === undefined || value === null || typeof value !== "object")
    return typeof value === "bigint" ? Number(value) : value;
  if (isList(value)) return value.map(jsonOf);
  return isDict(value) ? Object.fromEntries([...value].map(([key, item]) => [key, jsonOf(item)])) : undefined;
}

function holdsHuge(marked: Value = null, seen = new Set<Value>()): boolean {
  const value = unwrap(marked);
  if (isList(value) || isDict(value))
    return seen.size < seen.add(value).size && [...value.values()].some((item) => holdsHuge(item, seen));
  return typeof value === "bigint" || (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER);
}
