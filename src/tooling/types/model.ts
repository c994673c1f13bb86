/** What the printers see of a document: its shape, with no value in it. */
import { isDict, isList, unwrap, type Value } from "../../evaluate/value.js";
import type { Known, Shape } from "../analysis/index.js";

export type Simple = "unknown" | "null" | "boolean" | "number" | "integer" | "bigint" | "string" | "function";

export interface Field {
  readonly name: string;
  readonly type: Type;
  readonly optional: boolean;
}

export type Type =
  | { readonly kind: Simple }
  | { readonly kind: "array"; readonly items: Type }
  | { readonly kind: "object"; readonly fields: readonly Field[]; readonly open: boolean }
  | { readonly kind: "union"; readonly options: readonly Type[] };

/**
 * @param isSecret the keys of a secret are part of it
 * @param isHuge it holds a number beyond 2^53
 */
export function typeOf(shape: Shape, known: Known | undefined, isSecret = false, isHuge = false): Type {
  if (typeof known?.value === "bigint" && shape.kind === "unknown")
    return typeOf({ kind: "integer" }, known, isSecret, true);
  switch (shape.kind) {
    case "number":
    case "integer":
      return isHuge ? { kind: "union", options: [{ kind: "number" }, { kind: "bigint" }] } : { kind: shape.kind };
    case "array":
      return { kind: "array", items: typeOf(shape.items, undefined, isSecret, isHuge) };
    case "union":
      if (shape.options.length === 0) return { kind: "unknown" };
      return { kind: "union", options: shape.options.map((option) => typeOf(option, known, isSecret, isHuge)) };
    case "object": {
      if (isSecret && !known?.keys) return { kind: "object", fields: [], open: true };
      const fields = [...shape.keys].map(([name, key]): Field => {
        const inner = known?.keys?.get(name);
        return {
          name,
          optional: key.optional,
          type: typeOf(key.shape, inner, key.secret, inner ? !inner.keys && holdsHuge(inner.value) : isHuge),
        };
      });
      return { kind: "object", fields, open: shape.open };
    }
    default:
      return { kind: shape.kind };
  }
}

function holdsHuge(marked: Value = null, seen = new Set<Value>()): boolean {
  const value = unwrap(marked);
  if (isList(value) || isDict(value))
    return seen.size < seen.add(value).size && [...value.values()].some((item) => holdsHuge(item, seen));
  return typeof value === "bigint" || (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER);
}
