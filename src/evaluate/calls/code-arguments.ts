/** Where the string in an operator's argument is written, for operators that take code. */
import { type Block, Definition } from "../../resolve/block.js";
import type { Site, Source } from "../../source/source.js";
import type { Expression, Node } from "../../syntax/ast.js";
import { stringLiteral } from "../../syntax/calls.js";
import { childrenOf } from "../../syntax/walk.js";
import type { Call } from "../host/operator.js";
import type { Step } from "../run/task.js";
import { findReferent, follow } from "../scope/referents.js";
import type { Scope } from "../scope/scope.js";
import type { OperatorCall } from "./call.js";
import { LazyArgument } from "./lazy.js";

function argumentOf(call: Call, parameter: string): { node: Expression | undefined; scope: Scope } {
  const { spans, scope } = call as OperatorCall;
  return { node: spans[parameter] as Expression | undefined, scope };
}

/** False when `text`, which came through the argument, may have been built from what a function was given. */
export function* isFixedText(call: Call, parameter: string, text: string): Step<boolean> {
  const { node, scope } = argumentOf(call, parameter);
  if (!call.inFunction) return true;
  return node !== undefined && (literalIn(node, text) !== undefined || (yield* isFixed(node, scope)));
}

function* isFixed(node: Expression, scope: Scope): Step<boolean> {
  if (node.kind === "Conditional") {
    for (const value of [...node.arms.map((arm) => arm.value), node.otherwise]) {
      if (!(yield* isFixed(value, scope))) return false;
    }
    return true;
  }
  if (node.kind !== "Template") {
    return node.kind === "Literal" || (yield* new LazyArgument(node, scope, (value) => value).isLoadTime());
  }
  for (const part of node.parts) {
    if (typeof part === "string") continue;
    const { start, end } = part;
    const value: Expression =
      part.kind === "DollarName" ? { kind: "Name", sigil: "$", name: part.name, start, end } : part;
    if (!(yield* isFixed(value, scope))) return false;
  }
  return true;
}

/** The literal that spells `text`: in the argument, in the entry that it names, or else anywhere in the document. */
export function* siteOfText(call: Call, parameter: string, text: string): Step<Site | undefined> {
  const { node, scope } = argumentOf(call, parameter);
  const near = node && (siteIn(node, call.source, text) ?? (yield* siteInEntry(node, scope, text)));
  if (near) return near;
  const { main, imported } = call.host.trees;
  const blocks = new Set<Block>([scope.block.tree, main, ...imported.values()].flatMap((tree) => tree?.root ?? []));
  for (const block of blocks) {
    for (const item of block.items) {
      const site = siteIn(item.node, item.origin.unit.source, text);
      if (site) return site;
      if (item instanceof Definition && item.slot.body) blocks.add(item.slot.body);
    }
  }
  return undefined;
}

function* siteInEntry(node: Expression, scope: Scope, text: string): Step<Site | undefined> {
  const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
  const keys = steps.flatMap((step) => (step.kind === "Key" ? step.key : []));
  if (head.kind !== "Name" || keys.length < steps.length) return undefined;
  const referent = yield* findReferent(scope, { ...head, key: keys[0] });
  const entry = referent instanceof Definition ? (yield* follow(referent, keys, scope)).entry : undefined;
  return entry && siteIn(entry.node.value, entry.origin.unit.source, text);
}

function siteIn(node: Node, source: Source, text: string): Site | undefined {
  const span = literalIn(node, text);
  return span && { source, span };
}

function literalIn(root: Node, text: string): Node | undefined {
  const nodes = [root];
  for (const node of nodes) {
    if (node.kind === "Literal" && stringLiteral(node) === text) return node;
    for (const child of childrenOf(node)) nodes.push(child);
  }
  return undefined;
}
