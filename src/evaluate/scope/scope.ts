/**
 * Where an expression is written, and what evaluates it. A scope leads to its evaluator, and that to code which takes a scope,
 * so these types are declared together.
 */
import type { Block, Definition, Item, Tree } from "../../resolve/block.js";
import type { Unit } from "../../resolve/unit.js";
import { type Details, type Diagnostic, type ErrorCode, warning, type WarningCode } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { limitError, type LimitName } from "../../source/limits.js";
import type { Site, Span } from "../../source/source.js";
import type { Argument, Entry, Expression, FunctionNode, Member, Selection } from "../../syntax/ast.js";
import type { Host } from "../host/host.js";
import type { Call, FailureDetails, Operator } from "../host/operator.js";
import type { Registry } from "../host/registry.js";
import { type Activation, itemOf } from "../run/run.js";
import { type Eventual, Pending, type Step } from "../run/task.js";
import type { ObjectListener } from "../values/literal.js";
import type { Callable, Dict, Value } from "../values/value.js";
import { Frame } from "./frame.js";

/**
 * Says why a missing key gives null instead of an error: the expression is compared with `null`, or a fallback such as
 * `??` follows. Before a fallback, an unset `@NAME` is null too.
 */
export type Leniency = "comparison" | "fallback";

const COPIES_IN_A_STEP = 16;
/** An error that is caught again and again takes time like any other work. */
export const STEPS_FOR_A_FAULT = 100;

/**
 * A host together with the parts of the evaluator. The parts call each other through this object, which avoids cycles
 * of imports.
 */
export interface Evaluator extends Host {
  readonly operators: Registry;
  readonly compiler: Compiler;
  /** An entry that is only a call of this operator is left until someone asks for it. */
  readonly deferred: Operator | undefined;
  /** Present when values may have to be explained. */
  readonly trace?: Recorder | undefined;
  /** With the option `envPrefix`. */
  lastLayer?: LastLayer | undefined;
  /**
   * The one switch for the fast paths, `literal.ts` and `compact.ts`, which spare an object its `Block`. The tests turn it off,
   * and expect the same values and diagnostics.
   */
  readonly skipsBlocks: boolean;
  readonly onObject: ObjectListener | undefined;
  /** Runs all the members of a block inside an expression, and gives its object. */
  build(block: Block, scope: Scope): Step<Dict>;
  /** Decides a pending member that brings in other members: an `@extend`, or a block's `Inheritance`. */
  extend(item: Item, scope: Scope): Step<void>;
}

/** Every run that evaluates is made with an evaluator as its host. */
export function evaluatorOf({ run }: Activation): Evaluator {
  return run.host as Evaluator;
}

/** The methods of `Trace` that the evaluator calls. They are documented in `trace/trace.ts` and `trace/timeline.ts`. */
interface Recorder {
  readonly timeline: {
    function(node: FunctionNode, scope: Scope): Scope;
    loop(node: Expression, item: string): (turn: Scope, key: Value) => void;
  };
  read(caller: Activation, definition: Definition): void;
  built(caller: Activation, block: Block, object: Dict): void;
  selecting(selection: Definition, node: Selection, items: readonly Value[], indexes: readonly number[]): () => void;
  call(scope: Scope, span: Span, operator: Operator, subject: Value | undefined): Scope;
  gave(before: Scope, during: Scope, value: Value): void;
  note(activation: Activation, fact: string): void;
  context(scope: Scope, span: Span): void;
  variable(scope: Scope, span: Span, name: string, text: string | undefined): void;
}

/** The environment as a layer. Its code is loaded only when it is asked for. */
export interface LastLayer {
  /** The variables that the files have read by name. */
  readonly read: Set<string>;
  /** @param files how many layers come before it */
  join(tree: Tree, files: number): void;
  /** The variable that an entry's value stands for, if the entry is of this layer. */
  variableAt(node: Expression): string | undefined;
  valueOf(definition: Definition, scope: Scope): Step<Value>;
  /** Warns of the variables that are by now known to fit no key. */
  warnOfUnusedVariables(): void;
}

/** An expression that has been compiled. */
export interface Code {
  run(scope: Scope, leniency?: Leniency): Eventual<Value>;
}

export interface Compiler {
  /** New code, for a caller that keeps it or runs it only once. */
  compile(node: Expression): Code;
  /** The same code at every call. */
  codeOf(node: Expression): Code;
  /** As `compile`, for an item, an argument or a right operand. A trace does not record one that is a literal. */
  operand(node: Expression): Code;
}

/** A block that is being evaluated without a `Block`. See `compact.ts`. */
export interface Compact {
  /** The scope in which the block is written. */
  readonly outer: Scope;
  readonly entries: readonly Entry[];
  /** -1 if it has no such key. */
  indexOf(key: string): number;
  /** Undefined if that entry has no value yet. */
  valueAt(index: number): Value | undefined;
  expand(): Block;
}

/** The place where an expression is written, and the evaluation that has reached it. */
export class Scope {
  readonly host: Evaluator;

  /**
   * @param fullBlock the nearest block around the place that is not compact
   * @param fullItem the member of that block which holds the place; undefined if a function lies between
   * @param compact the nearest block, if that is compact
   * @param index the entry of `compact` that holds the place; -1 if a function lies between
   */
  constructor(
    readonly unit: Unit,
    readonly fullBlock: Block,
    readonly fullItem: Item | undefined,
    readonly frame: Frame | undefined,
    readonly inFunction: boolean,
    public activation: Activation,
    readonly compact?: Compact,
    readonly index = -1,
  ) {
    this.host = evaluatorOf(activation);
  }

  /** The nearest block. A compact one is expanded. */
  get block(): Block {
    return this.compact ? this.compact.expand() : this.fullBlock;
  }

  /** The entry or effect that holds the expression; undefined directly in a function's body. A compact block is expanded. */
  get item(): Item | undefined {
    if (!this.compact) return this.fullItem;
    return this.index < 0 ? undefined : this.compact.expand().items[this.index];
  }

  /** The node of `item`. It expands nothing. */
  get member(): Member | undefined {
    if (!this.compact) return this.fullItem?.node;
    return this.index < 0 ? undefined : this.compact.entries[this.index];
  }

  get path(): string | undefined {
    return itemOf(this.activation)?.path;
  }

  run(node: Expression, leniency?: Leniency): Eventual<Value> {
    return this.host.compiler.codeOf(node).run(this, leniency);
  }

  /** As `run`, for a step. */
  *evaluate(node: Expression, leniency?: Leniency): Step<Value> {
    const value = this.run(node, leniency);
    return value instanceof Pending ? yield* value : value;
  }

  local(name: string): Value | undefined {
    return this.frame?.holder(name)?.get(name);
  }

  /** A name of the running handler, or else of the host. */
  context(name: string): Value | undefined {
    const value = contextOf(this.activation)?.get(name);
    return value === undefined && this.host.context.size > 0 ? this.host.context.get(name) : value;
  }

  withLocals(locals: ReadonlyMap<string, Value>): Scope {
    return this.withFrame(Frame.of(locals, this.frame), this.activation);
  }

  withActivation(activation: Activation): Scope {
    return this.withFrame(this.frame, activation);
  }

  withFrame(frame: Frame | undefined, activation: Activation): Scope {
    const { unit, fullBlock, fullItem, inFunction, compact, index } = this;
    return new Scope(unit, fullBlock, fullItem, frame, inFunction, activation, compact, index);
  }

  inBlock(block: Block): Scope {
    return new Scope(this.unit, block, this.item, this.frame, this.inFunction, this.activation);
  }

  /** The same scope, except that a name may also find the entry that holds the expression. */
  seeingItself(): Scope {
    return new Scope(this.unit, this.block, undefined, this.frame, this.inFunction, this.activation);
  }

  fail(code: ErrorCode, message: string, span: Span, details?: Details): Fault {
    return this.failAt(code, message, this.unit.site(span), details);
  }

  failAt(code: ErrorCode, message: string, site: Site, details?: Details): Fault {
    this.activation.run.spend(STEPS_FOR_A_FAULT);
    const fault = Fault.at(code, message, site, { path: this.path, ...details });
    return site.source === this.unit.source ? noteCircumstances(fault, { scope: this, span: site.span }) : fault;
  }

  warn(code: WarningCode, message: string, span: Span, hint?: string): void {
    this.host.warn(warning(code, message, this.unit.site(span), { path: this.path, hint }));
  }

  overLimit(name: LimitName, span: Span): Fault {
    return Fault.of(limitError(name, this.host.limits, this.unit.site(span), this.path));
  }

  charge(steps: number, span: Span): void {
    const { run } = this.activation;
    if (run.spend(steps)) run.check(this.unit.site(span), this);
  }

  /** Charges for items or characters that are only copied or compared. */
  chargeBulk(count: number, span: Span): void {
    this.charge(Math.floor(count / COPIES_IN_A_STEP), span);
  }

  reserve(kind: "stringSize" | "listItems", size: number, span: Span): void {
    if (size > this.host.limits[kind]) throw this.overLimit(kind, span);
  }
}

/**
 * Where an error arose while a handler ran, with the locals of that moment. The server reads this to tell whether the
 * request is at fault. Nothing is noted until something fails.
 */
export interface Circumstances {
  readonly scope: Scope;
  readonly span: Span;
  /** The operator that failed, if it was one. */
  readonly call?: Call;
  readonly details?: FailureDetails;
  /** The calls of functions that the error has come out of, nearest first. */
  readonly callers: Caller[];
}

export interface Caller {
  readonly callable: Callable;
  readonly args: readonly Argument[];
  readonly scope: Scope;
}

const noted = new WeakMap<Diagnostic, Circumstances>();

export function noteCircumstances(fault: Fault, where: Omit<Circumstances, "callers">): Fault {
  if (contextOf(where.scope.activation)) noted.set(fault.diagnostic, { ...where, callers: [] });
  return fault;
}

export function noteCaller(thrown: unknown, caller: Caller): void {
  if (!(thrown instanceof Fault) || !contextOf(caller.scope.activation)) return;
  for (const diagnostic of thrown.diagnostics) noted.get(diagnostic)?.callers.push(caller);
}

export function circumstancesOf(diagnostic: Diagnostic): Circumstances | undefined {
  return noted.get(diagnostic);
}

/** The key of a `HandlerContext` in the ambient values. Entries of the document take none, so they never see a request. */
export const CONTEXT = Symbol("context");
/** The names that exist while a handler runs, such as `request`. */
export type HandlerContext = Pick<Dict, "get" | "keys">;

export function contextOf({ ambient }: Activation): HandlerContext | undefined {
  return ambient.get(CONTEXT) as HandlerContext | undefined;
}
