/**
 * `o { ...@o, k: 1 }` merges with the `o` before it, and also copies that block's finished values. In a chain of such
 * blocks most of the copying changes nothing, and leaving it out keeps the work from growing with the square.
 */
import type { Member } from "../syntax/ast.js";
import { calleeOf } from "../syntax/calls.js";
import { Definition, type Item } from "./block.js";

/** True if the block's first member spreads the key's own name. The caller must know that nothing nearer has that name. */
function startsWithItself({ node: { value }, slot, previous, amends }: Definition): boolean {
  const first = value.kind === "Object" ? value.members[0] : undefined;
  if (first?.kind !== "Spread" || first.value.kind !== "Name" || !previous?.isBlock || amends) return false;
  return first.value.name === slot.key && (first.value.sigil === "$") === slot.variable;
}

/** True if the block before it has made the same copies, and has added only literals since. */
export function copiesNothingNew(part: Definition): boolean {
  const { previous } = part;
  return (
    startsWithItself(part) && !!previous && startsWithItself(previous) && afterSpread(previous).every(isLiteralEntry)
  );
}

/** The block that a spread names, if `copiesNothingNew` holds for that spread. */
export function repeatedBy({ node, block, origin: { parent } }: Item): Definition | undefined {
  if (!(parent instanceof Definition) || parent.slot !== block.owner || parent.node.value.kind !== "Object")
    return undefined;
  return parent.node.value.members[0] === node && copiesNothingNew(parent) ? parent.previous : undefined;
}

/** True if a spread of the finished block carries all that this part gives: it has no variable, type, rule or effect. */
export function givesOnlyValues(part: Definition): boolean {
  const { resolver } = part.block.tree;
  const givesValue = (member: Member): boolean =>
    isNamedOtherwise(member, part) &&
    member.kind === "Entry" &&
    !member.variable &&
    !member.type &&
    !member.amends &&
    !resolver.isRule(calleeOf(member.value)?.name ?? "");
  return startsWithItself(part) && afterSpread(part).every(givesValue);
}

/** False if the member may give the block a key with the block's own name, which `...@name` would then mean. */
export function isNamedOtherwise(member: Member, { slot }: Definition): boolean {
  return member.kind === "Entry" && typeof member.key === "string" && member.key !== slot.key;
}

function afterSpread({ node: { value } }: Definition): Member[] {
  return value.kind === "Object" ? value.members.slice(1) : [];
}

function isLiteralEntry(member: Member): boolean {
  if (member.kind !== "Entry" || typeof member.key !== "string" || member.amends) return false;
  const { value } = member;
  return value.kind === "Literal" || (value.kind === "List" && value.items.every(({ kind }) => kind === "Literal"));
}
