const WORDS =
  `account archive billing border cache canary cluster daily edge export gateway harbour index invoice ledger
mirror nightly order partner payment queue region replica report search session shop signal storage ticket upload
worker`.split(/\s+/);

/** Makes choices that are the same in every run. */
export function seeded(seed) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = (items) => items[below(items.length)];
  const word = () => pick(WORDS);
  const several = (least, most, make) => Array.from({ length: least + below(most - least + 1) }, (_, n) => make(n));
  return { below, pick, word, several, phrase: (least, most) => several(least, most, word).join(" ") };
}
