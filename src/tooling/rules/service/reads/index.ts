/** Collects the handlers' reads of `@request`, `@params`, `@args` and similar names, and checks each one. */
import type { Diagnostic } from "../../../../source/diagnostic.js";
import type { Source } from "../../../../source/source.js";
import type { Expression, FunctionNode, Node } from "../../../../syntax/ast.js";
import { nodesIn } from "../../../../syntax/walk.js";
import type { HandlerCode } from "../handlers.js";
import type { ServiceOutline } from "../outline.js";
import { comparedTexts, impossibleComparison } from "./comparisons.js";
import { type HandlerRead, ReadContext } from "./context.js";
import { missingKey } from "./keys.js";
import { missingName } from "./names.js";

export function* judgeReads(outline: ServiceOutline): Generator<Diagnostic> {
  const { service, handlers } = outline;
  const reads = new Map<Expression, HandlerRead>();
  for (const { point, node, isGuarded, mayBeEntry } of service.facts.handlerReads) {
    const head = node.kind === "Path" ? node.head : node;
    const { source } = point.unit;
    if (head.kind === "Name" && point.block.tree === service.tree)
      reads.set(node, {
        name: head.name,
        node,
        source,
        handlers: handlers.at(source, node),
        isGuarded: isGuarded || point.caught,
        mayBeEntry,
      });
  }
  for (const [written, own] of handlers.named)
    for (const read of readsOfParameter(written, own.source, own.handlers)) reads.set(read.node, read);
  const compared = comparedTexts(outline);
  const context = new ReadContext(outline);
  for (const read of reads.values()) {
    const absence = missingName(context, read);
    if (absence && !read.mayBeEntry) yield absence;
    // The file may have an entry of this name. Skip the read unless it surely means the handler's name.
    if (absence || (read.mayBeEntry && (!read.handlers || read.name === "auth"))) continue;
    const text = compared.get(read.node);
    const problem = missingKey(context, read) ?? (text && impossibleComparison(context, read, text));
    if (problem) yield problem;
  }
}

function readsOfParameter(written: FunctionNode, source: Source, handlers: readonly HandlerCode[]): HandlerRead[] {
  const [first] = written.params;
  const [handlerKind, other] = new Set(handlers.map((each) => each.handlerKind));
  if (!first || other || handlerKind === "job") return [];
  const nodes = nodesIn(written).slice(1);
  const binds = (node: Node): boolean => {
    if (node.kind === "Function") return node.params.some(({ name }) => name === first.name);
    if (node.kind === "Loop" || node.kind === "Generator") return [node.key?.name, node.item.name].includes(first.name);
    return node.kind === "Entry" ? node.key === first.name : node.kind === "Try" && node.error?.name === first.name;
  };
  if (nodes.some(binds)) return [];
  const name = handlerKind === "command" ? "args" : "request";
  return nodes.flatMap((node) =>
    node.kind === "Path" && node.head.kind === "Name" && node.head.name === first.name
      ? { name, node, source, handlers, isGuarded: true, mayBeEntry: false }
      : [],
  );
}
