/** Decides whether unquoted text is a reference, and warns where a reader could take it either way. */
import { warning } from "../source/diagnostic.js";
import { nearest } from "../source/suggest.js";
import type { KeyStep, Text } from "../syntax/ast.js";
import { Block, compare, Definition, type Item } from "./block.js";
import { bodyOf } from "./gather.js";
import { findInBodies, findKey, findName, keysOf, type Searcher, type Wanted } from "./names.js";

const WORDS = /^[\p{L}_][\p{L}\p{M}\p{N}_-]*(?:\.[\p{L}\p{M}\p{N}_-]+)*$/u;

/** True for text that is spelled like a name or a dotted path. */
export function isWordLike(text: string): boolean {
  return WORDS.test(text);
}

/** Only text that is all of an entry's value can be a reference. */
export function isWholeValue(node: Text, item: Item): boolean {
  return item.node.kind === "Entry" && item.node.value === node;
}

/** The keys of dotted text, as the steps of a path. */
export function stepsOfWord({ value, start }: Text): KeyStep[] {
  const [name = "", ...keys] = value.split(".");
  let end = start + name.length;
  return keys.map((key) => ({ kind: "Key", start: end, end: (end += key.length + 1), key, optional: false }));
}

/** The name that a word starts with, and the key after it. */
export function wantedByWord({ value }: Text): Wanted {
  const dot = value.indexOf(".");
  if (dot < 0) return { name: value, sigil: "", key: undefined };
  const end = value.indexOf(".", dot + 1);
  return { name: value.slice(0, dot), sigil: "", key: value.slice(dot + 1, end < 0 ? undefined : end) };
}

/** The entry that a reader could take a word for: a value for a single word, and a block for a dotted one. */
export function findNamesake(from: Block, wanted: Wanted, searcher: Searcher): Definition | Block | undefined {
  const isDotted = wanted.key !== undefined;
  const found = isDotted ? findInBodies(from, wanted, searcher) : findName(from, wanted, searcher);
  if (!(found instanceof Definition)) return found instanceof Block ? found : undefined;
  return found.isBlock === isDotted && found.node.value.kind !== "Type" ? found : undefined;
}

/** The entry that the text's first word refers to; a block to wait for; or undefined if it is text. */
export function findWord(node: Text, item: Item, searcher: Searcher): Definition | Block | undefined {
  const wanted = wantedByWord(node);
  const { name, key } = wanted;
  const found = findNamesake(item.block, wanted, searcher);
  if (!(found instanceof Definition)) return found;
  const isWhole = isWholeValue(node, item);
  const warn = (message: string, entry: Definition, path = node.value): void => {
    const hint = `Write \`${entry.slot.variable ? "$" : "@"}${path}\` for the entry, or "${node.value}" for the text.`;
    const related = [{ ...entry.keySite, message: "the entry" }];
    item.block.tree.resolver.warn(warning("ambiguous-word", message, item.origin.unit.site(node), { hint, related }));
  };
  const alsoText = `\`${node.value}\` is read as text, though an entry has that name`;

  if (key === undefined) {
    const isAround = findInBodies(item.block, wanted, searcher) === found;
    const refers = isWhole && isAround && compare(found.slot.first, item) < 0;
    warn(refers ? `\`${name}\` is read as a reference to the entry of that name` : alsoText, found);
    return refers ? found : undefined;
  }
  if (findKey(bodyOf(found), key, item, true)) {
    if (isWhole) return found;
    warn(alsoText, found);
  } else {
    const meant = nearest(key, item.block.tree.candidates(keysOf(bodyOf(found))));
    if (meant)
      warn(`\`${node.value}\` is read as text, since \`${name}\` has no key \`${key}\``, found, `${name}.${meant}`);
  }
  return undefined;
}
