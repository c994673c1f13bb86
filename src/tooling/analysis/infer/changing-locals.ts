/** Finds the locals whose value cannot be told by reading a function once from top to bottom. */
import type { Entry, FunctionNode, Member, Node } from "../../../syntax/ast.js";
import { calleeOf } from "../../../syntax/calls.js";
import { bodiesOf, childrenOf } from "../../../syntax/walk.js";

const found = new WeakMap<FunctionNode, ReadonlySet<string>>();

/** The names that a loop, an inner function, `@push` or `a.b = …` changes. */
export function changingLocals(node: FunctionNode): ReadonlySet<string> {
  const known = found.get(node);
  if (known) return known;
  const names = new Set<string>();
  const addAssigned = (members: readonly Member[], isRepeated: boolean, isInner: boolean): void => {
    for (const member of members) {
      addAssigned(bodiesOf(member).flat(), isRepeated || member.kind === "Loop", isInner);
      if (member.kind !== "Entry" || typeof member.key !== "string") continue;
      if (isDotted(member) || (isInner ? member.operator.endsWith("=") : isRepeated)) names.add(member.key);
    }
  };
  const nodes: Node[] = [node];
  for (const each of nodes) {
    if (each.kind === "Function") addAssigned(each.members, false, each !== node);
    const callee = each.kind === "Path" ? calleeOf(each) : undefined;
    const list = callee?.name === "push" ? callee.args[0]?.value : undefined;
    const head = list?.kind === "Path" ? list.head : list;
    if (head?.kind === "Name") names.add(head.name);
    for (const child of childrenOf(each)) nodes.push(child);
  }
  found.set(node, names);
  return names;
}

function isDotted({ value }: Entry): boolean {
  return value.kind === "Object" && value.style === "dotted";
}
