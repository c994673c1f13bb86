/** Warns of overrides that probably do not do what they seem to. It looks at a finished block, and changes nothing. */
import { type Diagnostic, warning } from "../source/diagnostic.js";
import type { Node } from "../syntax/ast.js";
import { type Block, compare, Definition, type Item, Slot, type Tree } from "./block.js";
import { entryNode } from "./data-nodes.js";
import { duplicatedBy } from "./duplicates.js";
import { namesUsedIn } from "./mentions.js";
import { areAlternatives, layerOf, NearMisses } from "./near-misses.js";
import { assumeOutline, isFromSpread, outlineOfEvaluated } from "./outline.js";
import { changedKind, lostKeys } from "./replacements.js";

const MOST_ALTERNATIVES = 8;

/**
 * The entries that need no further look: those that were warned of, and those inside an expression, which may be built
 * thousands of times.
 */
const finished = new WeakMap<Tree, Set<Node>>();

/** False for a block whose definitions all come from one place, so that none overrides another. */
export function mayHaveLayers({ owner, pending, joined, items, keys, variables, parent }: Block): boolean {
  if (owner?.last?.previous || pending.length > 0 || (joined?.size ?? 0) > (parent ? 0 : 1)) return true;
  return items[0]?.origin !== items.at(-1)?.origin || items.length > keys.size + (variables?.size ?? 0);
}

/** @param undecided for a checker: the members that a load would decide, such as spreads */
export function overrideWarningsIn(block: Block, undecided: readonly Item[] = []): Diagnostic[] {
  const { tree, isInDocument } = block;
  const done = finished.get(tree) ?? new Set<Node>();
  finished.set(tree, done);
  const isOpen = (item: Item): boolean => item instanceof Definition && item.role !== "copy" && !done.has(item.node);
  if (!isInDocument && !block.items.some(isOpen)) return [];

  const found: Diagnostic[] = [];
  const report: Report = ({ node }, diagnostic) => {
    if (!diagnostic || done.has(node)) return;
    done.add(node);
    found.push(diagnostic);
  };
  const histories = historiesOf(block, undecided);
  for (const history of histories.values()) if (history.length > 1) reviewReplacements(history, report);
  // In a record, a new key is an error.
  if (!block.types) reviewNewKeys(block, histories, report);
  if (!isInDocument) for (const item of block.items) if (isOpen(item)) done.add(item.node);
  for (const item of undecided) {
    const stale = staleCopy(item, histories);
    if (stale) found.push(stale);
  }
  return found;
}

type Report = (definition: Definition, diagnostic: Diagnostic | undefined) => void;

/** The definitions of each key, and of each variable under `$name`, in source order. */
function historiesOf(block: Block, undecided: readonly Item[]): Map<string, Definition[]> {
  const histories = new Map<string, Definition[]>();
  const add = ({ key, variable, last }: Slot): void => {
    if (!last) return;
    const history = [last];
    for (let each = last.previous; each; each = each.previous) history.push(each);
    histories.set(variable ? `$${key}` : key, history.reverse());
  };
  block.keys.forEach(add);
  block.variables?.forEach(add);
  if (undecided.length === 0) return histories;
  const copies = undecided.flatMap(copiesOf);
  for (const copy of copies) {
    const history = histories.get(copy.slot.key) ?? [];
    histories.set(copy.slot.key, history);
    history.push(copy);
  }
  if (copies.length > 0) for (const history of histories.values()) history.sort(compare);
  return histories;
}

/** The definitions that a load would copy from a spread, as far as the text tells. They are added to no block. */
function copiesOf(item: Item): Definition[] {
  const { node, block, origin } = item;
  if (node.kind !== "Spread") return [];
  const entry = { ...entryNode("", { kind: "Invalid", start: node.start, end: node.end }), keyEnd: node.end };
  return [...(outlineOfEvaluated(node.value, item).keys ?? [])].map(([key, field]) => {
    const copy = new Definition({ ...entry, key }, new Slot(block, key, false), origin, "copy");
    assumeOutline(copy, field.outline());
    return copy;
  });
}

function reviewReplacements(history: readonly Definition[], report: Report): void {
  const isStatic = history[0]?.block.tree.resolver.isStatic === true;
  let end = 0;
  history.forEach((later, at) => {
    for (end = Math.max(end, at); history[end]?.isBlock && history[end + 1]?.isBlock;) end++;
    if (isChecked(later)) return;
    for (let before = at - 1; before >= Math.max(0, at - MOST_ALTERNATIVES); before--) {
      const earlier = history[before] as Definition;
      if (areAlternatives(earlier, later)) continue;
      const isReported = earlier.origin.unit === later.origin.unit && duplicatedBy(later) !== undefined;
      if (!isReported) report(later, lostKeys(earlier, later, history[end] ?? later) ?? changedKind(earlier, later));
      if (!isStatic || !earlier.origin.inBranch) break;
    }
  });
}

function reviewNewKeys(block: Block, histories: ReadonlyMap<string, Definition[]>, report: Report): void {
  const firsts: Definition[] = [];
  histories.forEach((history, name) => name.startsWith("#") || firsts.push(history[0] as Definition));
  if (firsts.length === 0) return;
  const earliest = firsts.reduce((least, first) => (compare(first, least) < 0 ? first : least));
  const base = followsEmptyBlock(earliest) ? undefined : layerOf(earliest);
  let misses: NearMisses | undefined;
  for (const first of firsts) {
    if (isFromSpread(first) || isChecked(first) || first.slot.constraints || layerOf(first) === base) continue;
    report(first, (misses ??= nearMissesIn(block, histories)).of(first));
  }
}

function nearMissesIn(block: Block, histories: ReadonlyMap<string, Definition[]>): NearMisses {
  const slots = new Map<string, { first: Definition; last: Definition | undefined }>();
  histories.forEach((history, name) => {
    if (!name.startsWith("#")) slots.set(name, { first: history[0] as Definition, last: history.at(-1) });
  });
  return new NearMisses(block, slots);
}

/** When the earlier layers leave a block empty, its first keys are new too. */
function followsEmptyBlock({ origin: { parent }, block }: Definition): boolean {
  return parent instanceof Definition && parent.slot === block.owner && parent.previous?.isBlock === true;
}

/** `override` and `delete` check keys and kinds themselves. */
function isChecked({ amends }: Definition): boolean {
  return amends === "override" || amends === "delete";
}

/** A spread copies finished values, so one that was built from a key does not follow an override of that key. */
function staleCopy(item: Item, histories: ReadonlyMap<string, Definition[]>): Diagnostic | undefined {
  const { node, origin } = item;
  if (node.kind !== "Spread" || (node.value.kind !== "Name" && node.value.kind !== "Path")) return undefined;
  if (node.value.kind === "Path" && node.value.steps.some(({ kind }) => kind === "Call")) return undefined;
  const keys = outlineOfEvaluated(node.value, item).keys;
  const overrideOf = (key: string): Definition | undefined => {
    const last = histories.get(key)?.at(-1);
    return last && last.role !== "copy" && compare(last, item) > 0 ? last : undefined;
  };
  for (const [key, { written }] of keys ?? []) {
    if (!written || overrideOf(key)) continue;
    const { value, site } = written;
    for (const name of value.kind === "Text" ? [value.value] : namesUsedIn(value)) {
      const override = name !== key && keys?.has(name) ? overrideOf(name) : undefined;
      if (!override || keys?.get(key)?.outline().keys?.has(name)) continue;
      const template = origin.unit.source.slice(node.value);
      const message = `\`${key}\` is copied from \`${template}\` as it is there, so it does not see this \`${name}\``;
      const hint = `Write \`@extend(${template})\` in place of the spread. To keep the old value, write \`${key}: ${template}.${key}\`.`;
      const related = [{ ...site, message: `built from \`${name}\`` }];
      return warning("no-effect", message, override.keySite, { path: override.path, hint, related });
    }
  }
  return undefined;
}
