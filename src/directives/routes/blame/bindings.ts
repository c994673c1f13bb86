/** Finds the assignments, parameters and loop variables that may have given a local its value. */
import type { Scope } from "../../../evaluate/scope/scope.js";
import type { Span } from "../../../source/source.js";
import type { CallStep, Expression, FunctionNode, Member, Name, Node, Path } from "../../../syntax/ast.js";
import { calleeOf } from "../../../syntax/calls.js";
import { bodiesOf, childrenOf } from "../../../syntax/walk.js";

export type Binding = {
  /** Where it is written. */
  readonly at: number;
  /** The name is given another value after the place where it is read. */
  readonly isOverwritten?: boolean;
} & (
  | { readonly kind: "value"; readonly node: Expression; readonly isOnly?: boolean }
  /** An item of `node`, in a loop or a callback. */
  | { readonly kind: "item"; readonly node: Expression }
  | {
      readonly kind: "parameter";
      readonly owner: FunctionNode;
      readonly position: number;
      readonly otherwise: Binding | undefined;
    }
  | { readonly kind: "unknown" }
);

export function spanContains(outer: Span, inner: Span): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

/** The nodes that hold a span, innermost first. */
export function nodesAround(span: Span, scope: Scope): Node[] {
  const around: Node[] = [];
  let nodes: readonly Node[] = scope.unit.file.members;
  // The settings of a directive that has none may cover its handler.
  for (let found; (found = nodes.findLast((node) => spanContains(node, span))); nodes = childrenOf(found))
    around.unshift(found);
  return around;
}

/** The path up to a step. */
export function before(path: Path, step: number): Expression {
  const steps = path.steps.slice(0, step);
  return step <= 0 ? path.head : { ...path, steps, end: steps.at(-1)?.end ?? path.end };
}

/**
 * The bindings that may have set a local, from the latest back to one that surely ran. Empty if the name is not a
 * local.
 */
export function bindingsOf(read: Name, scope: Scope, reached: number): Binding[] {
  const { name } = read;
  const around = nodesAround(read, scope);
  const inFunctions = around.slice(0, around.findLastIndex(({ kind }) => kind === "Function") + 1);
  const found: Binding[] = [];
  let isOverwritten = false;
  const finish = (...last: Binding[]): Binding[] =>
    [...found, ...last].map((each, _, all) => ({ ...each, isOverwritten, isOnly: all.length === 1 }));

  for (const [depth, node] of around.entries()) {
    const inner = around[depth - 1];
    const body = (node.kind === "Function" || node.kind === "Object" ? [node.members] : bodiesOf(node as Member)).find(
      (members) => members.includes(inner as Member),
    );
    for (const member of body && inFunctions.includes(node) ? body.toReversed() : []) {
      const own = assignmentsIn(member, name);
      if (member.end <= read.start) {
        found.push(...own.toReversed());
        if (own.length > 0 && member.kind === "Entry") return finish();
      } else if (node.kind !== "Object") isOverwritten ||= own.length > 0 && member.end <= reached;
    }
    const at = node.start;
    if ((node.kind === "Loop" || node.kind === "Generator") && inner !== node.subject) {
      if (node.item.name === name) return finish({ at, kind: "item", node: node.subject });
      if (node.key?.name === name) return finish({ at, kind: "unknown" });
    } else if (node.kind === "Try" && node.error?.name === name) return finish({ at, kind: "unknown" });
    else if (node.kind === "Function") {
      const position = node.params.findIndex((each) => each.name === name);
      const otherwise = itemOfCall(around[depth + 1], node);
      if (position >= 0) return finish({ at, kind: "parameter", owner: node, position, otherwise });
    } else if (name === "item" && inner && !inFunctions.slice(depth).some((outer) => bindsItem(outer))) {
      const item = takesCallback(node, scope) && itemOfCall(node, inner);
      if (item) return finish(item);
    }
  }
  return finish();
}

function bindsItem(node: Node): boolean {
  return node.kind === "Function"
    ? node.params.some(({ name }) => name === "item")
    : node.kind === "Loop" && node.item.name === "item";
}

function takesCallback(node: Node, { host: { operators } }: Scope): boolean {
  if (node.kind !== "Path") return false;
  const named = [
    operators.find(calleeOf(node)?.name ?? ""),
    ...node.steps.map((step) => (step.kind === "Key" ? operators.method("array", step.key) : undefined)),
  ];
  return named.some((operator) => Object.values(operator?.params ?? {}).some((type) => type.startsWith("callback")));
}

/** For the callback in `list.map(callback)` or `@map(list, callback)`. */
function itemOfCall(path: Node | undefined, callback: Node): Binding | undefined {
  if (path?.kind !== "Path") return undefined;
  const step = path.steps.findIndex(
    (each) => each.kind === "Call" && each.args.some(({ value }) => value === callback),
  );
  const first = (path.steps[step] as CallStep | undefined)?.args[0]?.value;
  if (!first || (first === callback && step === 0)) return undefined;
  return { at: callback.start, kind: "item", node: first === callback ? before(path, step - 1) : first };
}

function assignmentsIn(member: Member, name: string): Binding[] {
  if (member.kind !== "Entry")
    return bodiesOf(member).flatMap((body) => body.flatMap((each) => assignmentsIn(each, name)));
  if (member.key !== name) return [];
  const { start: at, value, operator } = member;
  if (operator === "+=") return [{ at, kind: "unknown" }];
  if (value.kind !== "Object" || value.style !== "dotted") return [{ at, kind: "value", node: value }];
  // `a.b = c` is `a = { ...a, b: c }`.
  const span = { start: at, end: at };
  const old: Member = { ...span, kind: "Spread", value: { ...span, kind: "Name", sigil: "", name } };
  return [{ at, kind: "value", node: { ...value, members: [old, ...value.members] } }];
}

/** The expressions whose value a function may give. */
export function resultsOf({ members }: FunctionNode): Expression[] {
  const inBody = (body: readonly Member[], isLast: boolean): Expression[] =>
    body.flatMap((member, at) => {
      const ends = isLast && at === body.length - 1;
      if (member.kind === "Return" || (member.kind === "Effect" && ends)) return [member.value];
      return bodiesOf(member).flatMap((inner) => inBody(inner, ends));
    });
  const isObject = members.every(({ kind }) => kind === "Entry" || kind === "Spread");
  return isObject ? [{ kind: "Object", style: "braces", members, start: 0, end: 0 }] : inBody(members, true);
}
