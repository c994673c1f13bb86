import type { Node } from "../syntax/ast.js";
import { childrenOf } from "../syntax/walk.js";

const found = new WeakMap<object, ReadonlySet<string>>();

/** The names that the references in some code start with. `@self.key` counts as `key`. */
export function namesUsedIn(code: Node | readonly Node[]): ReadonlySet<string> {
  const known = found.get(code);
  if (known) return known;
  const names = new Set<string>();
  const nodes = [code].flat();
  for (const node of nodes) {
    if (node.kind === "Name" || node.kind === "DollarName") names.add(node.name);
    if (node.kind === "Path" && node.head.kind === "Name" && node.head.name === "self") {
      if (node.steps[0]?.kind === "Key") names.add(node.steps[0].key);
    }
    for (const child of childrenOf(node)) nodes.push(child);
  }
  found.set(code, names);
  return names;
}
