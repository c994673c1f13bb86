/** `@extend`: puts the members of a template or a record type into a block, to be evaluated afresh there. */
import { Fault } from "../source/fault.js";
import { limitError } from "../source/limits.js";
import type { Span } from "../source/source.js";
import type { Member } from "../syntax/ast.js";
import { extendedBy } from "../syntax/calls.js";
import { bodiesOf } from "../syntax/walk.js";
import { type Block, type Definition, type Item, type Origin, templateOf } from "./block.js";
import { headsOf } from "./extended-names.js";
import { gather, membersOf } from "./gather.js";
import { partsOf } from "./parts.js";
import type { RecordType } from "./types.js";
import { type AppliedTemplate, Unit } from "./unit.js";

/**
 * The place where a template or a record type is applied: the block that gets its members, and the range that names it.
 */
export interface ExtensionSite {
  readonly block: Block;
  /** The members get this origin, with a unit of their own. */
  readonly origin: Origin;
  readonly span: Span;
}

export function isExtension({ node }: Item): boolean {
  return node.kind === "Effect" && extendedBy(node.value) !== undefined;
}

/**
 * True for a type, and for a variable that is used as a template. Such a variable may use names that only the extending
 * block has, so it is evaluated only if it is read.
 */
export function isAbstract({ slot, isBlock, node }: Definition): boolean {
  return node.value.kind === "Type" || (isBlock && slot.variable && slot.block.tree.extended.has(slot.key));
}

/**
 * True if `@extend` can take the definition's members. A block that amends a computed object lacks most of them, so its
 * value is copied instead.
 */
export function isTemplate(definition: Definition): boolean {
  const [first] = definition.isBlock && definition.role !== "copy" ? partsOf(definition) : [];
  return first !== undefined && !(first.amends && first.previous);
}

/**
 * Gives the next pending member of a block to decide. A template's members are unconditional, so an `@extend` goes
 * before the branches above it, unless one of them may change which template it names.
 */
export function takePending(block: Block): Item | undefined {
  const { pending, decided } = block;
  const first = pending[decided];
  if (!first) return undefined;
  const at =
    block.extensions > 0 && isBranchOrSpread(first)
      ? pending.findIndex((item, index) => index > decided && isExtension(item))
      : -1;
  const next = pending[at];
  if (next && mayGoBefore(next, pending.slice(decided, at))) pending.splice(decided, 0, ...pending.splice(at, 1));
  const item = pending[block.decided++] as Item;
  if (block.extensions > 0 && isExtension(item)) block.extensions--;
  return item;
}

function isBranchOrSpread({ node }: Item): boolean {
  return node.kind === "If" || node.kind === "Switch" || node.kind === "Spread";
}

function mayGoBefore({ node }: Item, earlier: readonly Item[]): boolean {
  const target = node.kind === "Effect" ? extendedBy(node.value) : undefined;
  const [name] = target && target.kind !== "Conditional" ? headsOf(target) : [];
  const mayDefine = (member: Member): boolean =>
    member.kind === "Entry" ? member.key === name : member.kind === "Effect" || bodiesOf(member).flat().some(mayDefine);
  return name !== undefined && !earlier.some((item) => mayDefine(item.node));
}

/** Gathers a template's members at the position of the `@extend`, and gives their number. Throws for a cycle. */
export function applyTemplate(template: Definition, extension: ExtensionSite): number {
  const { block, origin, span } = extension;
  // In `api { @extend(@api) }`, the earlier `api` merges into this block anyway.
  if (template.slot === block.owner && template !== block.owner.last && isMerged(template)) return 0;
  let count = 0;
  partsOf(template).forEach((part, index) => {
    if (part.node.value.kind !== "Object") return;
    const members = membersOf(part.node.value);
    const order = [...origin.unit.order, span.start, index];
    const unit = unitFor(extension, order, part.origin.unit, {
      name: template.path,
      home: template.block,
      source: template.slot,
      isType: false,
    });
    const inBranch = origin.inBranch || (block.tree.resolver.isStatic === true && part.origin.inBranch);
    gather(block, members, originIn(unit, origin, inBranch, origin.overrides || part.amends === "override"));
    count += members.length;
  });
  if (template === template.slot.last)
    block.tree.onExtended?.(block, template.slot, [...origin.unit.order, span.start, Number.MAX_SAFE_INTEGER]);
  return count;
}

/** The origin of a template's members, from that of the member which asked for them. */
function originIn(unit: Unit, from: Origin, inBranch: boolean, overrides: boolean): Origin {
  const { parent, index, settingsDepth, decision } = from;
  return { unit, parent, index, inBranch, inSection: false, settingsDepth, overrides, decision };
}

function isMerged(earlier: Definition): boolean {
  for (let part = earlier.slot.last; part?.isBlock; part = part.previous) if (part === earlier) return true;
  return false;
}

/** Gathers a record type's fields before all else in the block, wherever it is named. Gives how many there were. */
export function applyType(type: RecordType, extension: ExtensionSite): number {
  const { node, name, home, unit: written } = type;
  const { block, origin, span } = extension;
  const outer = templateOf(origin.unit);
  if (block.types?.has(node) && !extendsItself(outer, block, node)) return 0;
  // The types that a type extends come before it.
  const order = [Math.min(origin.unit.order[0] ?? 0, 0) - 1, ...origin.unit.order, span.start];
  const unit = unitFor(extension, order, written, { name, home, source: node, isType: true });
  (block.types ??= new Map()).set(node, type);
  gather(block, node.members, originIn(unit, origin, origin.inBranch, false));
  return node.members.length;
}

export function typesOf({ types }: Block): RecordType[] {
  return [...(types?.values() ?? [])] as RecordType[];
}

function extendsItself(from: AppliedTemplate<Block> | undefined, block: Block | undefined, source: unknown): boolean {
  for (let link = from; link; link = link.outer)
    if (link.source === source && (!block || link.block === block)) return true;
  return false;
}

function unitFor(
  { block, origin, span }: ExtensionSite,
  order: readonly number[],
  written: Unit,
  what: Pick<AppliedTemplate<Block>, "name" | "home" | "source" | "isType">,
): Unit {
  const outer = templateOf(origin.unit);
  // A record may hold a record of its own type, so only its depth is limited.
  if (what.source === block.owner || extendsItself(outer, what.isType ? block : undefined, what.source)) {
    throw Fault.at("cycle", `\`${what.name}\` extends itself`, origin.unit.site(span), {
      hint: "Move what they share into another template.",
    });
  }
  const { limits } = block.tree.resolver.files.options;
  const depth = (outer?.depth ?? 0) + 1;
  if (depth > limits.nesting) throw Fault.of(limitError("nesting", limits, origin.unit.site(span)));
  const { name, home, source, isType } = what;
  return new Unit(written.file, order, written.importer, {
    name,
    home,
    source,
    isType,
    block,
    unit: written,
    outer,
    depth,
  });
}
