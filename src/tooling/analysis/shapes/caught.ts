/** The shape of `e` in `catch (e)`. */
import { FURTHER_FIELDS } from "../../../evaluate/errors/caught.js";
import type { Inferred } from "../points.js";
import type { KeyShape, ValueShape } from "../types.js";
import { ANY, NULL, SHAPE_BY_NAME, STRING, union, UNKNOWN_VALUE } from "./index.js";

function objectOf(always: Record<string, ValueShape>, sometimes: Record<string, ValueShape> = {}): ValueShape {
  const keys = [
    ...Object.entries(always).map(([key, shape]) => [key, { shape, optional: false }] as const),
    ...Object.entries(sometimes).map(([key, shape]) => [key, { shape, optional: true }] as const),
  ];
  return { kind: "object", keys: new Map<string, KeyShape>(keys), open: false };
}

const INTEGER: ValueShape = { kind: "integer" };

export const CAUGHT: Inferred = {
  ...UNKNOWN_VALUE,
  shape: objectOf(
    { code: STRING, message: STRING, file: STRING, line: INTEGER, column: INTEGER },
    {
      ...Object.fromEntries(Object.entries(FURTHER_FIELDS).map(([key, type]) => [key, SHAPE_BY_NAME[type] ?? ANY])),
      errors: { kind: "array", items: objectOf({ field: union([STRING, NULL]), message: STRING }) },
    },
  ),
};
