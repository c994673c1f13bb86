/** Records inside an expression, such as the items of `Db[]`. A record that is an entry's block gets its type in `extend.ts`. */
import { originOf } from "../../resolve/block.js";
import { placeRecord } from "../../resolve/records.js";
import { applyType } from "../../resolve/templates.js";
import { itemsIn, optionsOf, recordIn, type RecordType, type Type } from "../../resolve/types.js";
import type { Expression, ListNode, Member, Spread } from "../../syntax/ast.js";
import { copyInto, entriesOf, type WrittenAt } from "../blocks/copies.js";
import { localBlock } from "../blocks/progress.js";
import { mayWrite } from "../blocks/writes.js";
import { runAll, toFault } from "../errors/faults.js";
import { spreadItems, turnScopes } from "../expressions/control.js";
import { prefer, type Step, Strength, Task, waitFor } from "../run/task.js";
import type { Scope } from "../scope/scope.js";
import { isTruthy, type List, type Value } from "../values/value.js";

/** @param index its place in a list, for paths in messages */
export function* evaluateWith(node: Expression, type: Type, scope: Scope, index: number | undefined): Step<Value> {
  if (!holdsRecord(type)) return yield* scope.evaluate(node);
  const [record, items] = [recordIn(type), itemsIn(type)];
  if (node.kind === "Object" && record)
    return yield* buildRecord(record, node.members, { node, unit: scope.unit }, scope, index);
  if (node.kind === "List" && items) return yield* evaluateItems(node, items, scope);
  if (node.kind === "Generator" && items) {
    const turns: List[] = [];
    for (const turn of yield* waitFor(turnScopes(node, scope)))
      turns.push(yield* evaluateItems(node.body as ListNode, items, turn, false));
    return turns.flat();
  }
  if (node.kind !== "Conditional") return yield* scope.evaluate(node);
  for (const { test, value } of node.arms)
    if (isTruthy(yield* scope.evaluate(test))) return yield* evaluateWith(value, type, scope, index);
  return yield* evaluateWith(node.otherwise, type, scope, index);
}

export function holdsRecord(type: Type): boolean {
  return optionsOf(type).some(
    (option) => option.kind === "record" || (option.kind === "list" && holdsRecord(option.items)),
  );
}

/** Every item reports its own errors. They overlap, as those of any list do, unless one of them writes. */
function* evaluateItems(node: ListNode, type: Type, scope: Scope, isIndexed = true): Step<List> {
  function* evaluateItem(item: Expression | Spread, index: number): Step<Value> {
    try {
      if (item.kind !== "Spread") return [yield* evaluateWith(item, type, scope, isIndexed ? index : undefined)];
      const isGenerated = item.value.kind === "Generator" || item.value.kind === "Conditional";
      const value = isGenerated
        ? yield* evaluateWith(item.value, { kind: "list", items: type }, scope, undefined)
        : yield* scope.evaluate(item.value);
      return spreadItems(item, scope, value);
    } catch (thrown) {
      throw toFault(thrown, scope.unit.site(item), scope.path);
    }
  }
  scope.charge(node.items.length, node);
  const tasks = node.items.map((item, index) => new Task(evaluateItem(item, index)));
  if (scope.inFunction || mayWrite(node, scope.block, scope.host.operators)) {
    for (const task of tasks) yield* prefer(task, Strength.Needs);
  }
  yield* runAll(tasks);
  const list = tasks.flatMap((task) => task.result() as List);
  scope.reserve("listItems", list.length, node);
  return list;
}

/** @param copied computed data, which stands in the place of `members` */
export function buildRecord(
  type: RecordType,
  members: readonly Member[],
  written: WrittenAt,
  scope: Scope,
  index?: number,
  copied?: Value,
): Step<Value> {
  const { node, unit } = written;
  const origin = originOf(scope.unit, scope.item, index);
  const block = localBlock({ start: node.start, end: node.end, members }, scope, origin);
  placeRecord(block, unit.site(node), index === undefined ? scope.item?.path : `${scope.item?.path ?? ""}[${index}]`);
  scope.charge(applyType(type, { block, origin, span: node }), node);
  const object = copied === undefined ? undefined : entriesOf(copied);
  if (object) copyInto(block, object, scope, { written, origin, order: [0] });
  return scope.host.build(block, scope);
}
