import { isWordLike } from "../resolve/words.js";
import type { Expression, ListNode, ObjectNode } from "../syntax/ast.js";
import { noteStatus } from "./statuses.js";
import type { Value } from "./value.js";

/**
 * The value of plain data, straight from the syntax tree, with no blocks or tasks. Undefined for whatever needs
 * evaluating or may need a warning.
 */
export function literalValue(node: Expression): Value | undefined {
  switch (node.kind) {
    case "Literal":
      return node.value;
    case "Text":
      return isWordLike(node.value) ? undefined : node.value;
    case "Range":
      return new Map<string, Value>().set("min", node.min).set("max", node.max).set("type", "range");
    case "List":
      return literalList(node);
    case "Object":
      return literalObject(node);
    default:
      return undefined;
  }
}

function literalList({ items }: ListNode): Value | undefined {
  const list: Value[] = [];
  for (const item of items) {
    const value = item.kind === "Spread" ? undefined : literalValue(item);
    if (value === undefined) return undefined;
    list.push(value);
  }
  // A copy has no spare room.
  return list.slice();
}

function literalObject({ members }: ObjectNode): Value | undefined {
  const object = new Map<string, Value>();
  for (const member of members) {
    if (member.kind !== "Entry" || typeof member.key !== "string" || member.variable || member.type) return undefined;
    if (member.amends) return undefined;
    const value = literalValue(member.value);
    if (value === undefined) return undefined;
    object.set(member.key, value);
    if (member.key === "status" && typeof value === "number") noteStatus(object, member.value);
  }
  return object.size === members.length ? object : undefined;
}
