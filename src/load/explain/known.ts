/** Reads the values of entries after an evaluation. Nothing here evaluates. */
import { Task } from "../../evaluate/run/task.js";
import { literalValue } from "../../evaluate/values/literal.js";
import type { Value } from "../../evaluate/values/value.js";
import type { Definition } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";

/** Undefined if it was not evaluated, or failed. */
export function knownValue(definition: Definition): Value | undefined {
  const { state, role, node } = definition;
  if (state instanceof Task && state.finished) return state.failed ? undefined : (state.outcome as Value);
  if (state !== undefined && !(state instanceof Task)) return state as Value;
  if (role === "copy") return definition.copied as Value;
  if (!definition.isBlock || definition !== definition.slot.last) return literalValue(node.value);
  const object = new Map<string, Value>();
  for (const entry of finalEntriesOf(definition)) {
    const value = knownValue(entry);
    if (value !== undefined) object.set(entry.slot.key, value);
  }
  return object;
}

export function finalEntriesOf(block: Definition): Definition[] {
  return [...bodyOf(block).orderedSlots()].flatMap(({ last }) => (last && last.role !== "request" ? last : []));
}
