/** Links a function's shape to its code, so that a call can be followed wherever the function has been passed. */
import type { StaticClosure } from "../points.js";
import type { ValueShape } from "../types.js";

const closures = new WeakMap<ValueShape, StaticClosure>();

/**
 * Makes a new shape object for one function. The object's identity leads back to the function through keys, lists and
 * calls.
 */
export function shapeOfClosure(closure: StaticClosure): ValueShape {
  const shape: ValueShape = { kind: "function" };
  closures.set(shape, closure);
  return shape;
}

export function closureOf(shape: ValueShape | undefined): StaticClosure | undefined {
  return shape && closures.get(shape);
}
