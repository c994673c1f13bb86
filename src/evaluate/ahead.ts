/**
 * Most entries are arithmetic, text or a choice over values that are at hand, and most blocks hold nothing else. They
 * are worked out here, with no block or task. Whatever would wait, warn or fail is left for the long way to take up.
 */
import type { Definition } from "../resolve/block.js";
import { findHeld } from "../resolve/meanings.js";
import { Fault } from "../source/fault.js";
import type { Binary, Expression, Member, Name, ObjectNode, PathStep, Template } from "../syntax/ast.js";
import { applyOperator } from "./arithmetic.js";
import { NO_STEPS, valueAtHand } from "./at-hand.js";
import { literalValue } from "./literal.js";
import { scopeOf } from "./progress.js";
import type { Activation } from "./run.js";
import type { Scope } from "./scope.js";
import { noteStatus } from "./statuses.js";
import { Task } from "./task.js";
import type { Value } from "./value.js";

/** Null, secrets, lists and objects have rules of their own. */
type Simple = string | number | bigint | boolean;

/** A block that is being worked out, with the entries that it has so far. */
interface Level {
  readonly members: readonly Member[];
  readonly object: ReadonlyMap<string, Value>;
  readonly outer: Level | undefined;
}

/** A name is compared with each key of the blocks around it, so a larger block is better off with an index. */
const MOST_MEMBERS = 64;

/** True if the entry has its value afterwards. It must be the only definition of its key, in a settled block. */
export function workAhead(entry: Definition, asker: Activation): boolean {
  if (entry.state !== undefined) return !(entry.state instanceof Task);
  const { role, slot, origin, node } = entry;
  if (role !== "entry" || slot.constraints || origin.settingsDepth > 0 || entry.amends) return false;
  if (asker.deciding || asker.run.host.trace) return false;
  try {
    entry.state = wholeValue(node.value, scopeOf(entry, asker), undefined);
  } catch (thrown) {
    if (!(thrown instanceof Fault || thrown instanceof RangeError)) throw thrown;
  }
  return entry.state !== undefined;
}

function wholeValue(node: Expression, scope: Scope, level: Level | undefined): Value | undefined {
  if (node.kind === "Object" && node.members.length <= MOST_MEMBERS) return objectValue(node, scope, level);
  const plain = literalValue(node);
  return plain === undefined ? simpleValue(node, scope, level) : plain;
}

function objectValue({ members }: ObjectNode, scope: Scope, outer: Level | undefined): Value | undefined {
  const object = new Map<string, Value>();
  const level = { members, object, outer };
  for (const member of members) {
    if (member.kind !== "Entry" || typeof member.key !== "string" || member.variable || member.type) return undefined;
    if (member.amends) return undefined;
    const value = wholeValue(member.value, scope, level);
    if (value === undefined) return undefined;
    object.set(member.key, value);
    if (member.key === "status") noteStatus(object, member.value);
  }
  return object.size === members.length ? object : undefined;
}

function simpleValue(node: Expression, scope: Scope, level: Level | undefined): Simple | undefined {
  scope.charge(1, node);
  switch (node.kind) {
    case "Literal":
      return simple(node.value);
    case "Name":
      return referenced(node, NO_STEPS, scope, level);
    case "Path":
      return node.head.kind === "Name" ? referenced(node.head, node.steps, scope, level) : undefined;
    case "Template":
      return interpolated(node, scope, level);
    case "Binary":
      return calculated(node, scope, level);
    case "Conditional":
      for (const { test, value } of node.arms) {
        const holds = simpleValue(test, scope, level);
        if (holds === undefined) return undefined;
        if (holds) return simpleValue(value, scope, level);
      }
      return simpleValue(node.otherwise, scope, level);
    default:
      return undefined;
  }
}

function simple(value: Value | undefined): Simple | undefined {
  return typeof value === "object" ? undefined : value;
}

/** A key of the blocks being worked out counts only as a whole, and once it has its value. */
function referenced(head: Name, steps: readonly PathStep[], scope: Scope, from: Level | undefined): Simple | undefined {
  for (let level = from; level; level = level.outer) {
    const own = level.object.get(head.name);
    if (own !== undefined)
      return steps.length === 0 && head.sigil !== "$" && findHeld<Value>(scope, head) === undefined
        ? simple(own)
        : undefined;
    for (let at = level.object.size; at < level.members.length; at++) {
      const later = level.members[at];
      if (later?.kind === "Entry" && later.key === head.name) return undefined;
    }
  }
  return simple(valueAtHand(head, steps, scope, true));
}

function interpolated(node: Template, scope: Scope, level: Level | undefined): string | undefined {
  let text = "";
  for (const part of node.parts) {
    const isText = typeof part === "string";
    const value = isText ? part : part.kind === "DollarName" ? undefined : simpleValue(part, scope, level);
    if (value === undefined) return undefined;
    text += String(value);
    scope.reserve("stringSize", text.length, node);
  }
  return text;
}

function calculated(node: Binary, scope: Scope, level: Level | undefined): Simple | undefined {
  let left = simpleValue(node.first, scope, level);
  for (const { operator, operand } of node.rest) {
    if (left === undefined || operator === "&&" || operator === "||" || operator === "??") return undefined;
    const right = simpleValue(operand, scope, level);
    left = right === undefined ? undefined : simple(applyOperator(operator, left, right, scope, node));
  }
  return left;
}
