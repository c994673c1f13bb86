import type { Entry, Member, Node } from "./ast.js";

/** The bodies of a branch, loop or `try`, whose members belong to the enclosing body. */
export function bodiesOf(member: Member): Member[][] {
  switch (member.kind) {
    case "If":
      return [...member.arms.map((arm) => arm.members), member.otherwise];
    case "Switch":
      return member.arms.map((arm) => arm.members);
    case "Loop":
      return [member.members];
    case "Try":
      return [member.members, member.recovery];
    default:
      return [];
  }
}

/** True for an entry whose key does not interpolate. */
export function hasWrittenKey(member: Member): member is Entry & { readonly key: string } {
  return member.kind === "Entry" && typeof member.key === "string";
}

const NONE: readonly Node[] = [];

/** The nodes directly inside a node, in source order. */
export function childrenOf(node: Node): readonly Node[] {
  switch (node.kind) {
    case "File":
    case "Object":
      return node.members;
    case "Entry":
      if (node.type?.name === "record") return [...node.type.members, node.value];
      return typeof node.key === "string" ? [node.value] : [node.key, node.value];
    case "Type":
      return node.type.name === "record" ? node.type.members : NONE;
    case "Selection":
      return node.value ? [node.selector, node.value] : [node.selector];
    case "Generator":
      return [node.subject, node.body];
    case "Spread":
    case "Effect":
    case "Return":
      return [node.value];
    case "If":
      return [...node.arms.flatMap((arm) => [arm.test, ...arm.members]), ...node.otherwise];
    case "Switch":
    case "Loop":
      return [node.subject, ...bodiesOf(node).flat()];
    case "Try":
      return bodiesOf(node).flat();
    case "Directive":
      return [
        ...node.args.map((arg) => arg.value),
        node.settings,
        ...(node.handler ? [node.handler] : []),
        ...node.nested,
      ];
    case "Template":
      return node.parts.filter((part) => typeof part !== "string");
    case "List":
      return node.items;
    case "Path":
      return [
        node.head,
        ...node.steps.flatMap((step) =>
          step.kind === "Call" ? step.args.map((arg) => arg.value) : step.kind === "Index" ? [step.index] : [],
        ),
      ];
    case "Unary":
      return [node.operand];
    case "Binary":
      return [node.first, ...node.rest.map((link) => link.operand)];
    case "Conditional":
      return [...node.arms.flatMap((arm) => [arm.test, arm.value]), node.otherwise];
    case "Function":
      return [...node.params.flatMap((param) => param.fallback ?? []), ...node.members];
    default:
      return NONE;
  }
}

/** The node and all that are inside it, level by level. */
export function nodesIn(root: Node, enters: (node: Node) => boolean = () => true): Node[] {
  const nodes = [root];
  for (const node of nodes) if (enters(node)) for (const child of childrenOf(node)) nodes.push(child);
  return nodes;
}
