export function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

/**
 * Times the contenders in turns, so that a busy machine slows them alike, and returns each one's median in milliseconds.
 * The order rotates, so that none always pays for the garbage of the same other.
 */
export function race(contenders, { rounds, warmUp }) {
  const runs = Object.entries(contenders).map(([name, run]) => ({ name, run, times: [] }));
  for (let round = 0; round < warmUp + rounds; round++) {
    const first = round % runs.length;
    for (const { run, times } of [...runs.slice(first), ...runs.slice(0, first)]) {
      const start = performance.now();
      run();
      if (round >= warmUp) times.push(performance.now() - start);
    }
  }
  return Object.fromEntries(runs.map(({ name, times }) => [name, median(times)]));
}

/** Prints the medians, and the first one's ratio to each of the others. */
export function report(title, medians) {
  const [[ours, ourTime]] = Object.entries(medians);
  console.log(`\n${title}`);
  for (const [name, time] of Object.entries(medians)) {
    const ratio = name === ours ? "" : `   ${ours} takes ${(ourTime / time).toFixed(2)}x as long`;
    console.log(`  ${name.padEnd(12)}${time.toFixed(1).padStart(8)} ms${ratio}`);
  }
}
