/**
 * An array that has grown has room for many more items. These keep that room out of the tree, where most lists are
 * short.
 */

export function appended<Item>(items: Item[] | undefined, item: Item): Item[] {
  if (!items) return [item];
  items.push(item);
  return items;
}

/** The items that `appended` has collected, with no spare room. */
export function trimmed<Item>(items: Item[] | undefined): Item[] {
  return !items ? [] : items.length === 1 ? items : items.slice();
}
