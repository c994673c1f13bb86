/** The file's own functions as the analysis knows them, and the calls of them that it follows. */
import type { Site } from "../../../source/source.js";
import type { Expression } from "../../../syntax/ast.js";
import type { MissingKey, ProgramPoint } from "../facts.js";
import type { ValueShape } from "../types.js";
import type { AnalysisWalk } from "../walk.js";

export interface StaticClosure {
  /** A function, or a callback that is an expression over `item` and `index`. */
  readonly node: Expression;
  /** Where it is written. */
  readonly point: ProgramPoint;
}

/**
 * One visit of a function's body with what is known of the arguments of one call. Inside it, `maybe` tells whether the
 * call may end without reaching a place.
 */
export interface FollowedCall {
  readonly closure: StaticClosure;
  readonly site: Site;
  /** The call in whose function this one stands. */
  readonly outer: FollowedCall | undefined;
  /** Where the outermost call stands. */
  readonly start: ProgramPoint;
  /** A condition on the arguments may keep this call from being made, so no failure in it is sure. */
  readonly isGuarded: boolean;
  /** Keeps what the visit finds apart from what holds for every call. */
  readonly walk: AnalysisWalk;
  /** Where the body reads a null that stands for something absent. */
  readonly nulls: { readonly absence: Absence; readonly site: Site }[];
  /** How many characters of code the outermost call may still have visited. */
  readonly budget: { left: number };
}

/** A key or an argument that a call does not give, which is therefore null. */
export interface Absence {
  readonly call: FollowedCall;
  readonly what: MissingKey | { readonly parameter: string };
  /** Something tests it or gives it a default, so the function expects it to be absent. */
  isExpected?: boolean;
  /** Null is an answer where it is read: it is compared, looked up by a computed key, or what `filter` is told. */
  isTested?: boolean;
  /** The function reads it, whatever the conditions. */
  isUsed?: boolean;
}

const closures = new WeakMap<ValueShape, StaticClosure>();

/** Each function has a shape of its own, by which it is known in a key, a list, an argument or a result. */
export function shapeOfClosure(closure: StaticClosure): ValueShape {
  const shape: ValueShape = { kind: "function" };
  closures.set(shape, closure);
  return shape;
}

export function closureOf(shape: ValueShape | undefined): StaticClosure | undefined {
  return shape && closures.get(shape);
}
