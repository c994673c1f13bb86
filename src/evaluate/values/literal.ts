/** The fast path for data that has only literals. */
import type { Block } from "../../resolve/block.js";
import { isWordLike } from "../../resolve/words.js";
import type { Entry, Expression, ListNode, Member, ObjectNode } from "../../syntax/ast.js";
import type { Dict, Value } from "./value.js";

/** Called for each object whose keys are all written out in a file, with the entries or the block that gave it. */
export type ObjectListener = (object: Dict, from: readonly Entry[] | Block) => void;

/** `key: value`, with a key that is written out, and no `$`, type or `override`. */
export type PlainEntry = Entry & { readonly key: string };

export function isPlainEntry(member: Member): member is PlainEntry {
  return (
    member.kind === "Entry" && typeof member.key === "string" && !member.variable && !member.type && !member.amends
  );
}

/** The value of plain data, straight from the syntax tree. Undefined for whatever needs evaluating or may need a warning. */
export function literalValue(node: Expression, onObject?: ObjectListener): Value | undefined {
  switch (node.kind) {
    case "Literal":
      return node.value;
    case "Text":
      return isWordLike(node.value) ? undefined : node.value;
    case "Range":
      return new Map<string, Value>().set("min", node.min).set("max", node.max).set("type", "range");
    case "List":
      return literalList(node, onObject);
    case "Object":
      return literalObject(node, onObject);
    default:
      return undefined;
  }
}

function literalList({ items }: ListNode, onObject: ObjectListener | undefined): Value | undefined {
  const list = Array<Value>(items.length);
  for (let at = 0; at < items.length; at++) {
    const item = items[at] as ListNode["items"][number];
    const value = item.kind === "Spread" ? undefined : literalValue(item, onObject);
    if (value === undefined) return undefined;
    list[at] = value;
  }
  return list;
}

function literalObject({ members }: ObjectNode, onObject: ObjectListener | undefined): Value | undefined {
  const object = new Map<string, Value>();
  for (let at = 0; at < members.length; at++) {
    const member = members[at] as Member;
    const value = isPlainEntry(member) ? literalValue(member.value, onObject) : undefined;
    if (value === undefined) return undefined;
    object.set((member as PlainEntry).key, value);
  }
  if (object.size < members.length) return undefined;
  onObject?.(object, members as Entry[]);
  return object;
}
