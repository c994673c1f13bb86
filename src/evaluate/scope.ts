import type { Block, Item } from "../resolve/block.js";
import type { Unit } from "../resolve/unit.js";
import { type Details, type ErrorCode, warning, type WarningCode } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { limitError, type LimitName } from "../source/limits.js";
import type { Site, Span } from "../source/source.js";
import type { Entry, Expression, Member } from "../syntax/ast.js";
import { noteCircumstances } from "./circumstances.js";
import { Frame } from "./frame.js";
import { contextOf } from "./context.js";
import type { Host } from "./host.js";
import { type Activation, itemOf } from "./run.js";
import { type Eventual, Pending, type Step } from "./task.js";
import type { Value } from "./value.js";

/** Where a missing key is null: in a comparison with `null`, or before a fallback, where an unset `@NAME` is too. */
export type Guard = "comparison" | "fallback";

const COPIES_IN_A_STEP = 16;
/** An error that is caught again and again takes time like any other work. */
export const STEPS_FOR_A_FAULT = 100;

/** An expression that has been compiled. */
export interface Code {
  run(scope: Scope, guard?: Guard): Eventual<Value>;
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
  readonly host: Host;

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
    this.host = activation.run.host;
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

  run(node: Expression, guard?: Guard): Eventual<Value> {
    return this.host.compiler.codeOf(node).run(this, guard);
  }

  /** As `run`, for a step. */
  *evaluate(node: Expression, guard?: Guard): Step<Value> {
    const value = this.run(node, guard);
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

  /** The same place, from which the entry that holds the expression can be found too. */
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
