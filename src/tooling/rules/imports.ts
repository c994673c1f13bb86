/** `import`, `permission`: a file cannot be imported, in whichever branch. */
import type { Rule } from "./rule.js";

export const imports: Rule = ({ trees, importFaults }) =>
  [...trees.flatMap(({ faults }) => faults), ...importFaults].flatMap(({ diagnostics }) => diagnostics);
