/**
 * `no-effect`: a function looks as if it returns its entries as an object, but a branch, a loop or a call in it
 * prevents that.
 */
import { type Diagnostic, locate, type Location, warning } from "../../../source/diagnostic.js";
import type { Entry, FunctionNode, Member, Node } from "../../../syntax/ast.js";
import { calleeOf } from "../../../syntax/calls.js";
import { isRoute } from "../../../syntax/directive-names.js";
import { bodiesOf, childrenOf } from "../../../syntax/walk.js";
import type { Facts } from "../../analysis/facts.js";
import type { ProgramPoint } from "../../analysis/points.js";
import { findLocal } from "../../analysis/walk.js";
import type { CheckRule } from "../rule.js";

/** Calls that are made for what they do, and not for their value. */
const STATEMENT = /^(assert|error|push|print|debug|warn|(log|validate|metrics)(\..+)?)$/;
const CAUSES: Partial<Record<Member["kind"], string>> = {
  If: "this `if`",
  Switch: "this `@switch`",
  Loop: "this loop",
  Try: "this `try`",
};

export const recordFunction: CheckRule = (facts) => Array.from(lostRecords(facts), ({ diagnostic }) => diagnostic);

/** Yields each warning with the locations of all its function's entries, so that they get no second warning. */
export function* lostRecords({
  functions,
  directives,
}: Facts): Generator<{ diagnostic: Diagnostic; entries: Location[] }> {
  const handlers = new Map(directives.map(({ node }) => [node.handler, node.name]));
  for (const { point, node } of functions) {
    const directive = handlers.get(node);
    // Only a route's result matters. Other handlers may drop theirs on purpose.
    if (directive !== undefined && !isRoute(directive)) continue;
    const cause = node.members.find(({ kind }) => kind !== "Entry" && kind !== "Spread");
    const members = flatten(node.members);
    if (!cause || members.some(({ kind }) => kind === "Return") || endsInValue(node.members)) continue;
    const lost = unreadEntry(node, members, point);
    if (!lost) continue;
    const { unit } = point;
    const what = `Because of ${CAUSES[cause.kind] ?? "this call"}, the ${directive ? "handler" : "function"}`;
    const form = directive ? "return { … }" : "=> ({ … })";
    const diagnostic = warning("no-effect", `${what} does not give its entries as an object`, unit.site(cause), {
      path: point.item?.path,
      hint: `To give an object, write \`${form}\`. To give nothing, end with \`return null\`.`,
      related: [{ ...unit.site({ start: lost.start, end: lost.keyEnd }), message: "a local that nothing reads" }],
    });
    const entries = members.flatMap((member) => (member.kind === "Entry" ? locate(unit.site(member)) : []));
    yield { diagnostic, entries };
  }
}

function flatten(members: readonly Member[]): Member[] {
  return members.flatMap((member) => [member, ...flatten(bodiesOf(member).flat())]);
}

function endsInValue(members: readonly Member[]): boolean {
  const last = members.at(-1);
  if (last?.kind === "Effect") return !STATEMENT.test(calleeOf(last.value)?.name ?? "");
  return last !== undefined && last.kind !== "Loop" && bodiesOf(last).some(endsInValue);
}

/**
 * An entry that nothing reads, and so was meant as a key of the result. One that calls something may be there for the
 * effect.
 */
function unreadEntry(node: FunctionNode, members: readonly Member[], around: ProgramPoint): Entry | undefined {
  const lastRead = new Map<string, number>();
  const nodes: Node[] = [node];
  for (const each of nodes) {
    const name = each.kind === "Name" || each.kind === "DollarName" ? each.name : undefined;
    if (name !== undefined) lastRead.set(name, Math.max(each.start, lastRead.get(name) ?? 0));
    for (const child of childrenOf(each)) nodes.push(child);
  }
  return members.find((member): member is Entry => {
    if (member.kind !== "Entry" || member.variable || member.operator === "+=") return false;
    const { key, value, operator, end } = member;
    if (typeof key !== "string") return true;
    const mayChangeOuter = operator === "=" || (value.kind === "Object" && value.style === "dotted");
    if (mayChangeOuter && findLocal(around, key)) return false;
    const isCall = value.kind === "Path" && value.steps.some(({ kind }) => kind === "Call");
    return (!isCall || /^env\b/.test(calleeOf(value)?.name ?? "")) && (lastRead.get(key) ?? 0) < end;
  });
}
