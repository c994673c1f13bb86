import type { FileNode } from "../../syntax/ast.js";

/** True when two files differ only in positions, and in blanks at the ends of their comments. */
export function isSameFile(a: FileNode, b: FileNode): boolean {
  const comments = (file: FileNode): string[] => file.comments.map(({ text }) => text.trimEnd());
  return isSameSyntax(a.members, b.members) && isSameSyntax(comments(a), comments(b));
}

/** True when two parts of a syntax tree differ only in positions. */
export function isSameSyntax(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return Object.is(a, b);
  if (Array.isArray(a))
    return Array.isArray(b) && a.length === b.length && a.every((item, index) => isSameSyntax(item, b[index]));
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => isPosition(key) || isSameSyntax(Reflect.get(a, key), Reflect.get(b, key)))
  );
}

function isPosition(key: string): boolean {
  return key === "start" || key === "end" || key === "keyEnd" || key === "nameEnd";
}
