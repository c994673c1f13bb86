import type { Block, Item } from "../resolve/block.js";
import type { Unit } from "../resolve/unit.js";
import { type Details, type ErrorCode, warning, type WarningCode } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { limitError, type LimitName } from "../source/limits.js";
import type { Site, Span } from "../source/source.js";
import type { Expression } from "../syntax/ast.js";
import { noteCircumstances } from "./circumstances.js";
import { Frame } from "./frame.js";
import { contextOf } from "./context.js";
import type { Host } from "./host.js";
import type { Activation } from "./run.js";
import type { Step } from "./task.js";
import type { Value } from "./value.js";

/** Where a missing key is null: in a comparison with `null`, or before a fallback, where an unset `@NAME` is too. */
export type Guard = "comparison" | "fallback";

const COPIES_IN_A_STEP = 16;
/** An error that is caught again and again takes time like any other work. */
export const STEPS_FOR_A_FAULT = 100;

/** The place where an expression is written, and the evaluation that has reached it. */
export class Scope {
  /** @param item the entry or effect that holds the expression; undefined directly in a function's body */
  constructor(
    readonly unit: Unit,
    readonly block: Block,
    readonly item: Item | undefined,
    readonly frame: Frame | undefined,
    readonly inFunction: boolean,
    readonly activation: Activation,
  ) {}

  get host(): Host {
    return this.activation.run.host;
  }

  get path(): string | undefined {
    return this.activation.item?.path;
  }

  evaluate(node: Expression, guard?: Guard): Step<Value> {
    return this.activation.run.host.evaluate(node, this, guard);
  }

  local(name: string): Value | undefined {
    return this.frame?.holder(name)?.get(name);
  }

  /** A name of the running handler, or else of the host. */
  context(name: string): Value | undefined {
    const value = contextOf(this.activation)?.get(name);
    return value === undefined ? this.host.context.get(name) : value;
  }

  withLocals(locals: Map<string, Value>): Scope {
    const { unit, block, item, frame, inFunction, activation } = this;
    return new Scope(unit, block, item, new Frame(frame, locals), inFunction, activation);
  }

  inBlock(block: Block): Scope {
    return new Scope(this.unit, block, this.item, this.frame, this.inFunction, this.activation);
  }

  withActivation(activation: Activation): Scope {
    return new Scope(this.unit, this.block, this.item, this.frame, this.inFunction, activation);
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
    if (run.spend(steps)) run.check(this.unit.site(span), this.path);
  }

  /** Charges for items or characters that are only copied or compared. */
  chargeBulk(count: number, span: Span): void {
    this.charge(Math.floor(count / COPIES_IN_A_STEP), span);
  }

  reserve(kind: "stringSize" | "listItems", size: number, span: Span): void {
    if (size > this.host.limits[kind]) throw this.overLimit(kind, span);
  }
}
