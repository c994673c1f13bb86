/** Decides whether unquoted text is a reference, and warns where a reader could take it either way. */
import { warning } from "../source/diagnostic.js";
import { nearest } from "../source/suggest.js";
import type { KeyStep, Text } from "../syntax/ast.js";
import { Block, compare, Definition, type Item } from "./block.js";
import { bodyOf } from "./gather.js";
import { findInBodies, findInSections, findKey, keysOf, type Viewer } from "./names.js";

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

/** The entry that the text's first word refers to; a block to wait for; or undefined if it is text. */
export function findWord(node: Text, item: Item, viewer: Viewer): Definition | Block | undefined {
  const [name = "", key] = node.value.split(".");
  const found = findInBodies(item.block, { name, sigil: "", key }, viewer);
  if (found instanceof Block) return found;
  if (found?.node.value.kind === "Type") return undefined;
  const isWhole = isWholeValue(node, item);
  const warn = (message: string, entry: Definition, path = node.value): void => {
    const hint = `Write \`${entry.slot.variable ? "$" : "@"}${path}\` for the entry, or "${node.value}" for the text.`;
    const related = [{ ...entry.keySite, message: "the entry" }];
    item.block.tree.resolver.warn(warning("ambiguous-word", message, item.origin.unit.site(node), { hint, related }));
  };
  const alsoText = `\`${node.value}\` is read as text, though an entry has that name`;

  if (key === undefined) {
    const entry = found ?? findInSections(item.block, { name, sigil: "" }, viewer);
    if (entry instanceof Block) return entry;
    if (!(entry instanceof Definition) || entry.isBlock || entry.node.value.kind === "Type") return undefined;
    const refers = isWhole && entry === found && compare(entry.slot.first, item) < 0;
    warn(refers ? `\`${name}\` is read as a reference to the entry of that name` : alsoText, entry);
    return refers ? entry : undefined;
  }
  if (!found?.isBlock) return undefined;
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
