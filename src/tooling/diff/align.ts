/** Pairs the items of two lists, so that one insertion is one change. */

/** An item's index in each list. It is undefined for the list that lacks the item. */
export type Pair = readonly [number | undefined, number | undefined];
type ItemTest = (before: number, after: number) => boolean;

/** The search takes time in proportion to the length times the number of edits. */
const MOST_EDITS = 1000;

/**
 * Pairs up every index of both lists, in order. The first test picks a longest common subsequence, and each further
 * test does the same in the remaining gaps. What is left is paired by position.
 */
export function align(before: number, after: number, tests: readonly ItemTest[]): Pair[] {
  const pairs: Pair[] = [];
  const fill = (from: [number, number], to: [number, number], [test, ...others]: readonly ItemTest[]): void => {
    let [a, b] = from;
    if (!test || a === to[0] || b === to[1]) {
      while (a < to[0] || b < to[1]) pairs.push([a < to[0] ? a++ : undefined, b < to[1] ? b++ : undefined]);
      return;
    }
    for (const [x, y] of commonSubsequence(to[0] - a, to[1] - b, (x, y) => test(from[0] + x, from[1] + y))) {
      fill([a, b], [from[0] + x, from[1] + y], others);
      [a, b] = [from[0] + x, from[1] + y];
      pairs.push([a++, b++]);
    }
    fill([a, b], to, others);
  };
  fill([0, 0], [before, after], tests);
  return pairs;
}

/** Myers's algorithm. Empty if the lists are more than `MOST_EDITS` apart. */
export function commonSubsequence(before: number, after: number, matches: ItemTest): [number, number][] {
  // For each number of edits: how far into `before` each diagonal has come.
  const rounds: Map<number, number>[] = [];
  const startOf = (edits: number, diagonal: number): { x: number; from: number } => {
    const above = rounds[edits - 1]?.get(diagonal + 1) ?? -1;
    const left = rounds[edits - 1]?.get(diagonal - 1) ?? -1;
    return above > left ? { x: above, from: diagonal + 1 } : { x: left + 1, from: diagonal - 1 };
  };
  for (let edits = 0; edits <= MOST_EDITS; edits++) {
    const reach = new Map<number, number>();
    rounds.push(reach);
    for (let diagonal = -edits; diagonal <= edits; diagonal += 2) {
      let { x } = startOf(edits, diagonal);
      while (x < before && x - diagonal < after && matches(x, x - diagonal)) x++;
      reach.set(diagonal, x);
      if (x < before || x - diagonal < after) continue;
      const common: [number, number][] = [];
      for (let round = edits, at = diagonal; round >= 0; round--) {
        const start = startOf(round, at);
        for (let end = rounds[round]?.get(at) ?? 0; end > start.x; end--) common.push([end - 1, end - 1 - at]);
        at = start.from;
      }
      return common.reverse();
    }
  }
  return [];
}
