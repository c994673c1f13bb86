/** Finds the lines that gave a value which fails a rule, by following references. Nothing here evaluates. */
import type { RelatedSite } from "../source/diagnostic.js";
import type { Site } from "../source/source.js";
import type { Expression, Node } from "../syntax/ast.js";
import { calleeOf } from "../syntax/calls.js";
import { childrenOf } from "../syntax/walk.js";
import { type Block, Definition, type Item, type Slot } from "./block.js";
import { bodyOf } from "./gather.js";
import { parseKeyPath, printKeyPath } from "./key-path.js";
import { findName, type Wanted } from "./names.js";
import { findEntryAt, nodeBelow } from "./sites.js";
import type { Unit } from "./unit.js";

type Keys = readonly string[];

/** Where an expression is written. A `Scope` fits this type. */
export interface ExpressionPlace {
  readonly block: Block;
  readonly unit: Unit;
  readonly item: Item | undefined;
  readonly frame?: { holder(name: string): unknown } | undefined;
  readonly inFunction?: boolean | undefined;
}

const MOST_PLACES = 6;
const MOST_NODES = 500;

/** The places of the entries that an expression refers to. `keys` lead to the part of its value that is wrong. */
export function givenFor(node: Expression, around: ExpressionPlace, keys: Keys = []): RelatedSite[] {
  const search = new Search();
  if (keys.length > 0) search.addValue(node, keys, around, undefined);
  else search.follow(node, keys, around, undefined);
  return search.places;
}

/** The places of the value that a rule names by a path, as in `@validate.port("db.port")`. */
export function givenAtPath(path: string, around: ExpressionPlace, keys: Keys): RelatedSite[] {
  const { block, unit, frame, inFunction } = around;
  const [name = "", ...rest] = parseKeyPath(path) ?? [];
  const search = new Search();
  const seeingItself = { block, unit, item: undefined, frame, inFunction };
  search.name({ name, sigil: "", key: rest[0] }, [...rest, ...keys], seeingItself, undefined);
  return search.places;
}

/** The places of a key's final value. A later layer may have replaced any block on the way to it. */
export function givenInSlot({ block, key, last }: Slot, keys: Keys): RelatedSite[] {
  if (block.owner) return givenInSlot(block.owner, [key, ...keys]);
  const search = new Search();
  if (last) search.entry(last, keys, undefined);
  return search.places;
}

/** For a diagnostic about the value at these keys: the other places that the value comes from. */
export function givenBehind(root: Block, keys: readonly (string | number)[], { source, span }: Site): RelatedSite[] {
  const [first = "", ...rest] = keys.map(String);
  const slot = root.keys.get(first);
  return (slot ? givenInSlot(slot, rest) : []).filter(
    (place) => place.source !== source || place.span.start !== span.start,
  );
}

/**
 * Collects the places. In its methods, `label` is undefined while the search follows the value itself. It is a string
 * once the search has entered an operand or an argument, whose place is then reported under its entry's name.
 */
class Search {
  readonly places: RelatedSite[] = [];
  private nodesLeft = MOST_NODES;

  name(wanted: Wanted, keys: Keys, around: ExpressionPlace, label: string | undefined): void {
    const { block, unit, item, frame, inFunction } = around;
    // Without the frame, a parameter cannot be told from a key of the same name.
    if (frame ? frame.holder(wanted.name) : inFunction && wanted.sigil === "") return;
    const entry = findName(block, wanted, { item, unit, waitsFor: () => false });
    if (entry instanceof Definition) this.entry(entry, keys, label, around);
  }

  entry(outer: Definition, below: Keys, label: string | undefined, from?: ExpressionPlace): void {
    const inner = outer.isBlock && below.length > 0 ? findEntryAt(bodyOf(outer), below) : undefined;
    const { entry, rest } = inner ?? { entry: outer, rest: below };
    const { node, block, origin, previous } = entry;
    const own = label === undefined ? label : [entry.path, printKeyPath(rest)].filter(Boolean).join(".");
    const around = { block, unit: origin.unit, item: entry, frame: block.isInDocument ? undefined : from?.frame };
    if (this.nodesLeft-- < 0 || entry.role === "field" || node.value.kind === "Function") return;
    if (entry.isBlock) return this.add(entry.keySite, own);
    if (node.value.kind !== "Selection") return this.addValue(node.value, rest, around, own);

    const { selector, value } = node.value;
    const index = selector.kind === "Literal" && value && rest.length > 0 ? String(selector.value) : undefined;
    const isOtherItem = index !== undefined && /^\d+$/.test(index) && index !== rest[0];
    const part = value && partOf(value, rest.slice(1));
    const isOtherKey = part?.node.kind === "Object" && part.rest.length > 0;
    if (!isOtherItem && !isOtherKey) this.add(part ? origin.unit.site(part.node) : entry.keySite, own);
    if (previous && (index !== rest[0] || index === undefined || isOtherKey)) this.entry(previous, rest, label, from);
  }

  addValue(whole: Expression, keys: Keys, around: ExpressionPlace, label: string | undefined): void {
    const { node, rest } = partOf(whole, keys);
    this.add(around.unit.site(node), label);
    if (node.kind !== "List" && node.kind !== "Object") this.follow(node, rest, around, label);
  }

  follow(node: Node, keys: Keys, around: ExpressionPlace, label: string | undefined): void {
    if (this.nodesLeft-- < 0 || this.places.length >= MOST_PLACES) return;
    // Which side of a condition gave the value is not known here.
    if (node.kind === "Function" || node.kind === "Conditional" || node.kind === "Generator") return;
    if (node.kind === "DollarName")
      return this.name({ name: node.name, sigil: "$", key: node.keys[0] }, node.keys, around, "");
    const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
    const path: string[] = [];
    for (const step of steps) {
      if (step.kind === "Key") path.push(step.key);
      else if (step.kind === "Index" && step.index.kind === "Literal") path.push(String(step.index.value));
      else break;
    }
    const callee = node.kind === "Path" ? calleeOf(node) : undefined;
    if (head.kind === "Name" && !(callee && (head.sigil === "@" || callee.index === 0))) {
      const isWhole = path.length === steps.length;
      const below = isWhole ? [...path, ...keys] : callee ? path.slice(0, -1) : path;
      this.name({ name: head.name, sigil: head.sigil, key: path[0] }, below, around, isWhole ? label : "");
    }
    for (const child of childrenOf(node))
      if (child !== head || head.kind !== "Name") this.follow(child, [], around, "");
  }

  private add(site: Site, label: string | undefined): void {
    const isKnown = this.places.some(({ source, span }) => source === site.source && span.start === site.span.start);
    if (!isKnown && this.places.length < MOST_PLACES) this.places.push(givenHere(site, label));
  }
}

export function givenHere(site: Site, name?: string): RelatedSite {
  return { ...site, message: `${name ? `\`${name}\`` : "The value"} is given here`, givesValue: true };
}

/** The innermost expression that is written for some keys, and the keys that remain. */
function partOf(node: Expression, keys: Keys): { node: Expression; rest: Keys } {
  const inner = keys[0] === undefined ? node : nodeBelow(node, [keys[0]]);
  return inner === node ? { node, rest: keys } : partOf(inner, keys.slice(1));
}
