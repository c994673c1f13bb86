/** Lists and objects that stand in an expression. */
import { type Block, originOf } from "../resolve/block.js";
import { placeRecord } from "../resolve/records.js";
import type { Expression, GeneratorNode, ListNode, ObjectNode, Spread } from "../syntax/ast.js";
import { completion } from "./completion.js";
import { spreadItems, turnScopes } from "./control.js";
import { blockValue } from "./entries.js";
import { runAll, toFault } from "./faults.js";
import { extend, takeOverridden } from "./lists.js";
import { literalValue } from "./literal.js";
import { localBlock } from "./progress.js";
import { evaluateRecord, isRecord } from "./records.js";
import type { Scope } from "./scope.js";
import { need, type Step, Task } from "./task.js";
import { type Dict, isDict, isList, type List, type Value } from "./value.js";
import { mayWrite } from "./writes.js";

/** @param index its place in a list that is an entry's value */
export function evaluateObject(node: ObjectNode, scope: Scope, index?: number): Step<Value> {
  return isRecord(node, scope) ? evaluateRecord(node, scope) : evaluateBlock(node, scope, index);
}

function* evaluateBlock(node: ObjectNode, scope: Scope, index: number | undefined): Step<Value> {
  const { unit, item } = scope;
  const outerDepth = index === undefined ? 0 : (item?.origin.settingsDepth ?? 0);
  const plain = literalValue(node);
  scope.chargeBulk(node.end - node.start, node);
  if (plain !== undefined) return plain;
  const block = localBlock(node, scope, {
    ...originOf(unit, item, index),
    settingsDepth: outerDepth && outerDepth + 1,
  });
  if (block.extensions > 0)
    placeRecord(block, unit.site(node), index === undefined ? item?.path : `${item?.path ?? ""}[${index}]`);
  return yield* build(block, scope);
}

export function* build(block: Block, { activation }: Scope): Step<Dict> {
  yield* need(completion(block, activation));
  return yield* blockValue(block, activation);
}

/** What `...for` spreads: the items or the entries of all its turns. */
export function* generate(node: GeneratorNode, scope: Scope): Step<Value> {
  const { body } = node;
  const items: Value[] = [];
  const entries = new Map<string, Value>();
  for (const turn of yield* turnScopes(node, scope)) {
    const value = yield* turn.evaluate(body);
    if (isList(value)) extend(items, value, scope, node);
    for (const [key, item] of isDict(value) ? value : []) {
      if (entries.size === entries.set(key, item).size) {
        throw scope.fail("type", `Two turns of this generator give the key \`${key}\``, body, {
          hint: 'Build each key from something that differs in every turn, as in `"${item.name}": …`.',
        });
      }
    }
  }
  return body.kind === "List" ? items : entries;
}

/** In data the items overlap, and each reports its own errors, unless one of them writes. */
export function* evaluateList(node: ListNode, scope: Scope): Step<Value> {
  const { items } = node;
  scope.charge(items.length, node);
  const isEntry = scope.item?.node.kind === "Entry" && scope.item.node.value === node;
  const overlaps =
    !scope.inFunction && items.filter(mayWait).length > 1 && !mayWrite(node, scope.block, scope.host.operators);
  const results: (Value | Task<Value>)[] = [];
  for (const [index, item] of items.entries()) {
    if (item.kind === "Literal") results.push(item.value);
    else {
      const step = evaluateItem(item, scope, isEntry ? index : undefined);
      results.push(overlaps && mayWait(item) ? new Task(step) : yield* step);
    }
  }
  if (overlaps) yield* runAll(results.filter((result) => result instanceof Task));

  const values = results.map((result) => (result instanceof Task ? result.result() : result));
  const taken = takeOverridden(values[0], node, scope);
  const list = taken ?? [];
  values.forEach((value, index) => {
    if (items[index]?.kind !== "Spread") list.push(value);
    else if (index > 0 || !taken) extend(list, value as List, scope, node);
  });
  scope.reserve("listItems", list.length, node);
  return list;
}

function mayWait({ kind }: Expression | Spread): boolean {
  return kind !== "Literal" && kind !== "Text";
}

function* evaluateItem(item: Expression | Spread, scope: Scope, index: number | undefined): Step<Value> {
  try {
    if (item.kind === "Spread") return yield* spreadItems(item, scope);
    return yield* item.kind === "Object" ? evaluateObject(item, scope, index) : scope.evaluate(item);
  } catch (thrown) {
    throw toFault(thrown, scope.unit.site(item), scope.path);
  }
}
