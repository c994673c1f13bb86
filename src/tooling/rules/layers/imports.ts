/** `import`, `permission`: a file cannot be imported, in whichever branch, unless a condition asks about that file. */
import type { CheckRule } from "../rule.js";

export const imports: CheckRule = ({ trees, importFaults, tested }) =>
  [...trees.flatMap(({ faults }) => faults), ...importFaults]
    .flatMap(({ diagnostics }) => diagnostics)
    .filter(({ message }) => !tested.has(/^Cannot read (.+): no such file$/.exec(message)?.[1] ?? "\0"));
