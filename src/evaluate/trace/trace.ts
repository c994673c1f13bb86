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
import { Contact, contactOf, Course, momentOf, OperatorMoment, type Read } from "./course.js";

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
  readonly course = new Course();
  private readonly contacts = new Map<Set<Read>, Map<string, Contact>>();

  read(asker: Activation, definition: Definition): void {
    if (asker.member === definition) return;
    this.readsOf(asker)?.add(definition);
    if (this.course.isWhole) momentOf(asker)?.reads.push(definition);
  }

  built(asker: Activation, block: Block, object: Dict): void {
    if (!asker.member) return;
    this.blocks.set(object, block);
    for (const { last } of block.orderedSlots()) if (last && object.has(last.slot.key)) this.read(asker, last);
  }

  /** Call it before a selection changes its items, and what it gives afterwards. A list inside an item is no change of its own. */
  selecting(selection: Definition, node: Selection, items: readonly Value[], indexes: readonly number[]): () => void {
    const before = indexes.map((index) => ({ index, before: items[index] as Value }));
    return () => {
      const changes = before.map((each) => ({ ...each, after: node.value && items[each.index] }));
      if (node === selection.node.value) this.changes.set(selection, changes);
    };
  }

  /** The scope for a call, in which what is read counts as read by the call. */
  call(scope: Scope, span: Span, operator: Operator, subject: Value | undefined): Scope {
    const contact =
      operator.volatile || CONCEALING.has(operator.name) ? this.contact(scope, span, operator) : undefined;
    const inner = contact ? scope.withActivation({ ...scope.activation, contact }) : scope;
    return this.course.operator(new OperatorMoment(operator, span, inner, subject, contact));
  }

  /** Takes the result of a call, with the scope that `call` took and the one that it gave. */
  gave({ activation: before }: Scope, { activation }: Scope, value: Value): void {
    const [contact, moment] = [contactOf(activation), momentOf(activation)];
    if (contact && contact !== before.contact) contact.value = value;
    if (moment && moment !== before.moment) moment.value = value;
  }

  /** Notes a fact about the call that is being evaluated. */
  note(activation: Activation, fact: string): void {
    const { moment } = activation;
    contactOf(activation)?.notes.add(fact);
    if (moment instanceof OperatorMoment && moment.contact) moment.notes.add(fact);
  }

  context(scope: Scope, span: Span): void {
    this.contact(scope, span)?.notes.add("from the host's context");
  }

  variable(scope: Scope, span: Span, name: string, text: string | undefined): void {
    const around = contactOf(scope.activation);
    const isCall = around?.span.start === span.start && around.span.end === span.end;
    const contact = isCall ? around : this.contact(scope, span);
    if (!contact) return;
    if (!isCall) contact.value = text ?? null;
    const fact = `${name} is ${text === undefined ? "not set" : "set"}`;
    const { moment } = scope.activation;
    if (isCall && moment instanceof OperatorMoment && moment.notes.size < MOST_VARIABLES_NOTED) moment.notes.add(fact);
    if (contact.variables.add(name).size > MOST_VARIABLES_NOTED) return;
    contact.notes.add(fact);
  }

  private contact(scope: Scope, span: Span, operator?: Operator): Contact | undefined {
    const reads = this.readsOf(scope.activation);
    if (!reads) return undefined;
    const known = this.contacts.get(reads) ?? new Map<string, Contact>();
    const key = `${span.start}:${span.end}:${scope.unit.file.identity}`;
    const contact = known.get(key) ?? new Contact(scope, span, operator);
    this.contacts.set(reads, known.set(key, contact));
    reads.add(contact);
    contact.count++;
    if (!operator && this.course.isWhole) momentOf(scope.activation)?.reads.push(contact);
    return contact;
  }

  private readsOf(activation: Activation): Set<Read> | undefined {
    const [item, contact] = [itemOf(activation), contactOf(activation)];
    if (contact || !item) return contact?.reads;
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

/** Such an entry keeps the origin of its neighbours, or a warning would take it for one of another layer. */
export function noteComputedKey(entry: Definition, item: Item, { host }: Scope): void {
  if (host.trace) computedKeys.set(entry, { item, members: undefined });
}

export function decisionOf(item: Item): Decision | undefined {
  return computedKeys.get(item) ?? item.origin.decision;
}
