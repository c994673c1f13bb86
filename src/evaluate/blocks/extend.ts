/** What a block builds on: its `@extend` members, the record types of its key, and the computed object that it amends. */
import { baseOf, checkKind } from "../../resolve/amendments.js";
import { type Block, Definition, Inheritance, type Item, type Origin, type Slot } from "../../resolve/block.js";
import { findName } from "../../resolve/names.js";
import { partsOf } from "../../resolve/parts.js";
import { placeRecord } from "../../resolve/records.js";
import { applyTemplate, applyType, type ExtensionSite, isTemplate } from "../../resolve/templates.js";
import { isTypeDefinition, recordIn, type Type, typeDefinedBy } from "../../resolve/types.js";
import type { Effect, Expression } from "../../syntax/ast.js";
import { type Callee, calleeOf, extendedBy } from "../../syntax/calls.js";
import { mayBeRecord } from "../../syntax/types.js";
import { type Step, waitFor } from "../run/task.js";
import { search } from "../scope/lookup.js";
import { findReferent, follow, ownFunction, type Referent, valueAt } from "../scope/referents.js";
import type { Scope } from "../scope/scope.js";
import { decidedBy } from "../trace/trace.js";
import { annotationOf, declaredType } from "../types/declared-types.js";
import { kindOf } from "../types/typed-text.js";
import { describeType, isTruthy, type Value } from "../values/value.js";
import { copyInto, entriesOf, STEPS_FOR_A_COPY, writtenBehind, writtenValue } from "./copies.js";
import { valueOf } from "./entries.js";
import { scopeOf } from "./progress.js";

export function extend(item: Item, scope: Scope): Step<void> {
  // Members are charged only after they are added. Checking the budget first stops a template that keeps adding blocks.
  scope.charge(1, item.node);
  return item instanceof Inheritance ? inherit(item, scope) : extendBy(item as Item<Effect>, scope);
}

function* extendBy(item: Item<Effect>, scope: Scope): Step<void> {
  const { node, block } = item;
  const extension = { block, origin: decidedBy(item, scope), span: node };
  const isOwn =
    scope.host.operators.find("extend") ?? (yield* waitFor(ownFunction(calleeOf(node.value) as Callee, scope)));
  if (isOwn && !isLoneCall(item)) {
    // The file or the host has an `extend` of its own, so this is an ordinary effect.
    block.isShuffled = true;
    return void block.items.push(item);
  }
  const target = isOwn ? node.value : yield* chosen(extendedBy(node.value) as Expression, scope);
  const referent = yield* referentOf(target, scope);
  if (isTypeDefinition(referent)) {
    const record = recordIn(yield* waitFor(search<Type>(scope, (searcher) => typeDefinedBy(referent, searcher))));
    if (!record)
      throw scope.fail("type", `\`${referent.slot.key}\` is not a record type, so it has no fields to add`, target);
    placeRecord(block, item.site, item.path);
    scope.charge(STEPS_FOR_A_COPY * applyType(record, extension), node);
  } else if (referent instanceof Definition && isTemplate(referent)) {
    if (referent === referent.slot.last) referent.slot.read = "whole";
    scope.host.trace?.read(scope.activation, referent);
    scope.charge(STEPS_FOR_A_COPY * applyTemplate(referent, extension), node);
    yield* applyDeclared(referent.slot.constraints ?? [], () => extension, scope);
  } else {
    const value = yield* waitFor(valueAt(referent, scope));
    const object = entriesOf(value ?? new Map());
    if (!object) throw scope.fail("type", `Only an object can be extended, not ${describeType(value)}`, target);
    const order = [...item.origin.unit.order, node.start, 0];
    copyInto(block, object, scope, { written: writtenBehind(target, scope), origin: extension.origin, order });
  }
}

/** A lone call below `key:` is that key's value. */
function isLoneCall({ origin: { parent } }: Item): boolean {
  const body = parent instanceof Definition ? parent.node.value : undefined;
  return body?.kind === "Object" && body.style === "indented" && body.members.length === 1;
}

function* chosen(node: Expression, scope: Scope): Step<Expression> {
  if (node.kind !== "Conditional") return node;
  for (const { test, value } of node.arms)
    if (isTruthy(yield* scope.evaluate(test))) return yield* chosen(value, scope);
  return yield* chosen(node.otherwise, scope);
}

/** The entry that a path names, without evaluating it; or else the value of the expression. */
function* referentOf(node: Expression, scope: Scope): Step<Referent> {
  const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
  if (head.kind !== "Name" || steps.some(({ kind }) => kind === "Call")) return yield* scope.evaluate(node);
  const keys: Value[] = [];
  for (const step of steps)
    if (step.kind !== "Call") keys.push(step.kind === "Key" ? step.key : yield* scope.evaluate(step.index));
  if (!keys.every((key) => typeof key === "string")) return yield* scope.evaluate(node);
  const wanted = { name: head.name, sigil: head.sigil, key: keys[0] };
  const type =
    head.sigil === "" &&
    (yield* waitFor(search(scope, (searcher) => findName(scope.block, { ...wanted, sigil: "$" }, searcher))));
  const start = isTypeDefinition(type) ? type : yield* findReferent(scope, wanted);
  const reached = start === undefined ? undefined : yield* follow(start, keys, scope);
  return reached?.count === keys.length ? reached.referent : yield* scope.evaluate(node);
}

function* applyDeclared(
  constraints: readonly Definition[],
  extensionFor: (constraint: Definition) => ExtensionSite,
  scope: Scope,
): Step<void> {
  for (const constraint of constraints) {
    const declaration = annotationOf(constraint);
    const record =
      declaration && mayBeRecord(declaration.type) && recordIn(yield* waitFor(declaredType(declaration, scope)));
    if (record) scope.charge(STEPS_FOR_A_COPY * applyType(record, extensionFor(constraint)), constraint.node);
  }
}

function* inherit({ definition, block }: Inheritance, scope: Scope): Step<void> {
  const slot = block.owner as Slot;
  const last = slot.body === block ? (slot.last as Definition) : definition;
  // An overridden block gets only the types that its own parts declare.
  const constraints = slot.body === block ? (slot.constraints ?? []) : partsOf(last);
  const originFor = ({ origin }: Definition): Origin => ({
    unit: origin.unit,
    parent: last,
    inBranch: false,
    inSection: false,
    settingsDepth: last.origin.settingsDepth && last.origin.settingsDepth + 1,
  });
  yield* applyDeclared(constraints, (each) => ({ block, origin: originFor(each), span: each.node }), scope);
  if (!basesCopied.has(block)) yield* copyBase(last, block, originFor, scope);
}

/** The blocks whose base has been copied. A block gets a second `Inheritance` if a type reaches its key late. */
const basesCopied = new WeakSet<Block>();

function* copyBase(last: Definition, block: Block, originFor: (base: Definition) => Origin, scope: Scope): Step<void> {
  basesCopied.add(block);
  const base = baseOf(last);
  if (!base) return;
  const home = scopeOf(base, scope.activation);
  base.slot.isExtended = true;
  // The base is taken without its type's defaults, since the block works those out from its final fields.
  const isRaw = base.node.type !== undefined && base.role === "entry" && block.types !== undefined;
  const value = yield* isRaw ? home.evaluate(base.node.value) : waitFor(valueOf(base, scope.activation));
  const object = entriesOf(value);
  const first = partsOf(last)[0] as Definition;
  if (object) {
    const order = [...base.origin.unit.order, base.node.start, 0];
    copyInto(block, object, scope, { written: writtenValue(base, home), origin: originFor(base), order });
  } else if (first.amends === "override") checkKind(first, kindOf(value), "an object");
  else if (Array.isArray(value)) checkKind(first, "a list", "an object");
}
