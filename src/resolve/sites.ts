/** Finds where a nested value is written, for diagnostics. */
import type { Site } from "../source/source.js";
import type { Expression } from "../syntax/ast.js";
import type { Block, Definition } from "./block.js";
import { bodyOf } from "./gather.js";
import { findKey } from "./names.js";

/** Where the value at some keys below an entry is written, or the nearest thing around it that is. */
export function siteBelow(entry: Definition, [key, ...rest]: readonly (string | number)[]): Site {
  if (!entry.isBlock)
    return entry.origin.unit.site(nodeBelow(entry.node.value, key === undefined ? [] : [key, ...rest]));
  const inner = key === undefined ? undefined : findKey(bodyOf(entry), String(key), undefined, false);
  return inner ? siteBelow(inner, rest) : entry.keySite;
}

export function nodeBelow(node: Expression, [key, ...rest]: readonly (string | number)[]): Expression {
  let inner: Expression | undefined;
  if (key !== undefined && node.kind === "List" && node.items.every((item) => item.kind !== "Spread")) {
    inner = node.items.at(Number(key));
  } else if (node.kind === "Object") {
    const entry = node.members.findLast((member) => member.kind === "Entry" && member.key === key);
    if (entry?.kind === "Entry") inner = entry.value;
  }
  return inner ? nodeBelow(inner, rest) : node;
}

/** The innermost entry on a path, and the keys that remain. A first key of `$name` is a variable. */
export function findEntryAt(
  block: Block,
  [key = "", ...rest]: readonly string[],
): { entry: Definition; rest: string[] } | undefined {
  const entry = block.keys.get(key)?.last ?? block.variables?.get(key.replace(/^\$/, ""))?.last;
  return entry && ((entry.isBlock && rest.length > 0 && findEntryAt(bodyOf(entry), rest)) || { entry, rest });
}
