/**
 * The two things that the walk passes around: a `ProgramPoint` says where it is, and an `Inferred` what it knows of a
 * value. The types refer to each other, through locals and followed calls, so they share a file.
 */
import type { Value } from "../../evaluate/values/value.js";
import type { Block, Item } from "../../resolve/block.js";
import type { Unit } from "../../resolve/unit.js";
import type { Site, Span } from "../../source/source.js";
import type { Expression, FunctionNode } from "../../syntax/ast.js";
import type { LocalTarget, PossibleValue, StaticValue } from "./types.js";

/** A position in the code, with all that is needed to resolve a name there. */
export interface ProgramPoint extends PointContext {
  readonly unit: Unit;
  readonly block: Block;
  readonly item: Item | undefined;
}

/** The circumstances in which some code runs. A block passes them on to its members. */
export interface PointContext {
  readonly locals: LocalScope | undefined;
  readonly inFunction: boolean;
  /** The names of a handler, such as `@request`, may exist here. */
  readonly inHandler: boolean;
  /** The code is conditional, so a load may never run it. */
  readonly mayNotRun: boolean;
  /** A `try` or `@try` catches a failure here. */
  readonly caught: boolean;
  /** The code is in a template or a type. Most errors there are reported only in the blocks that use it. */
  readonly abstract?: boolean | undefined;
  /** The call for which the enclosing function is being visited. Undefined in the visit that covers all calls. */
  readonly call?: FollowedCall | undefined;
}

export interface LocalScope {
  readonly outer: LocalScope | undefined;
  readonly names: Map<string, LocalBinding>;
  /** A spread or a computed key may have bound any name. */
  open?: boolean;
  /** A spread that bound unknown names may have bound a secret. */
  spreadsSecret?: boolean;
  /** The locals that a loop or an inner function changes, so that their last assignment does not tell their value. */
  changing?: ReadonlySet<string>;
}

export interface LocalBinding {
  readonly target: LocalTarget;
  known: Inferred;
}

/** A read of a key that `from` does not have. `owner` is the span of the path before the key. */
export interface MissingKey {
  readonly point: ProgramPoint;
  readonly from: Block | Value;
  readonly key: string | number;
  readonly span: Span;
  readonly owner: Span;
  /** The value was widened: only its keys are known, and a condition may keep it from getting here. */
  readonly isWidened?: boolean | undefined;
}

/** What is known of a value without running a load. */
export interface Inferred extends StaticValue {
  /** It may hold text from a request. */
  readonly fromRequest?: boolean | undefined;
  /** The name of an environment variable, if the value may be that variable's unconverted text. */
  readonly envText?: string | undefined;
  /** The name of an environment variable, if this is that variable's value, converted or not. */
  readonly envVariable?: string | undefined;
  /**
   * The value was widened: a condition or another layer may change it, so its shape must not be the basis of an error.
   */
  readonly isWidened?: boolean | undefined;
  /** For an unknown value: text such as `no` or `off` that it may be. */
  readonly falseWord?: string | undefined;
  /** The text that the value was before it was widened. */
  readonly text?: string | undefined;
  /** Values that it has in some loads, such as the default of a variable. */
  readonly possible?: readonly PossibleValue[] | undefined;
  /** It is an instant in ISO 8601, as `@date.now()` gives. */
  readonly isInstant?: boolean | undefined;
  /** The records in it have already been checked against their declared types. */
  readonly typed?: boolean | undefined;
  /** The function's syntax, if the expression is a function literal. */
  readonly functionNode?: FunctionNode | undefined;
  /** It is null because a call does not give this key or argument. */
  readonly absence?: Absence | undefined;
}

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
