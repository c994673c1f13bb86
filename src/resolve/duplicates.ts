/** `duplicate-key`: a key that one file defines twice. */
import { warning } from "../source/diagnostic.js";
import type { Node } from "../syntax/ast.js";
import { childrenOf } from "../syntax/walk.js";
import { howToAmend } from "./amending-hints.js";
import type { Definition } from "./block.js";

/** Warns when a file defines a key twice in one body, and the first definition is simply lost. */
export function warnIfDuplicate(definition: Definition): void {
  const earlier = duplicatedBy(definition);
  if (!earlier) return;
  const { path, keySite, block } = definition;
  const isAmending = definition.isBlock && !["Literal", "Text", "Template"].includes(earlier.node.value.kind);
  block.tree.resolver.warn(
    warning("duplicate-key", `\`${path}\` is defined twice, and this definition wins`, keySite, {
      path,
      hint: isAmending ? `${howToAmend(definition)} If replacing is meant, remove the first.` : "Remove one of them.",
      related: [{ ...earlier.keySite, message: "the first definition" }],
    }),
  );
}

/** The definition of the same file that this one makes useless. */
export function duplicatedBy(definition: Definition): Definition | undefined {
  const { unit } = definition.origin;
  if (!isUnconditional(definition) || unit.file.data) return undefined;
  let earlier = definition.previous;
  if (earlier?.amends && earlier.isBlock && definition.isBlock) return;
  while (earlier && !(earlier.origin.unit === unit && isUnconditional(earlier))) earlier = earlier.previous;
  if (!earlier || (earlier.isBlock && definition.isBlock) || mentions(definition.node.value, definition.slot.key))
    return undefined;
  return earlier;
}

function isUnconditional({ role, origin, amends }: Definition): boolean {
  return role !== "copy" && !origin.inBranch && !amends;
}

function mentions(node: Node, key: string): boolean {
  if (node.kind === "Name") return node.name === key;
  if (node.kind === "Text") return node.value === key;
  if (node.kind === "DollarName") return node.name === key || node.keys.includes(key);
  if (node.kind !== "Path") return childrenOf(node).some((child) => mentions(child, key));
  const { steps } = node;
  const isKey = steps.some((step, at) => step.kind === "Key" && step.key === key && steps[at + 1]?.kind !== "Call");
  const isCalled = node.head.kind === "Name" && steps[0]?.kind === "Call";
  return (
    isKey ||
    childrenOf(node)
      .slice(isCalled ? 1 : 0)
      .some((child) => mentions(child, key))
  );
}
