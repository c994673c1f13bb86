/** Puts members into blocks: layers, imports, redefinitions, and what a branch adds later. */
import { warning } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { watchHeap } from "../source/heap.js";
import type { Span } from "../source/source.js";
import type { Directive, Effect, Entry, Member, ObjectNode } from "../syntax/ast.js";
import { calleeOf, extendedBy, isImport, stringLiteral } from "../syntax/calls.js";
import { BUILT_IN_DIRECTIVES, isTest } from "../syntax/directive-names.js";
import { ANY_KEY, isBareField, mayBeRecord } from "../syntax/types.js";
import { bodiesOf } from "../syntax/walk.js";
import {
  Block,
  compare,
  Definition,
  Inheritance,
  Item,
  type Origin,
  originOf,
  type Resolver,
  Slot,
  Tree,
} from "./block.js";
import { entryNode, isStream } from "./data-nodes.js";
import { isConfiguration, isPerRequest, settingsName } from "./directives.js";
import { warnIfDuplicate } from "./duplicates.js";
import { extendedNames } from "./extended-names.js";
import { definitionsAfter, forgetCursor } from "./insertion.js";
import { parseKeyPath } from "./key-path.js";
import { partsOf } from "./parts.js";
import { chargeImport } from "./repeats.js";
import { startupRolesIn } from "./startup-roles.js";
import type { Unit } from "./unit.js";

export function gatherTree(resolver: Resolver, layers: readonly Unit[]): Tree {
  const tree = new Tree(resolver);
  for (const unit of layers) join(tree.root, unit, originOf(unit), { start: 0, end: 0 });
  return tree;
}

export function gather(block: Block, members: readonly Member[], origin: Origin): void {
  for (const member of members) {
    watchHeap(origin.unit.file.source, member.start);
    if (member.kind === "Entry" && typeof member.key === "string") {
      define(block, member.key, member, origin);
      const section = sectionOf(member);
      if (section && (origin.parent?.node.kind !== "Entry" || sectionOf(origin.parent.node) !== section)) {
        for (const inner of section.members) if (inner.kind === "Directive") declare(block, inner, origin);
      }
    } else if (member.kind === "Directive") declare(block, member, origin);
    else if (member.kind === "Effect" && isImport(member.value)) importStatically(block, member, origin);
    else if (member.kind === "Effect" && extendedBy(member.value)) {
      block.extensions++;
      postpone(new Item(member, block, origin));
    } else if (member.kind === "Effect" || member.kind === "Loop") append(new Item(member, block, origin));
    else postpone(new Item(member, block, origin));
  }
}

/** The merged body of a block: this definition, and the blocks directly before it. */
export function bodyOf(definition: Definition): Block {
  const { slot } = definition;
  const holder = definition === slot.last ? slot : definition;
  if (holder.body) return holder.body;
  const body = (holder.body = new Block(slot.block.tree, slot.block, slot));
  const parts = partsOf(definition);
  if (parts[0]?.amends || slot.constraints?.some(({ node }) => node.type && mayBeRecord(node.type)))
    queueInheritance(body, definition);
  for (const part of parts) gatherPart(body, part);
  body.tree.onGathered?.(body);
  return body;
}

/** Has the body take what it inherits before anything else is decided. */
export function queueInheritance(body: Block, definition: Definition): void {
  body.pending.splice(body.decided, 0, new Inheritance(definition, body));
}

function gatherPart(body: Block, part: Definition): void {
  const { node, origin, role } = part;
  if (node.value.kind !== "Object") return;
  gather(body, membersOf(node.value), {
    unit: origin.unit,
    parent: part,
    index: undefined,
    inBranch: origin.inBranch,
    inSection: sectionOf(node) !== undefined,
    settingsDepth: role === "settings" || origin.settingsDepth > 0 ? origin.settingsDepth + 1 : 0,
    overrides: part.amends === "override",
    decision: undefined,
  });
}

/** Directives are never part of a section. */
export function membersOf({ members, style }: ObjectNode): readonly Member[] {
  return style === "section" ? members.filter(({ kind }) => kind !== "Directive") : members;
}

export function define(block: Block, key: string, node: Entry, origin: Origin, role?: Definition["role"]): Definition {
  const known = block.slot(key, node.variable);
  const slot = known ?? new Slot(block, key, node.variable);
  const definition = new Definition(node, slot, origin, role ?? roleOf(block, key, node, origin));
  if (key === ANY_KEY && definition.role === "field") return (block.rest = definition);
  if (!known) (node.variable ? (block.variables ??= new Map()) : block.keys).set(key, slot);
  if ("copied" in node) definition.copied = node.copied;
  if (!known || compare(definition, slot.first) < 0) slot.first = definition;
  if (node.type || definition.role === "rule") (slot.constraints ??= []).push(definition);
  append(definition);
  if (definition.role === "rule") return definition;

  if (node.type && slot.body && slot.last && mayBeRecord(node.type)) queueInheritance(slot.body, slot.last);
  if (definition.amends) postpone(definition);
  if (node.amends === "delete") return remove(definition);
  const deletion = slot.deletions?.find((each) => compare(definition, each) < 0);
  if (deletion) return (deletion.previous ??= definition);
  if (!slot.last && block.missed?.has(node.variable ? `$${key}` : key)) refuseChange(definition);
  if (slot.last) override(definition);
  else slot.last = definition;
  if (definition.role !== "copy" && !origin.unit.template) listInSections(block, key);
  if (block === block.tree.root && node.value.kind === "Object") {
    if (!key.startsWith("#")) block.tree.sections.unlisted.push(slot);
    if (sectionOf(node)?.members.some(mayDeclare)) postpone(definition);
  }
  return definition;
}

/** A setting called `key` is usually evaluated for each request, but that of `ssl_config` is the private key of a certificate. */
function isOfCertificate(key: string, { parent }: Origin): boolean {
  return (
    key === "key" && parent?.node.kind === "Entry" && (parent.node.key === "ssl_config" || parent.node.key === "ssl")
  );
}

function roleOf(block: Block, key: string, node: Entry, origin: Origin): Definition["role"] {
  if ("copied" in node) return "copy";
  if (isBareField(node)) return "field";
  if (origin.settingsDepth > 0 && isPerRequest(key, node.value, origin.settingsDepth) && !isOfCertificate(key, origin))
    return "request";
  const callee = calleeOf(node.value);
  if (!callee?.isWhole || !block.tree.resolver.isRule(callee.name)) return "entry";
  const subject = stringLiteral(callee.args[0]?.value);
  const keys = subject === key ? [key] : parseKeyPath(subject?.replace(/^[$@]/, "") ?? "");
  if (keys?.pop() !== key) return "entry";
  let outer = block.owner;
  while (outer && outer.key === keys.at(-1)) {
    keys.pop();
    outer = outer.block.owner;
  }
  return keys.length === 0 ? "rule" : "entry";
}

/** Links a definition among those of its key. Only a branch or a spread can put one before the last. */
function override(definition: Definition): void {
  const { slot } = definition;
  const { next, isReplaced } = definitionsAfter(definition);
  const previous = next ? next.previous : slot.last;
  const merges = definition.isBlock && slot.last?.isBlock === true;
  if (isReplaced ? slot.isExtended : slot.read === "whole" || (slot.read === "keys" && !merges)) {
    return refuseChange(definition);
  }
  definition.previous = previous;
  if (next) next.previous = definition;
  else slot.last = definition;
  warnIfDuplicate(definition);
  if (isReplaced || !slot.body) return;
  if (merges) gatherPart(slot.body, definition);
  else slot.body = undefined;
  if (slot.body) slot.block.tree.onGathered?.(slot.body);
}

/** Cuts off the definitions before a `delete`. A checker cannot tell whether a branch is taken, so there it cuts nothing. */
function remove(deletion: Definition): Definition {
  const { slot, block, origin } = deletion;
  let next: Definition | undefined;
  let previous = slot.last;
  for (; previous && compare(previous, deletion) > 0; previous = previous.previous) next = previous;
  deletion.previous = previous ?? slot.deletions?.find((later) => compare(deletion, later) < 0)?.previous;
  if (block.tree.resolver.isStatic && origin.inBranch) return deletion;
  if (previous && (slot.read !== "no" || slot.isExtended)) refuseChange(deletion);
  else if (previous) {
    if (next) next.previous = undefined;
    else slot.last = undefined;
    slot.body = undefined;
  }
  forgetCursor(slot);
  (slot.deletions ??= []).push(deletion);
  slot.deletions.sort(compare);
  return deletion;
}

function refuseChange(definition: Definition): void {
  const { block, path, slot, keySite } = definition;
  const related = slot.last ? [{ ...slot.last.keySite, message: "the value that was read" }] : [];
  const cause = definition.role === "copy" ? "spread" : "branch";
  const hint = "Test another key, or write it as one expression: `key: condition ? a : b`.";
  const message = `This ${cause} changes \`${path}\`, which was already read to decide what the file holds`;
  block.fail(Fault.at("cycle", message, keySite, { path, hint, related }));
}

function append(item: Item): void {
  const { block } = item;
  const last = block.items.at(-1);
  if (last && compare(last, item) > 0) block.isShuffled = true;
  block.items.push(item);
}

function postpone(item: Item): void {
  const { block } = item;
  const { pending } = block;
  let at = block.decided;
  for (let high = pending.length; at < high;) {
    const middle = (at + high) >> 1;
    const other = pending[middle] as Item;
    if (other instanceof Inheritance || compare(other, item) <= 0) at = middle + 1;
    else high = middle;
  }
  if (at === pending.length) pending.push(item);
  else pending.splice(at, 0, item);
  if (item.node.kind === "If" || item.node.kind === "Switch") listBranches(block, item.node);
}

function listBranches(block: Block, member: Member): void {
  for (const inner of bodiesOf(member).flat()) {
    if (inner.kind === "Entry" && typeof inner.key === "string") listInSections(block, inner.key);
    else listBranches(block, inner);
  }
}

function listInSections(block: Block, key: string): void {
  const { owner, tree } = block;
  if (owner?.block === tree.root && !owner.key.startsWith("#")) tree.sections.addLater(owner, key);
}

/** The body of `[a]` or `[a.b]`. */
export function sectionOf({ value }: Entry): ObjectNode | undefined {
  if (value.kind !== "Object") return undefined;
  const inner = value.members[0];
  if (value.style === "dotted" && inner?.kind === "Entry") return sectionOf(inner);
  return value.style === "section" ? value : undefined;
}

/** Directives are never part of a section, so the root is not complete until its imports and branches are. */
function mayDeclare(member: Member): boolean {
  if (member.kind === "Effect") return isImport(member.value);
  return bodiesOf(member).some((body) => body.some((inner) => inner.kind === "Directive" || mayDeclare(inner)));
}

function noteStartupRoles(tree: Tree, node: Directive): void {
  for (const [member, startupRole] of startupRolesIn(node, isConfiguration(node)))
    tree.startupRoles.set(member, startupRole);
  for (const inner of node.nested) noteStartupRoles(tree, inner);
}

function declare(block: Block, node: Directive, origin: Origin): void {
  const { parent, unit, inSection, inBranch } = origin;
  if (inSection && parent) return declare(parent.block, node, { ...parent.origin, unit, inBranch });
  const { tree } = block;
  const isBuiltIn = BUILT_IN_DIRECTIVES.has(node.name);
  const defineSettings = (home: Block, key: string): void => {
    const entry = { ...entryNode(key, node.settings), start: node.start, end: node.end, keyEnd: node.nameEnd };
    define(home, key, entry, origin, isBuiltIn ? "settings" : "entry");
  };
  noteStartupRoles(tree, node);
  if (isConfiguration(node)) defineSettings(block, `#${node.name}`);
  if (block === tree.root && isTest(node)) tree.tests.push(new Item(node, block, origin));
  else if (block === tree.root) {
    tree.directives.push(new Item(node, block, origin));
    const name = settingsName(node);
    if (name !== undefined) defineSettings(tree.named, `#${node.name} ${name}`);
  } else if (isBuiltIn || !isConfiguration(node)) {
    const site = unit.site({ start: node.start, end: node.nameEnd });
    const hint = "Move it to the top level of the file.";
    tree.resolver.warn(warning("ignored-directive", `\`#${node.name}\` has no effect inside a block`, site, { hint }));
  }
}

/** An import with literal arguments needs no evaluation, so its keys are there before any condition is decided. */
function importStatically(block: Block, member: Effect, origin: Origin): void {
  const [first, second, ...others] = calleeOf(member.value)?.args ?? [];
  const path = first?.name === undefined ? stringLiteral(first?.value) : undefined;
  const optional =
    second && second.name === "optional" && second.value.kind === "Literal" ? second.value.value : second;
  if (path === undefined || others.length > 0 || (second && typeof optional !== "boolean")) {
    postpone(new Item(member, block, origin));
  } else importInto(block, path, optional === true, member, origin);
}

export function importInto(block: Block, path: string, optional: boolean, span: Span, origin: Origin): void {
  const { files } = block.tree.resolver;
  try {
    const file = files.import(path, origin.unit.site(span), optional);
    if (!file) return;
    const unit = origin.unit.imports(file, span, files.options.limits);
    if (!block.joined?.has(file.identity)) chargeImport(block, file, origin.unit.site(span));
    join(block, unit, origin, span);
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    block.fail(thrown);
  }
}

function join(block: Block, unit: Unit, origin: Origin, span: Span): void {
  const { identity, members, data, source } = unit.file;
  if (data && data.kind !== "Object" && !(data.kind === "Literal" && data.value === null)) {
    const hint = "Import it as a value: `name: @import(…)`.";
    const problem = isStream(data) ? "holds several YAML documents, which are a list" : "does not hold an object";
    const message = `${source.name} ${problem}, so it has no keys to add`;
    return block.fail(Fault.at("import", message, origin.unit.site(span), { hint }));
  }
  if ((block.joined ??= new Set()).has(identity)) return;
  block.joined.add(identity);
  if (!data) for (const name of extendedNames(unit.file)) block.tree.extended.add(name);
  gather(block, members, { ...origin, unit });
}
