// Formats every snippet of the corpus that parses. None may be refused, change its tree or comments, or change again.
import { readFileSync } from "node:fs";
import { format, parse } from "../dist/index.mjs";

const POSITIONS = new Set(["start", "end", "keyEnd", "nameEnd"]);

/** The tree and comments as text, or undefined if there is an error. */
function reading(text) {
  const { ast, diagnostics } = parse(text);
  if (diagnostics.some(({ severity }) => severity === "error")) return undefined;
  const tree = JSON.stringify(ast.members, (key, value) =>
    POSITIONS.has(key) ? undefined : typeof value === "bigint" ? { bigint: String(value) } : value,
  );
  return JSON.stringify([tree, ast.comments.map((comment) => comment.text.trimEnd())]);
}

const lines = readFileSync(new URL("../../shared/corpus/snippets.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n");
const counts = { parse: 0, changed: 0, failed: 0 };
for (const { id, text } of lines.map((line) => JSON.parse(line))) {
  const before = reading(text);
  if (before === undefined) continue;
  counts.parse++;
  try {
    const formatted = format(text);
    if (formatted.trimEnd() !== text.trimEnd()) counts.changed++;
    if (reading(formatted) !== before) throw new Error("the tree or the comments changed");
    if (formatted.replace(/\s/g, "") !== text.replace(/\s/g, "")) throw new Error("more than white space changed");
    if (format(formatted) !== formatted) throw new Error("a second run changed it again");
  } catch (thrown) {
    counts.failed++;
    console.error(`${id}: ${thrown.message.split("\n")[0]}`);
  }
}
console.log(`fmt: ${counts.parse} of ${lines.length} snippets parse, ${counts.changed} change, ${counts.failed} fail`);
process.exitCode = counts.failed > 0 || counts.parse === 0 ? 1 : 0;
