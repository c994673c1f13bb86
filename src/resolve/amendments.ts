/**
 * Checks `override` and `delete`: each must name an earlier key, and `override` may not change the kind of a literal.
 */
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";
import { didYouMean } from "../source/suggest.js";
import type { Expression } from "../syntax/ast.js";
import { type Block, compare, Definition, type Slot } from "./block.js";
import { entryNode } from "./data-nodes.js";
import { findInBodies, listKeys } from "./names.js";
import { partsOf } from "./parts.js";
import { isWordLike } from "./words.js";

/** The kind of a value, in the words of a message. */
export type KindPhrase = "null" | "a boolean" | "a number" | "a string" | "a list" | "an object" | "a function";

/** The computed object that a block amends, if it does. */
export function baseOf(definition: Definition): Definition | undefined {
  const [first] = partsOf(definition);
  const base = first?.amends ? first.previous : undefined;
  return base?.role === "field" ? undefined : base;
}

/** Call it once all that comes before the amendment in its block is decided. Throws if it names nothing, or changes a kind. */
export function checkAmendment(amendment: Definition): void {
  const { previous, slot, amends, node } = amendment;
  if (amends === "set") return takeAsKey(amendment);
  if (!previous && !isInMissingKey(amendment.block)) throw nothingToAmend(amendment);
  if (!previous || amends === "delete") return;
  const [before, after] = [writtenKind(previous), writtenKind(amendment)];
  const isPath = node.value.kind === "Selection" || (node.value.kind === "Object" && node.value.style === "dotted");
  if (after && (isPath || !isTyped(slot))) checkKind(amendment, before, after);
}

/** True if the key has a declared type. That type, and not the earlier value, then decides which kinds are allowed. */
export function isTyped({ constraints }: Slot): boolean {
  return constraints?.some(({ node }) => node.type) === true;
}

/** In `--set codes.404=x`, the number is a key unless a list comes before. */
function takeAsKey(amendment: Definition): void {
  const { node, previous, slot, state } = amendment;
  const { value } = node;
  if (value.kind !== "Selection" || state !== undefined || (previous && !previous.isBlock)) return;
  amendment.node = { ...node, value: keyedBlock(value) };
  slot.body = undefined;
}

/** Turns the index in a `--set` path into a key: `[404]: x` becomes `{ 404: x }`. */
export function keyedBlock({
  start,
  end,
  selector,
  value,
}: Expression & { kind: "Selection" }): Expression & { kind: "Object" } {
  const entry = entryNode(selector.kind === "Literal" ? String(selector.value) : "", value as Expression);
  const isPath = value?.kind === "Selection" || (value?.kind === "Object" && value.style === "dotted");
  return { kind: "Object", start, end, style: "dotted", members: [isPath ? { ...entry, amends: "set" } : entry] };
}

/**
 * True if the block, or the `override` that opened it, already has an error. Its keys then get no errors of their own.
 */
function isInMissingKey(block: Block): boolean {
  if (block.faults.length > 0) return true;
  const [first] = block.owner?.last?.isBlock ? partsOf(block.owner.last) : [];
  return first?.amends === "override" && (!first.previous || reported.has(first)) && first.slot.body === block;
}

/** The amendments that were reported for changing the kind of a value. */
const reported = new WeakSet<Definition>();

function nothingToAmend(amendment: Definition): Fault {
  const { block, slot, keySite, path, amends } = amendment;
  const slots = slot.variable ? block.variables : block.keys;
  function* earlier(): Iterable<string> {
    for (const other of slots?.values() ?? []) {
      if (other !== slot && other.last && !other.first.amends && compare(other.first, amendment) < 0) yield other.key;
    }
  }
  const deletion = slot.deletions?.find((each) => compare(each, amendment) < 0);
  const isInSection = amendment.origin.inSection && block.tree.root.slot(slot.key, slot.variable)?.last;
  const hint =
    (deletion && "It was deleted before this.") ??
    didYouMean(slot.key, block.tree.candidates(earlier()), slot.variable ? "$" : "") ??
    (isInSection
      ? "A path starts from the section that it stands in. Move it above the first section."
      : `${listKeys(earlier())}${amends === "delete" ? "" : " To add a key, leave `override` out."}`);
  // In a template the message names only the key, so that all the blocks which extend it give the same error.
  const name = amendment.origin.unit.template ? slot.key : path;
  return Fault.at("unknown-key", `There is no \`${name}\` to ${amends}`, keySite, { path, hint });
}

/** The kind of a definition's value, if its text shows that without evaluating it. */
export function writtenKind(definition: Definition): KindPhrase | undefined {
  const { node, block, role } = definition;
  const { value } = node;
  if (role === "field") return undefined;
  if (value.kind !== "Text" || !isWordLike(value.value)) return kindOfNode(value);
  const [name = ""] = value.value.split(".");
  const searcher = { item: undefined, unit: definition.origin.unit, waitsFor: () => false };
  const named = findInBodies(block, { name, sigil: "" }, searcher);
  return named instanceof Definition && named.slot !== definition.slot ? undefined : "a string";
}

function kindOfNode(node: Expression): KindPhrase | undefined {
  switch (node.kind) {
    case "Literal":
      if (node.value === null) return "null";
      return typeof node.value === "string" ? "a string" : typeof node.value === "boolean" ? "a boolean" : "a number";
    case "Text":
    case "Template":
      return "a string";
    case "List":
    case "Selection":
      return "a list";
    case "Object":
    case "Range":
      return "an object";
    default:
      return undefined;
  }
}

/** Throws if an `override` puts one kind of value in the place of another. */
export function checkKind(amendment: Definition, before: KindPhrase | undefined, after: KindPhrase): void {
  if (before === undefined || before === "null" || before === after) return;
  const { path, node, previous } = amendment;
  reported.add(amendment);
  throw changedKindFault(
    `\`${path}\``,
    before,
    after,
    node.value,
    amendment.origin.unit.site(node.value),
    path,
    previous?.valueSite,
  );
}

export function changedKindFault(
  label: string,
  before: KindPhrase,
  after: KindPhrase,
  node: Expression,
  site: Site,
  path?: string,
  old?: Site,
): Fault {
  const related = old && [{ ...old, message: "the value before" }];
  if (node.kind === "Selection" || (node.kind === "Object" && node.style === "dotted")) {
    const hint =
      before === "a list" ? 'For an item, write `[0]`, or a condition such as `[name == "web"]`.' : undefined;
    return Fault.at(
      "type",
      `${label} is ${before}, so it has no ${node.kind === "Selection" ? "items" : "keys"} to change`,
      site,
      { path, hint, related },
    );
  }
  const fix =
    before === "a boolean" && after === "a string"
      ? "Write `true` or `false`. "
      : before === "a string" && (after === "a number" || after === "a boolean")
        ? "Put it in quotes. "
        : "";
  const hint = `${fix}To change its kind, \`delete\` it and define it again.`;
  return Fault.at("type", `${label} is ${before}, but this overrides it with ${after}`, site, { path, hint, related });
}
