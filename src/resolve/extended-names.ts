/** Finds the names that a file's `@extend` members mention, which tells which variables are templates. */
import type { Expression, Node } from "../syntax/ast.js";
import { extendedBy } from "../syntax/calls.js";
import { childrenOf } from "../syntax/walk.js";
import type { ParsedFile } from "./files.js";

const found = new WeakMap<ParsedFile, readonly string[]>();

/** The first name of each path that an `@extend` in the file may take as its template. */
export function extendedNames(file: ParsedFile): readonly string[] {
  let names = found.get(file);
  if (!names) found.set(file, (names = file.source.text.includes("@extend") ? search([...file.members]) : []));
  return names;
}

function search(nodes: Node[]): string[] {
  const names: string[] = [];
  for (const node of nodes) {
    const target = node.kind === "Effect" && extendedBy(node.value);
    if (target) names.push(...headsOf(target));
    childrenOf(node).forEach((child) => isLeaf(child) || nodes.push(child));
  }
  return names;
}

/** Most of a file is entries such as `a: 1`, which have nothing inside them. */
function isLeaf(node: Node): boolean {
  const value = node.kind === "Entry" && !node.type && typeof node.key === "string" ? node.value : node;
  return value.kind === "Literal" || value.kind === "Text" || value.kind === "Name";
}

/** The first name of a path, or of each path that a conditional chooses between. */
export function headsOf(node: Expression): string[] {
  if (node.kind === "Conditional") return [...node.arms.map(({ value }) => value), node.otherwise].flatMap(headsOf);
  if (node.kind === "Path") return node.steps.some(({ kind }) => kind === "Call") ? [] : headsOf(node.head);
  return node.kind === "Name" ? [node.name] : [];
}
