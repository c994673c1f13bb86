/**
 * Most entries are arithmetic, text or a choice over values that are at hand, and most blocks hold nothing else. They
 * are worked out here, with no task. Whatever would wait, warn or fail is left undone, for the long way to take up.
 */
import { Definition } from "../resolve/block.js";
import { bodyOf } from "../resolve/gather.js";
import { Fault } from "../source/fault.js";
import type { Binary, Expression, Template } from "../syntax/ast.js";
import { applyOperator } from "./arithmetic.js";
import { NO_STEPS, valueAtHand } from "./at-hand.js";
import { plainValue } from "./entries.js";
import { scopeOf } from "./progress.js";
import type { Activation } from "./run.js";
import type { Scope } from "./scope.js";
import { noteStatus } from "./statuses.js";
import { Task } from "./task.js";
import type { Value } from "./value.js";

type Simple = string | number | bigint | boolean;

/** True if the entry has its value afterwards. The block that holds it must be settled. */
export function workAhead(entry: Definition, asker: Activation): boolean {
  if (entry.state !== undefined) return !(entry.state instanceof Task);
  if (entry.role !== "entry" || entry.slot.constraints || asker.deciding || asker.run.host.trace) return false;
  const plain = plainValue(entry);
  entry.state = plain !== undefined ? plain : entry.isBlock ? blockAhead(entry, asker) : entryAhead(entry, asker);
  return entry.state !== undefined;
}

function blockAhead(entry: Definition, asker: Activation): Value | undefined {
  if (entry.previous) return undefined;
  const { pending, faults, items, keys, isShuffled } = bodyOf(entry);
  if (pending.length > 0 || faults.length > 0 || isShuffled) return undefined;
  for (const item of items) {
    if (!(item instanceof Definition) || item.slot.first !== item.slot.last || !workAhead(item, asker))
      return undefined;
  }
  const object = new Map<string, Value>();
  for (const slot of keys.values()) {
    slot.read = "whole";
    object.set(slot.key, slot.first.state as Value);
    if (slot.key === "status") noteStatus(object, slot.first.node.value);
  }
  return object;
}

function entryAhead(entry: Definition, asker: Activation): Simple | undefined {
  try {
    return simpleValue(entry.node.value, scopeOf(entry, asker));
  } catch (thrown) {
    if (thrown instanceof Fault || thrown instanceof RangeError) return undefined;
    throw thrown;
  }
}

/** Null, secrets, lists and objects have rules of their own. */
function simple(value: Value | undefined): Simple | undefined {
  return typeof value === "object" ? undefined : value;
}

function simpleValue(node: Expression, scope: Scope): Simple | undefined {
  scope.charge(1, node);
  switch (node.kind) {
    case "Literal":
      return simple(node.value);
    case "Name":
      return simple(valueAtHand(node, NO_STEPS, scope, true));
    case "Path":
      return node.head.kind === "Name" ? simple(valueAtHand(node.head, node.steps, scope, true)) : undefined;
    case "Template":
      return interpolated(node, scope);
    case "Binary":
      return calculated(node, scope);
    case "Conditional":
      for (const { test, value } of node.arms) {
        const holds = simpleValue(test, scope);
        if (holds === undefined) return undefined;
        if (holds) return simpleValue(value, scope);
      }
      return simpleValue(node.otherwise, scope);
    default:
      return undefined;
  }
}

function interpolated(node: Template, scope: Scope): string | undefined {
  let text = "";
  for (const part of node.parts) {
    const value = typeof part === "string" ? part : part.kind === "DollarName" ? undefined : simpleValue(part, scope);
    if (value === undefined) return undefined;
    text += String(value);
    scope.reserve("stringSize", text.length, node);
  }
  return text;
}

function calculated(node: Binary, scope: Scope): Simple | undefined {
  let left = simpleValue(node.first, scope);
  for (const { operator, operand } of node.rest) {
    if (left === undefined || operator === "&&" || operator === "||" || operator === "??") return undefined;
    const right = simpleValue(operand, scope);
    left = right === undefined ? undefined : simple(applyOperator(operator, left, right, scope, node));
  }
  return left;
}
