/** Walks over the syntax tree that the checks in this folder share. */

import type { Block, Tree } from "../../resolve/block.js";
import type { Unit } from "../../resolve/unit.js";
import type { Node } from "../../syntax/ast.js";
import { nodesIn } from "../../syntax/walk.js";

/** Every node of one of a document's files. */
export interface FileNodes {
  readonly unit: Unit;
  readonly nodes: readonly Node[];
}

export function nodesByFile({ root, directives }: Tree): FileNodes[] {
  const units = new Map([...root.items, ...directives].map(({ origin: { unit } }) => [unit.file, unit]));
  return [...units].map(([{ members }, unit]) => ({ unit, nodes: members.flatMap((member) => nodesIn(member)) }));
}

/** The names that some nodes may refer to. A word without quotes may be a reference too. */
export function referencedNames(nodes: readonly Node[]): Set<string> {
  return new Set(
    nodes.flatMap((node) => {
      if (node.kind === "Name" || node.kind === "DollarName") return node.name;
      if (node.kind === "Text") return node.value.split(/[.[\s]/, 1);
      const [step] = node.kind === "Path" && node.head.kind === "Name" && node.head.name === "self" ? node.steps : [];
      return step?.kind === "Key" ? step.key : [];
    }),
  );
}

/** The nodes of an expression, and of the single values and functions at the top of the document that it names. */
export function nodesReachedFrom(start: Node, root: Block, enters?: (node: Node) => boolean): Node[] {
  const values = new Set([start]);
  const reached: Node[][] = [];
  for (const value of values) {
    const nodes = nodesIn(value, enters);
    reached.push(nodes);
    for (const name of referencedNames(nodes)) {
      const entry = root.keys.get(name)?.last ?? root.variables?.get(name)?.last;
      if (entry && !entry.isBlock) values.add(entry.node.value);
    }
  }
  return reached.flat();
}
