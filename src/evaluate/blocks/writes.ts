/** Tells from the text whether evaluating something may write. */
import { type Block, Definition } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { findName, NO_WAITING } from "../../resolve/names.js";
import type { FunctionNode, Node, Path } from "../../syntax/ast.js";
import { type Callee, calleeOf, stringLiteral } from "../../syntax/calls.js";
import { childrenOf } from "../../syntax/walk.js";
import type { Registry } from "../host/registry.js";

/** Follows the file's functions that are called or passed by name. Defining a function writes nothing. */
export function mayWrite(root: Node, from: Block, operators: Registry): boolean {
  const pending: [Node, Block][] = [[root, from]];
  const followed = new Set<Node>();
  for (let next; (next = pending.pop());) {
    const [node, block] = next;
    if (node.kind === "Entry" && node.value.kind === "Function") continue;
    if (node.kind === "Path") {
      const callee = calleeOf(node);
      if (callsWriter(node, callee, operators)) return true;
      const named = [callee?.name, ...(callee?.args ?? []).map(({ value }) => value.kind === "Name" && value.name)];
      for (const name of named) {
        const found = name ? functionNamed(name, block) : undefined;
        if (found && followed.size < followed.add(found[0]).size) pending.push(found);
      }
    }
    for (const child of childrenOf(node)) if (child.kind !== "Literal") pending.push([child, block]);
  }
  return false;
}

function callsWriter({ steps }: Path, callee: Callee | undefined, operators: Registry): boolean {
  const operator = callee && operators.find(callee.name);
  const firstMethod = callee && operator ? callee.index : 0;
  return (
    operator?.io === "writes" ||
    operator?.readsOnlyWith?.test(stringLiteral(callee?.args[0]?.value) ?? "") === false ||
    steps.some(
      (step, at) =>
        at >= firstMethod && step.kind === "Key" && steps[at + 1]?.kind === "Call" && operators.mayWrite(step.key),
    )
  );
}

function functionNamed(path: string, from: Block): [FunctionNode, Block] | undefined {
  const [name = "", ...keys] = path.split(".");
  const found = findName(from, { name, sigil: "", key: keys[0] }, NO_WAITING);
  let entry = found instanceof Definition ? found : undefined;
  for (const key of keys) entry = entry?.isBlock ? bodyOf(entry).keys.get(key)?.last : undefined;
  return entry?.node.value.kind === "Function" ? [entry.node.value, entry.block] : undefined;
}
