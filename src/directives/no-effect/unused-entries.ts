/**
 * Warns of an entry that looks like a function's result, but is not. A body of only entries gives an object. After a
 * statement or in a branch, an entry is just a local.
 */
import type { Registry } from "../../evaluate/host/registry.js";
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import type { Entry, Member } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { bodiesOf, nodesIn } from "../../syntax/walk.js";
import { type FileNodes, referencedNames } from "./nodes.js";

export function* unusedEntries(code: readonly FileNodes[], operators: Registry): Generator<Diagnostic> {
  for (const { unit, nodes } of code) {
    for (const node of nodes) {
      if (node.kind !== "Function" || node.members.every(({ kind }) => kind === "Entry" || kind === "Spread")) continue;
      const ends = lastEntries(node.members);
      const read = referencedNames(ends.length > 0 ? nodesIn(node) : []);
      for (const entries of ends) {
        const lost = entries.find((entry) => isLost(entry, read, operators));
        if (typeof lost?.key !== "string") continue;
        const site = unit.site({ start: lost.start, end: lost.keyEnd });
        yield warning(
          "no-effect",
          `The entry \`${lost.key}\` is unused: it is a local here, and not the result`,
          site,
          {
            hint: `To give it as the result, write \`return { ${lost.key}: … }\`.`,
          },
        );
      }
    }
  }
}

/** For each way through a body, the entries that it ends in. */
function lastEntries(members: readonly Member[]): Entry[][] {
  const last = members.at(-1);
  if (!last || last.kind === "Loop") return [];
  if (last.kind !== "Entry") return bodiesOf(last).flatMap(lastEntries);
  return [members.slice(members.findLastIndex(({ kind }) => kind !== "Entry") + 1) as Entry[]];
}

function isLost({ key, variable, operator, value }: Entry, read: ReadonlySet<string>, operators: Registry): boolean {
  if (typeof key !== "string" || variable || operator === "=" || operator === "+=" || read.has(key)) return false;
  // `saved: @query(…)` does its work, whether or not the result is read.
  const name = calleeOf(value)?.name;
  const called = name === undefined ? undefined : operators.find(name);
  return !(called?.io ?? called?.rule);
}
