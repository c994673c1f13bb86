/** Links a function's shape to its code, so that a call can be followed wherever the function has been passed. */
import type { Site } from "../../../source/source.js";
import type { Expression } from "../../../syntax/ast.js";
import type { MissingKey, ProgramPoint } from "../facts.js";
import type { ValueShape } from "../types.js";
import type { AnalysisWalk } from "../walk.js";

export interface StaticClosure {
  /** A function, or a callback that is an expression over `item` and `index`. */
  readonly node: Expression;
  /** The point at which it is defined. */
  readonly point: ProgramPoint;
}

/**
 * One visit of a function's body with the arguments of one call. During that visit, `mayNotRun` means that this call
 * may return before it reaches a point.
 */
export interface FollowedCall {
  readonly closure: StaticClosure;
  readonly site: Site;
  /** The followed call whose function makes this call. */
  readonly outer: FollowedCall | undefined;
  /** The point of the outermost call. */
  readonly start: ProgramPoint;
  /** A condition may prevent this call, so a failure inside it is not certain. */
  readonly isGuarded: boolean;
  /** Keeps what the visit finds apart from what holds for every call. */
  readonly walk: AnalysisWalk;
  /** Each place where the body reads the null of a missing key or argument. */
  readonly nulls: { readonly absence: Absence; readonly site: Site }[];
  /** How many more characters of code may be visited for the outermost call. */
  readonly budget: { left: number };
}

/** A key or an argument that a call does not give, which is therefore null. */
export interface Absence {
  readonly call: FollowedCall;
  readonly what: MissingKey | { readonly parameter: string };
  /** The function tests it or gives it a default, and so expects that it may be missing. */
  isExpected?: boolean;
  /** Null is a valid result where it is read: it is compared, switched on, spread, or returned to `filter`. */
  isTested?: boolean;
  /** The function reads it unconditionally. */
  isUsed?: boolean;
}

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
