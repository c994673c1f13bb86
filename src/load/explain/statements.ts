/** What the statements of a function's body can do, as far as their text tells. */
import type { Span } from "../../source/source.js";
import type { Entry, Member, Node } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { bodiesOf, childrenOf } from "../../syntax/walk.js";

const written = new WeakMap<Member, ReadonlySet<string>>();
const ANY_NAME = "*";

/** The statements around a span, innermost first. */
export function statementsAround(members: readonly Member[], span: Span): Member[] {
  const member = members.find(({ start, end }) => start <= span.start && span.end <= end);
  return member ? [...statementsAround(bodiesOf(member).flat(), span), member] : [];
}

export function mayReturn(member: Member): boolean {
  return member.kind === "Return" || bodiesOf(member).flat().some(mayReturn);
}

/** True if the statement, or a function written in it, may give the local a value. */
export function mayAssign(statement: Member, name: string): boolean {
  let names = written.get(statement);
  if (!names) written.set(statement, (names = new Set(assignedIn(statement))));
  return names.has(name) || names.has(ANY_NAME);
}

function* assignedIn(statement: Member): Iterable<string> {
  const own = [statement];
  for (const member of own) {
    for (const inner of bodiesOf(member).flat()) own.push(inner);
    if (member.kind === "Spread") yield ANY_NAME;
    if (member.kind === "Entry") yield typeof member.key === "string" ? member.key : ANY_NAME;
  }
  const nodes: Node[] = [statement];
  for (const node of nodes) {
    for (const child of childrenOf(node)) nodes.push(child);
    if (node.kind === "Entry" && typeof node.key === "string" && node.operator !== ":") yield node.key;
    const callee = node.kind === "Path" ? calleeOf(node) : undefined;
    const target = callee?.name === "push" ? callee.args[0]?.value : undefined;
    const head = target?.kind === "Path" ? target.head : target;
    if (head?.kind === "Name") yield head.name;
  }
}

/** For `a.b.c = v`: the keys `b` and `c`, and the entry that holds `v`. Undefined if a key is computed. */
export function assignmentTarget(entry: Entry): { keys: string[]; leaf: Entry } | undefined {
  const keys: string[] = [];
  let leaf = entry;
  while (leaf.value.kind === "Object" && leaf.value.style === "dotted") {
    leaf = leaf.value.members[0] as Entry;
    if (typeof leaf.key !== "string") return undefined;
    keys.push(leaf.key);
  }
  return { keys, leaf };
}
