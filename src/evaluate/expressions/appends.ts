/** Joins lists, without copying the one that a chain of definitions such as `a: @a + [1]` hands on. */
import { Definition } from "../../resolve/block.js";
import type { Span } from "../../source/source.js";
import type { Expression } from "../../syntax/ast.js";
import { Task } from "../run/task.js";
import type { Scope } from "../scope/scope.js";
import type { List, Value } from "../values/value.js";

/** Keeps the copies that the `steps` limit allows within the memory of a process. */
const ITEMS_IN_A_STEP = 4;

/** Accounts for copying items into a list that then has `length` of them. */
export function chargeCopy(copied: number, length: number, scope: Scope, span: Span): void {
  scope.reserve("listItems", length, span);
  scope.charge(Math.floor(copied / ITEMS_IN_A_STEP), span);
}

export function appendItems(list: Value[], items: List, scope: Scope, span: Span): Value[] {
  chargeCopy(items.length, list.length + items.length, scope, span);
  for (const item of items) list.push(item);
  return list;
}

/**
 * In `a: @a + [1]`, gives the list of the earlier `a` to be extended in place. That is safe if the earlier definition built
 * the list, and this `@a` is all that has read it. Otherwise it gives undefined.
 * Call it once every part of `node` has been evaluated.
 */
export function takeOverridden(list: Value | undefined, node: Expression, scope: Scope): Value[] | undefined {
  // An entry of a compact block overrides nothing.
  const item = scope.compact ? undefined : scope.fullItem;
  if (!(item instanceof Definition) || item.node.value !== node || !isAppend(node)) return undefined;
  const { previous } = item;
  if (previous?.reads !== 1 || !isAppend(previous.node.value) || !Array.isArray(list)) return undefined;
  if (!(previous.state instanceof Task) || previous.state.outcome !== list) return undefined;
  previous.state = undefined;
  return list as Value[];
}

/** `@a + more` or `[...@a, more]`, whose list is always a new one. */
function isAppend(node: Expression): boolean {
  if (node.kind === "Binary")
    return node.rest.length === 1 && node.rest[0]?.operator === "+" && isReference(node.first);
  const first = node.kind === "List" ? node.items[0] : undefined;
  return first?.kind === "Spread" && isReference(first.value);
}

function isReference(node: Expression): boolean {
  if (node.kind !== "Path") return node.kind === "Name";
  return node.head.kind === "Name" && node.steps.every(({ kind }) => kind === "Key");
}
