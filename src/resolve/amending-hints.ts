/** Builds the hints that show how to change part of a value, for warnings about an override that replaces all of it. */
import type { Expression } from "../syntax/ast.js";
import { Definition } from "./block.js";

/** How to write a block so that it changes the computed value before it, and keeps the rest. */
export function howToAmend(block: Definition): string {
  const { node, origin, slot } = block;
  const path = writtenPath(block);
  const inner = pathInside(node.value);
  if (/^\.-?\d+(?:\.|$)/.test(inner))
    return `To change one item, write \`override ${path}${inner.replace(/^\.(-?\d+)/, "[$1]")}: …\`.`;
  if (origin.unit.file.identity === "values") return `To change a key, give its whole path: \`${path}${inner}\`.`;
  if (isInData(block)) return `To merge them, write the earlier value as \`${slot.key} { @extend(…) }\`.`;
  const extension = `@extend(${slot.variable ? "$" : "@"}${slot.key})`;
  return `To change a key, write \`override ${path}${inner}: …\`. To add keys, write \`${path} { ${extension}, … }\`.`;
}

/**
 * The key as its author wrote it, with any dotted keys before it. An `override` in the same place would use this path.
 */
export function writtenPath(definition: Definition): string {
  const { slot, origin, path } = definition;
  if (isInData(definition)) return path;
  const key = slot.variable ? `$${slot.key}` : slot.key;
  const outer = origin.parent instanceof Definition ? origin.parent : undefined;
  const isDotted = outer?.node.value.kind === "Object" && outer.node.value.style === "dotted";
  return isDotted ? `${writtenPath(outer)}.${key}` : key;
}

/** True for a definition from a data file, such as JSON or YAML. */
export function isInData({ origin }: Definition): boolean {
  return origin.unit.file.data !== undefined;
}

/** `.a.b` for a block that starts with `a { b: … }`. */
function pathInside(value: Expression | undefined): string {
  const first = value?.kind === "Object" ? value.members[0] : undefined;
  return first?.kind === "Entry" && typeof first.key === "string" ? `.${first.key}${pathInside(first.value)}` : "";
}
