/** What is known of `e` in `catch (e)`. */
import { FURTHER_FIELDS } from "../../../evaluate/caught.js";
import { ANY, type Inferred, NAMED, NULL, STRING, union, UNKNOWN } from "./index.js";
import type { KeyShape, Shape } from "../types.js";

function objectOf(always: Record<string, Shape>, sometimes: Record<string, Shape> = {}): Shape {
  const keys = [
    ...Object.entries(always).map(([key, shape]) => [key, { shape, optional: false }] as const),
    ...Object.entries(sometimes).map(([key, shape]) => [key, { shape, optional: true }] as const),
  ];
  return { kind: "object", keys: new Map<string, KeyShape>(keys), open: false };
}

const INTEGER: Shape = { kind: "integer" };

export const CAUGHT: Inferred = {
  ...UNKNOWN,
  shape: objectOf(
    { code: STRING, message: STRING, file: STRING, line: INTEGER, column: INTEGER },
    {
      ...Object.fromEntries(Object.entries(FURTHER_FIELDS).map(([key, type]) => [key, NAMED[type] ?? ANY])),
      errors: { kind: "array", items: objectOf({ field: union([STRING, NULL]), message: STRING }) },
    },
  ),
};
