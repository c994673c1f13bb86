/** Does one piece of work in a new process, and prints its time and what it adds to the peak of resident memory. */
import fs from "node:fs";

const [name, ...files] = process.argv.slice(2);
const library = await import(name === "yaml" ? "js-yaml" : "tusk-config");
const WORK = {
  load: () => library.loadFile(files),
  check: () => library.check(files),
  fmt: () => library.format(fs.readFileSync(files[0], "utf8")),
  yaml: () => library.load(fs.readFileSync(files[0], "utf8")),
};

const before = process.resourceUsage().maxRSS;
const start = performance.now();
await WORK[name]();
const time = performance.now() - start;
const peak = process.resourceUsage().maxRSS;
console.log(JSON.stringify({ time, peak: peak / 1024, added: (peak - before) / 1024 }));
