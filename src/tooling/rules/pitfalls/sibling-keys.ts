/** `near-miss`: sibling records have the same keys, except that one spells a key differently. */
import type { Block, Item } from "../../../resolve/block.js";
import { plainly, Spellings } from "../../../resolve/misspellings.js";
import { type Diagnostic, warning } from "../../../source/diagnostic.js";
import type { CheckRule } from "../rule.js";

export const siblingKeys: CheckRule = function* ({ blocks }) {
  // Siblings are the items of one list, which share the entry above them, or the blocks in one block.
  const families = new Map<Block | Item, Block[]>();
  for (const block of blocks.keys()) {
    const family = block.owner ? block.parent : block.items[0]?.origin.parent;
    if (!family || block.keys.size < 2 || block.types) continue;
    const records = families.get(family);
    if (records) records.push(block);
    else families.set(family, [block]);
  }
  for (const records of families.values()) if (records.length > 1) yield* oddKeys(records);
};

function* oddKeys(records: readonly Block[]): Iterable<Diagnostic> {
  const counts = new Map<string, number>();
  for (const { keys } of records) for (const key of keys.keys()) counts.set(key, (counts.get(key) ?? 0) + 1);
  // Each record is compared with the one before it. The first is compared with the second, if a third can tell which is
  // wrong.
  for (const [at, record] of records.entries()) {
    const other = at > 0 ? records[at - 1] : records.length > 2 ? records[1] : undefined;
    if (other?.keys.size !== record.keys.size) continue;
    const [odd, another] = [...record.keys.values()].filter(({ key }) => !other.keys.has(key));
    if (!odd?.last || another || counts.get(odd.key) !== 1) continue;
    const meant = [...other.keys.values()].find(({ key }) => !record.keys.has(key));
    if (!meant?.last || (at === 0 && counts.get(meant.key) === 1) || isPlural(odd.key, meant.key)) continue;
    if (new Spellings([meant.key]).meantBy(odd.key).length === 0) continue;
    yield warning("near-miss", `This has \`${odd.key}\` where its neighbour has \`${meant.key}\``, odd.last.keySite, {
      path: odd.last.path,
      hint: "If they are one key, spell it in one way. If they are two, add `# tusk-ignore near-miss`.",
      related: [{ ...meant.last.keySite, message: "the neighbour's key" }],
    });
  }
}

/** One record may well have `host`, and the next `hosts`. */
function isPlural(a: string, b: string): boolean {
  return plainly(a) === `${plainly(b)}s` || plainly(b) === `${plainly(a)}s`;
}
