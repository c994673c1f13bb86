/** `unknown-name`, `cycle`: a name in a declared type is no type, or a type is defined by itself. */
import type { Rule } from "../rule.js";

/** Only a file that is imported by a computed path can add a type unseen. */
export const unknownTypes: Rule = ({ unknownTypes: found, structure }) =>
  found.flatMap(({ place, fault }) => {
    for (let { block } = place; ; block = block.parent) {
      if (structure.undecided.get(block)?.some(({ node }) => node.kind === "Effect")) return [];
      if (!block.parent) return fault.diagnostics;
    }
  });
