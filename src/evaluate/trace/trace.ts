/**
 * What an evaluation really read, kept only when the host has a `trace`. Everything is filed under the member that
 * asked, and a member is evaluated once. A call from the host has no such member, so it adds nothing.
 */
import type { Block, Decision, Definition, Item, Origin } from "../../resolve/block.js";
import type { Span } from "../../source/source.js";
import type { Member, Selection } from "../../syntax/ast.js";
import type { Operator } from "../host/operator.js";
import { type Activation, itemOf } from "../run/run.js";
import type { Scope } from "../scope/scope.js";
import type { Dict, Value } from "../values/value.js";
import { eventOf, ExternalRead, externalReadOf, OperatorEvent, type Read, Timeline } from "./timeline.js";

/** The operators whose arguments are secret because of the call, and not before it. */
export const CONCEALING: ReadonlySet<string> = new Set(["secret", "env.secure"]);

/** What a selection did to one item of its list. */
export interface Change {
  readonly index: number;
  readonly before: Value;
  /** Undefined if the item was deleted. */
  readonly after: Value | undefined;
}

const MOST_VARIABLES_NOTED = 8;

export class Trace {
  readonly reads = new Map<Item, Set<Read>>();
  /** The block that an object was built from. */
  readonly blocks = new WeakMap<Dict, Block>();
  readonly changes = new Map<Definition, readonly Change[]>();
  readonly timeline = new Timeline();
  private readonly externalReads = new Map<Set<Read>, Map<string, ExternalRead>>();

  read(caller: Activation, definition: Definition): void {
    if (caller.member === definition) return;
    this.readsOf(caller)?.add(definition);
    if (this.timeline.isWhole) eventOf(caller)?.reads.push(definition);
  }

  built(caller: Activation, block: Block, object: Dict): void {
    if (!caller.member) return;
    this.blocks.set(object, block);
    for (const { last } of block.orderedSlots()) if (last && object.has(last.slot.key)) this.read(caller, last);
  }

  /**
   * Call it before a selection changes its items, and call the returned function afterwards. Only the outermost
   * selection of an entry is recorded.
   */
  selecting(selection: Definition, node: Selection, items: readonly Value[], indexes: readonly number[]): () => void {
    const before = indexes.map((index) => ({ index, before: items[index] as Value }));
    return () => {
      const changes = before.map((each) => ({ ...each, after: node.value && items[each.index] }));
      if (node === selection.node.value) this.changes.set(selection, changes);
    };
  }

  /** The scope for a call, in which what is read counts as read by the call. */
  call(scope: Scope, span: Span, operator: Operator, subject: Value | undefined): Scope {
    const externalRead =
      operator.volatile || CONCEALING.has(operator.name) ? this.externalRead(scope, span, operator) : undefined;
    const inner = externalRead ? scope.withActivation({ ...scope.activation, externalRead }) : scope;
    return this.timeline.operator(new OperatorEvent(operator, span, inner, subject, externalRead));
  }

  /**
   * Records the result of a call. `before` is the scope that was passed to `call`, and the second scope is the one that
   * it returned.
   */
  gave({ activation: before }: Scope, { activation }: Scope, value: Value): void {
    const [externalRead, event] = [externalReadOf(activation), eventOf(activation)];
    if (externalRead && externalRead !== before.externalRead) externalRead.value = value;
    if (event && event !== before.event) event.value = value;
  }

  /** Notes a fact about the call that is being evaluated. */
  note(activation: Activation, fact: string): void {
    const { event } = activation;
    externalReadOf(activation)?.notes.add(fact);
    if (event instanceof OperatorEvent && event.externalRead) event.notes.add(fact);
  }

  context(scope: Scope, span: Span): void {
    this.externalRead(scope, span)?.notes.add("from the host's context");
  }

  variable(scope: Scope, span: Span, name: string, text: string | undefined): void {
    const around = externalReadOf(scope.activation);
    const isCall = around?.span.start === span.start && around.span.end === span.end;
    const externalRead = isCall ? around : this.externalRead(scope, span);
    if (!externalRead) return;
    if (!isCall) externalRead.value = text ?? null;
    const fact = `${name} is ${text === undefined ? "not set" : "set"}`;
    const { event } = scope.activation;
    if (isCall && event instanceof OperatorEvent && event.notes.size < MOST_VARIABLES_NOTED) event.notes.add(fact);
    if (externalRead.variables.add(name).size > MOST_VARIABLES_NOTED) return;
    externalRead.notes.add(fact);
  }

  private externalRead(scope: Scope, span: Span, operator?: Operator): ExternalRead | undefined {
    const reads = this.readsOf(scope.activation);
    if (!reads) return undefined;
    const known = this.externalReads.get(reads) ?? new Map<string, ExternalRead>();
    const key = `${span.start}:${span.end}:${scope.unit.file.identity}`;
    const externalRead = known.get(key) ?? new ExternalRead(scope, span, operator);
    this.externalReads.set(reads, known.set(key, externalRead));
    reads.add(externalRead);
    externalRead.count++;
    if (!operator && this.timeline.isWhole) eventOf(scope.activation)?.reads.push(externalRead);
    return externalRead;
  }

  private readsOf(activation: Activation): Set<Read> | undefined {
    const [item, externalRead] = [itemOf(activation), externalReadOf(activation)];
    if (externalRead || !item) return externalRead?.reads;
    let reads = this.reads.get(item);
    if (!reads) this.reads.set(item, (reads = new Set()));
    return reads;
  }
}

/** The origin for what `item` adds to its block. Imports copy an origin, so the decision reaches their members too. */
export function decidedBy(item: Item, { host }: Scope, members?: readonly Member[]): Origin {
  return host.trace ? { ...item.origin, decision: { item, members } } : item.origin;
}

const computedKeys = new WeakMap<Item, Decision>();

/**
 * Records the decision for an entry with a computed key. It is not put in a new origin, since warnings would take that
 * for another layer.
 */
export function noteComputedKey(entry: Definition, item: Item, { host }: Scope): void {
  if (host.trace) computedKeys.set(entry, { item, members: undefined });
}

export function decisionOf(item: Item): Decision | undefined {
  return computedKeys.get(item) ?? item.origin.decision;
}
