/** An object in a function whose entries cannot see each other. It needs no block, and is built in one pass. */
import type { Entry, Node, ObjectNode } from "../syntax/ast.js";
import { calleeOf } from "../syntax/calls.js";
import { childrenOf } from "../syntax/walk.js";
import type { Scope } from "./scope.js";
import { noteStatus } from "./statuses.js";
import type { Step } from "./task.js";
import type { Value } from "./value.js";

/** These operators find entries by a name in a string. */
const LOOKS_UP = /^(validate|cache)\b/;

/** The keys that are also written as names inside. Null for an object that needs a block in any case. */
const mentionedKeys = new WeakMap<ObjectNode, readonly string[] | null>();

export function isRecord(node: ObjectNode, { inFunction, frame, host, item }: Scope): boolean {
  if (!inFunction || host.trace || item?.origin.settingsDepth) return false;
  let mentioned = mentionedKeys.get(node);
  if (mentioned === undefined) mentionedKeys.set(node, (mentioned = survey(node)));
  // A local wins over an entry of the same name.
  return mentioned?.every((key) => frame?.holder(key)) ?? false;
}

export function* evaluateRecord({ members }: ObjectNode, scope: Scope): Step<Value> {
  const object = new Map<string, Value>();
  for (const { key, value } of members as Entry[]) {
    object.set(key as string, yield* scope.evaluate(value));
    if (key === "status") noteStatus(object, value);
  }
  return object;
}

function survey({ members }: ObjectNode): string[] | null {
  const keys = new Set<string>();
  for (const member of members) {
    if (member.kind !== "Entry" || typeof member.key !== "string" || member.variable || member.type) return null;
    if (keys.has(member.key) || member.operator === "+=") return null;
    keys.add(member.key);
  }
  const mentioned = new Set<string>();
  for (const { key, value } of members as Entry[]) {
    const nodes: Node[] = [value];
    for (const node of nodes) for (const child of childrenOf(node)) nodes.push(child);
    if (nodes.some(needsBlock)) return null;
    const maySeeItself = value.kind === "Object" || nodes.some(({ kind }) => kind === "Function");
    for (const node of nodes) {
      const isKey = (node.kind === "Name" || node.kind === "DollarName") && keys.has(node.name);
      if (isKey && (node.name !== key || maySeeItself)) mentioned.add(node.name);
    }
  }
  return [...mentioned];
}

function needsBlock(node: Node): boolean {
  if (node.kind === "Path") return LOOKS_UP.test(calleeOf(node)?.name ?? "");
  return node.kind === "Name" ? node.name === "self" : node.kind === "Text" || node.kind === "Directive";
}
