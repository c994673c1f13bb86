const LONGEST_COMPARED = 64;
/** Bounds the work for a file with thousands of names and thousands of mistakes. */
const MOST_COMPARED = 2000;

/** The candidate that `word` is most likely a misspelling of. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > LONGEST_COMPARED) return undefined;
  const wanted = word.toLowerCase();
  let best: string | undefined;
  let bound = Math.min(3, Math.max(1, Math.floor(word.length / 3)));
  let compared = 0;
  for (const candidate of candidates) {
    if (++compared > MOST_COMPARED) break;
    if (candidate === word || Math.abs(candidate.length - word.length) > bound) continue;
    const distance = editDistance(wanted, candidate.toLowerCase(), bound);
    if (distance > bound || distance >= word.length) continue;
    best = candidate;
    bound = distance - 1;
  }
  return best;
}

/** A hint that offers the nearest candidate, written after `prefix`. */
export function didYouMean(word: string, candidates: Iterable<string>, prefix = ""): string | undefined {
  const found = nearest(word, candidates);
  return found === undefined ? undefined : `Did you mean \`${prefix}${found}\`?`;
}

/** Counts insertions, deletions, replacements and swaps of neighbours, and gives up past `bound`. */
export function editDistance(a: string, b: string, bound: number): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = (previous[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? (older[j - 2] ?? 0) + 1 : Infinity;
      row.push(Math.min(replaced, swapped, (previous[j] ?? 0) + 1, (row[j - 1] ?? 0) + 1));
    }
    if (Math.min(...row) > bound) return Infinity;
    [older, previous] = [previous, row];
  }
  return previous[b.length] ?? 0;
}
