/** Symbols and folding, which need only the syntax tree of one file. */
import { type DocumentSymbol, type FoldingRange, SymbolKind } from "vscode-languageserver";
import type { Source } from "../../source/source.js";
import type { Expression, FileNode, Node } from "../../syntax/ast.js";
import { bodiesOf, childrenOf } from "../../syntax/walk.js";
import { rangeOf } from "./positions.js";

const KINDS: Partial<Record<Expression["kind"], SymbolKind>> = {
  Object: SymbolKind.Namespace,
  Function: SymbolKind.Function,
  List: SymbolKind.Array,
  Selection: SymbolKind.Array,
};

export function symbolsOf(source: Source, node: Node): DocumentSymbol[] {
  const inside = (): DocumentSymbol[] => childrenOf(node).flatMap((child) => symbolsOf(source, child));
  const symbol = (name: string, kind: SymbolKind, nameEnd: number): DocumentSymbol => ({
    // Editors refuse a symbol whose name is blank.
    name: name.trim() ? name : JSON.stringify(name),
    kind,
    range: rangeOf(source, { start: node.start, end: Math.max(node.end, nameEnd) }),
    selectionRange: rangeOf(source, { start: node.start, end: nameEnd }),
    children: inside(),
  });
  if (node.kind === "Directive") {
    const name = [`#${node.name}`, ...node.args.map((argument) => source.slice(argument))].join(" ");
    return [symbol(name, SymbolKind.Module, node.nameEnd)];
  }
  if (node.kind !== "Entry") return inside();
  const key = typeof node.key === "string" ? node.key : source.slice(node.key);
  if (node.value.kind === "Type")
    return [symbol(key, node.value.type.name === "record" ? SymbolKind.Struct : SymbolKind.Enum, node.keyEnd)];
  const kind = KINDS[node.value.kind] ?? (node.variable ? SymbolKind.Variable : SymbolKind.Property);
  return [symbol(node.variable ? `$${key}` : key, kind, node.keyEnd)];
}

/** The folding ranges. At most one starts on a line, and a closing bracket stays visible. */
export function foldsOf(source: Source, ast: FileNode): FoldingRange[] {
  const folds = new Map<number, FoldingRange>();
  const lineOf = (offset: number): number => source.position(offset).line - 1;
  const add = (startLine: number, endLine: number, kind?: "comment"): void => {
    if (endLine > startLine && !folds.has(startLine))
      folds.set(startLine, { startLine, endLine, ...(kind && { kind }) });
  };
  const visit = (node: Node): void => {
    const first = lineOf(node.start);
    let last = lineOf(node.end);
    if (first === last) return;
    while (last > first && !source.line(last + 1).trim()) last--;
    if (node.kind === "If" || node.kind === "Try") {
      for (const body of bodiesOf(node)) {
        if (body[0]) add(Math.max(first, lineOf(body[0].start) - 1), lineOf((body.at(-1) ?? body[0]).end));
      }
    } else if (node.kind !== "File" && !(node.kind === "Object" && node.style !== "braces")) {
      const isSection = node.kind === "Entry" && node.value.kind === "Object" && node.value.style === "section";
      add(first, !isSection && /^\s*[)\]}<]/.test(source.line(last + 1)) ? last - 1 : last);
    }
    childrenOf(node).forEach(visit);
  };
  visit(ast);

  let [first, last] = [0, -2];
  for (const comment of ast.comments) {
    const { line, column } = source.position(comment.start);
    if (source.line(line).search(/\S/) !== column - 1) continue;
    if (line - 1 > last + 1) {
      add(first, last, "comment");
      first = line - 1;
    }
    last = lineOf(comment.end);
  }
  add(first, last, "comment");
  return [...folds.values()].sort((a, b) => a.startLine - b.startLine);
}
