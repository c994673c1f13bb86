/** `override list[0]: …`, `override list[name == "web"].image: …` and `delete list[0]`. */
import { changedKindFault, isTyped, keyedBlock } from "../../resolve/amendments.js";
import { type Definition, originOf } from "../../resolve/block.js";
import { spellingOf } from "../../resolve/data-nodes.js";
import { placeRecord } from "../../resolve/records.js";
import { applyType } from "../../resolve/templates.js";
import { restated } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { didYouMean } from "../../source/suggest.js";
import type { Expression, Node, ObjectNode, Selection } from "../../syntax/ast.js";
import { childrenOf } from "../../syntax/walk.js";
import { isCatchable } from "../errors/faults.js";
import { chargeCopy } from "../expressions/appends.js";
import { type Step, waitFor } from "../run/task.js";
import type { Scope } from "../scope/scope.js";
import { annotationOf, conform } from "../types/declared-types.js";
import { kindOf, likeBefore } from "../types/typed-text.js";
import { memberOf } from "../values/members.js";
import { derivedFromSecret } from "../values/secrets.js";
import { describeType, type Dict, isList, Secret, unwrap, type Value } from "../values/value.js";
import { copyInto, entriesOf, recordTypesOf } from "./copies.js";
import { valueOf } from "./entries.js";
import { localBlock, scopeOf } from "./progress.js";

/** A list that only this evaluation holds, so that a run of amendments copies it once. */
class Draft {
  /** For the condition `key == literal`: the indexes of the items, by that key's value. */
  private readonly indexes = new Map<string, Map<Value, number[]>>();

  constructor(readonly items: Value[]) {}

  withKey(key: string, wanted: Value): number[] | undefined {
    let index = this.indexes.get(key);
    if (!index) {
      this.indexes.set(key, (index = new Map<Value, number[]>()));
      for (const [at, item] of this.items.entries()) {
        const value = keyIn(item, key);
        if (value !== undefined && !index.get(value)?.push(at)) index.set(value, [at]);
      }
    }
    return index.get(wanted);
  }

  set(at: number, item: Value): void {
    for (const key of this.indexes.keys())
      if (keyIn(item, key) !== keyIn(this.items[at] ?? null, key)) this.indexes.delete(key);
    this.items[at] = item;
  }

  delete(positions: readonly number[]): void {
    this.indexes.clear();
    for (const at of positions.toReversed()) this.items.splice(at, 1);
  }
}

function keyIn(item: Value, key: string): Value | undefined {
  const value = isList(unwrap(item)) ? undefined : memberOf(item, key);
  return value === undefined ? undefined : unwrap(value);
}

/** The value of the scope's entry, which is a `Selection`. The selections directly before it are applied in the same pass. */
export function* amendList(scope: Scope): Step<Value> {
  const run = [scope.item as Definition];
  let { previous } = run[0] as Definition;
  for (; previous?.node.value.kind === "Selection" && previous.state === undefined; previous = previous.previous)
    run.push(previous);
  (run[0] as Definition).slot.isExtended = true;
  let value: Value | Draft = previous ? yield* oldValue(previous, scope) : null;
  for (const entry of run.reverse()) {
    const own = scopeOf(entry, scope.activation);
    // `checkAmendment` has already reported that there is no earlier value.
    if (!previous && entry.amends !== "set") return null;
    value = yield* select(value, entry.node.value as Selection, own, entry, entry.path);
  }
  return value instanceof Draft ? value.items : value;
}

/**
 * The value that an amendment starts from, with the defaults of its declared types. If it does not fit those types it
 * is given as it is, since the amendment may make it fit.
 */
export function* oldValue(previous: Definition, scope: Scope): Step<Value> {
  const { slot, node, role } = previous;
  const home = scopeOf(previous, scope.activation);
  const declarations = (slot.constraints ?? []).flatMap((each) => annotationOf(each) ?? []);
  let value: Value | undefined;
  try {
    value = yield* waitFor(valueOf(previous, scope.activation));
    for (const declaration of declarations) value = yield* waitFor(conform(value, node.value, declaration, home));
    return value;
  } catch (thrown) {
    const isMisfit =
      isCatchable(thrown) && thrown.diagnostics.every(({ code }) => code === "type" || code === "unknown-key");
    if (!isMisfit || (value === undefined && (!node.type || role !== "entry"))) throw thrown;
    return value ?? (yield* home.evaluate(node.value));
  }
}

function* select(
  old: Value | Draft,
  node: Selection,
  scope: Scope,
  entry: Definition,
  path: string,
): Step<Value | Draft> {
  const list = old instanceof Draft ? old : draftOf(old, node, scope);
  if (!list) {
    if (entry.amends === "set") return yield* amendObject(old as Value, keyedBlock(node), scope, entry, path);
    throw changedKindFault(`\`${path}\``, kindOf(old as Value), "a list", node, scope.unit.site(node), path);
  }
  const positions = yield* positionsIn(list, node, scope, path);
  const traced = scope.host.trace?.selecting(entry, node, list.items, positions);
  if (!node.value) list.delete(positions);
  else
    for (const at of positions)
      list.set(at, yield* amendItem(list.items[at] as Value, node.value, scope, entry, `${path}[${at}]`));
  traced?.();
  return list;
}

function draftOf(value: Value, node: Selection, scope: Scope): Draft | undefined {
  const list = unwrap(value);
  if (!isList(list)) return undefined;
  chargeCopy(list.length, list.length, scope, node);
  return new Draft(value instanceof Secret ? list.map(derivedFromSecret) : [...list]);
}

function* amendItem(old: Value, node: Expression, scope: Scope, entry: Definition, path: string): Step<Value> {
  const isSet = entry.amends === "set";
  if (node.kind === "Selection") {
    const list = yield* select(old, node, scope, entry, path);
    return list instanceof Draft ? list.items : list;
  }
  if (node.kind === "Object" && (!isSet || node.style === "dotted"))
    return yield* amendObject(old, node, scope, entry, path);
  const value = yield* scope.evaluate(node);
  if (isTyped(entry.slot)) return (typeof unwrap(old) === "string" ? spellingOf(node) : undefined) ?? value;
  return isSet ? value : yield* likeBefore(value, node, kindOf(old), scope, path);
}

/** The item becomes a block again, with its own record types, and the amendment's members come last in it. */
function* amendObject(old: Value, node: ObjectNode, scope: Scope, entry: Definition, path: string): Step<Value> {
  const { unit } = scope;
  const overrides = entry.amends === "override";
  const object =
    entriesOf(old) ?? (old === null || (!overrides && !isList(old)) ? new Map<string, Value>() : undefined);
  if (!object) throw changedKindFault(`\`${path}\``, kindOf(old), "an object", node, unit.site(node), path);
  const index = /\[(\d+)\]$/.exec(path)?.[1];
  const origin = { ...originOf(unit, entry, index === undefined ? undefined : Number(index)), overrides };
  const block = localBlock(node, scope, origin);
  placeRecord(block, unit.site(node), path);
  for (const type of recordTypesOf(old)) applyType(type, { block, origin, span: node });
  const order = [...unit.order, entry.node.start - 1, 0];
  copyInto(block, object, scope, {
    written: { node: { kind: "Invalid", start: node.start, end: node.end }, unit },
    origin,
    order,
    withoutDefaults: true,
  });
  return yield* scope.host.build(block, scope);
}

function* positionsIn(list: Draft, node: Selection, scope: Scope, path: string): Step<readonly number[]> {
  const { selector } = node;
  const { length } = list.items;
  if (selector.kind === "Literal" && typeof selector.value !== "boolean") {
    const index = Number(selector.value ?? NaN);
    if (Number.isInteger(index) && index >= -length && index < length) return [(index + length) % length];
    throw scope.fail(
      "unknown-key",
      `\`${path}\` is a list of ${length}, with no index ${String(selector.value)}`,
      selector,
      {
        hint: `To add an item, write \`${path.replace(/.*\./, "")}: @${path.replace(/.*\./, "")} + [item]\`.`,
      },
    );
  }
  const positions = indexed(list, selector, scope) ?? (yield* matching(list, selector, scope));
  if (positions.length > 0) return positions;
  throw scope.fail("unknown-key", `No item of \`${path}\` meets this condition`, selector, {
    hint: "In a condition, an item's keys are names, and `item` is the item itself.",
  });
}

/** Finds the matches of `key == literal` in an index, so that many overrides of a long list do not each search it. */
function indexed(list: Draft, node: Expression, scope: Scope): number[] | undefined {
  const [link, more] = node.kind === "Binary" ? node.rest : [];
  if (node.kind !== "Binary" || more || link?.operator !== "==" || link.operand.kind !== "Literal") return undefined;
  const { first } = node;
  const isKey =
    first.kind === "Name" &&
    first.sigil !== "$" &&
    !scope.frame?.holder(first.name) &&
    !scope.host.context.has(first.name);
  return isKey && link.operand.value !== null ? list.withKey(first.name, link.operand.value) : undefined;
}

/**
 * Evaluates the condition for each item. The item's keys are put in scope as entries, and not as locals, so that
 * `$name` in `name == $name` still finds the variable.
 */
function* matching({ items }: Draft, node: Expression, scope: Scope): Step<number[]> {
  const nodes: Node[] = [node];
  for (const each of nodes) nodes.push(...childrenOf(each));
  const mentioned = new Set(nodes.flatMap((each) => (each.kind === "Name" ? each.name : [])));
  const keys = [...mentioned].filter((name) => items.some((item) => keyIn(item, name) !== undefined));
  const origin = originOf(scope.unit, scope.item);
  const positions: number[] = [];
  for (const [at, item] of items.entries()) {
    const names: Dict = new Map([
      ["item", item],
      ...keys.map((key): [string, Value] => [key, memberOf(item, key) ?? null]),
    ]);
    const block = localBlock({ ...node, members: [] }, scope, origin);
    copyInto(block, names, scope, { written: { node, unit: scope.unit }, origin, order: scope.unit.order });
    const holds = yield* withHint(scope.inBlock(block).evaluate(node), items, scope);
    if (holds === true) positions.push(at);
    else if (holds !== false && holds !== null) {
      throw scope.fail("type", `A condition gives true or false, but this gives ${describeType(holds)}`, node, {
        hint: 'Write an index such as `[0]`, or compare: `[name == "web"]`.',
      });
    }
  }
  return positions;
}

/** Adds a hint to an `unknown-name` error, since the name is most likely a misspelt key of the items. */
function* withHint(step: Step<Value>, items: readonly Value[], scope: Scope): Step<Value> {
  try {
    return yield* step;
  } catch (thrown) {
    const name =
      thrown instanceof Fault && thrown.diagnostic.code === "unknown-name"
        ? /`(.+)`/.exec(thrown.message)?.[1]
        : undefined;
    const hint =
      name &&
      didYouMean(name, scope.block.tree.candidates(items.flatMap((item) => [...(entriesOf(item)?.keys() ?? [])])));
    throw hint ? Fault.of(restated((thrown as Fault).diagnostic, { hint })) : thrown;
  }
}
