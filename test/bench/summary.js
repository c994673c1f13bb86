/** Prints Tusk's ratio to each other contender for each shape, and then the range across the shapes. */
export function summarize(results) {
  const rows = results.flatMap(({ name, medians: { tusk, ...others } }) =>
    Object.entries(others).map(([against, time]) => ({ name, against, ratio: tusk / time })),
  );
  if (rows.length === 0) return;
  const print = (shape, against, ratio) => console.log(`  ${shape.padEnd(26)}${against.padEnd(12)}${ratio}`);
  console.log("\nTusk's time as a multiple of the other's, so lower is better");
  print("Shape", "Against", "Ratio");
  for (const { name, against, ratio } of rows) print(name, against, ratio.toFixed(2));
  console.log();
  for (const against of new Set(rows.map((row) => row.against))) {
    const ratios = rows.filter((row) => row.against === against).map((row) => row.ratio);
    const range = `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`;
    if (ratios.length > 1) print(`Across ${ratios.length} shapes`, against, range);
  }
}
