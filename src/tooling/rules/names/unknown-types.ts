/** `unknown-name`, `cycle`: a name in a declared type is no type, or a type is defined by itself. */
import type { CheckRule } from "../rule.js";

/** It is not reported in a block with a computed import, which may define the type. */
export const unknownTypes: CheckRule = ({ unknownTypes: found, structure }) =>
  found.flatMap(({ point, fault }) => {
    for (let { block } = point; ; block = block.parent) {
      if (structure.undecided.get(block)?.some(({ node }) => node.kind === "Effect")) return [];
      if (!block.parent) return fault.diagnostics;
    }
  });
