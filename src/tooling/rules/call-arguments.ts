/** Helpers for rules that run a part of an operator on the arguments that are known. */
import { OperatorCall } from "../../evaluate/calls/call.js";
import type { Call } from "../../evaluate/host/operator.js";
import { spansOf } from "../../evaluate/host/signature.js";
import type { Value } from "../../evaluate/values/value.js";
import type { Block } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { findKey } from "../../resolve/names.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { Expression } from "../../syntax/ast.js";
import type { CallFact, Facts } from "../analysis/facts.js";
import { findLocal } from "../analysis/walk.js";

/** Builds the `Call` that the operator would get, so that a fault has the same words and position as in a load. */
export function callOf(facts: Facts, { operator, point, span, match }: CallFact): Call {
  const call = new OperatorCall(operator, facts.scopeAt(point), span, undefined);
  if (!(match instanceof Fault)) call.spans = spansOf(match);
  return call;
}

/** The calls that stand before a method of `@Query` in its chain, starting with `@Query` itself. */
export function chainBefore({ calls }: Facts, { point, span }: CallFact): CallFact[] {
  return calls.filter(
    (each) =>
      each.span.start === span.start &&
      each.span.end < span.end &&
      each.point.unit === point.unit &&
      each.operator.name.startsWith("Query"),
  );
}

export function argumentsFor({ match }: CallFact, parameter: string): Expression[] {
  return match instanceof Fault ? [] : match.flatMap(([{ name }, node]) => (name === parameter ? node : []));
}

export function argumentFor(
  fact: CallFact,
  parameter: string,
): { node: Expression; value: Value | undefined } | undefined {
  const [node] = argumentsFor(fact, parameter);
  return node && { node, value: fact.values.get(node)?.value };
}

/** The text and site of an argument that is a string literal, or that names an entry which is one in every load. */
export function literalText(
  { structure }: Facts,
  { point }: CallFact,
  node: Expression,
): { text: string; site: Site } | undefined {
  if (node.kind === "Literal")
    return typeof node.value === "string" ? { text: node.value, site: point.unit.site(node) } : undefined;
  const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
  if (head.kind !== "Name" || findLocal(point, head.name) || point.abstract) return undefined;
  let entry;
  for (let block: Block | undefined = point.block; block && !entry; block = block.parent) {
    entry = findKey(block, head.name, point.item, steps.length > 0, head.sigil === "$");
    if (!entry && structure.isOpen(block)) return undefined;
  }
  for (const step of steps) {
    if (!entry?.isBlock || step.kind !== "Key" || !structure.isCertain(entry)) return undefined;
    entry = findKey(bodyOf(entry), step.key, undefined, true);
  }
  const value = entry && structure.isCertain(entry) && !entry.slot.constraints ? entry.node.value : undefined;
  return entry && value?.kind === "Literal" && typeof value.value === "string"
    ? { text: value.value, site: entry.valueSite }
    : undefined;
}
