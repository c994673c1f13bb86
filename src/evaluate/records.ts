/** An object in a function whose entries cannot see each other. It needs no block, and is built in one pass. */
import { Definition } from "../resolve/block.js";
import { findHeld } from "../resolve/meanings.js";
import { findName, type Wanted } from "../resolve/names.js";
import type { Entry, Node, ObjectNode } from "../syntax/ast.js";
import { calleeOf } from "../syntax/calls.js";
import { childrenOf } from "../syntax/walk.js";
import { isUnsettled } from "./at-hand.js";
import type { Scope } from "./scope.js";
import { noteStatus } from "./statuses.js";
import type { Step } from "./task.js";
import type { Value } from "./value.js";

/** These operators find entries by a name in a string. */
const LOOKS_UP = /^(validate|cache)\b/;

/** A name inside the object that is also one of its keys. */
interface Mention extends Wanted {
  /** It stands in the entry of that key, which never finds itself. */
  readonly isOwn: boolean;
}

/** Null for an object that needs a block in any case. */
const mentionedKeys = new WeakMap<ObjectNode, readonly Mention[] | null>();

export function isRecord(node: ObjectNode, scope: Scope): boolean {
  if (!scope.inFunction || scope.host.trace || scope.item?.origin.settingsDepth) return false;
  let mentioned = mentionedKeys.get(node);
  if (mentioned === undefined) mentionedKeys.set(node, (mentioned = survey(node)));
  return mentioned?.every((mention) => isFoundOutside(mention, scope)) ?? false;
}

/** A local wins over an entry of the same name. A name that is found nowhere is reported by the block. */
function isFoundOutside(mention: Mention, scope: Scope): boolean {
  if (!mention.isOwn) return scope.frame?.holder(mention.name) !== undefined;
  if (findHeld<Value>(scope, mention) !== undefined) return true;
  return (
    findName(scope.block, mention, { item: scope.item, unit: scope.unit, waitsFor: isUnsettled }) instanceof Definition
  );
}

export function* evaluateRecord({ members }: ObjectNode, scope: Scope): Step<Value> {
  const object = new Map<string, Value>();
  for (const { key, value } of members as Entry[]) {
    object.set(key as string, yield* scope.evaluate(value));
    if (key === "status") noteStatus(object, value);
  }
  return object;
}

function survey({ members }: ObjectNode): Mention[] | null {
  const keys = new Set<string>();
  for (const member of members) {
    if (member.kind !== "Entry" || typeof member.key !== "string" || member.variable || member.type) return null;
    if (member.amends || keys.has(member.key) || member.operator === "+=") return null;
    keys.add(member.key);
  }
  const mentioned: Mention[] = [];
  for (const { key, value } of members as Entry[]) {
    const nodes: Node[] = [value];
    for (const node of nodes) for (const child of childrenOf(node)) nodes.push(child);
    // An inner block takes its path from the outer one.
    const inner = value.kind === "Object" ? survey(value) : [];
    if (!inner || nodes.some(needsBlock)) return null;
    for (const mention of inner) mentioned.push(mention);
    const maySeeItself = value.kind === "Object" || nodes.some(({ kind }) => kind === "Function");
    for (const node of nodes) {
      if ((node.kind !== "Name" && node.kind !== "DollarName") || !keys.has(node.name)) continue;
      const sigil = node.kind === "Name" ? node.sigil : "$";
      mentioned.push({ name: node.name, sigil, isOwn: node.name === key && !maySeeItself });
    }
  }
  return mentioned;
}

function needsBlock(node: Node): boolean {
  if (node.kind === "Path") return LOOKS_UP.test(calleeOf(node)?.name ?? "");
  return node.kind === "Name" ? node.name === "self" : node.kind === "Text" || node.kind === "Directive";
}
