/** `import`, `permission`: an import in any branch fails. A missing file is no error if a condition tests for it. */
import type { CheckRule } from "../rule.js";

export const imports: CheckRule = ({ trees, importFaults, tested }) =>
  [...trees.flatMap(({ faults }) => faults), ...importFaults]
    .flatMap(({ diagnostics }) => diagnostics)
    .filter(({ message }) => !tested.has(/^Cannot read (.+): no such file$/.exec(message)?.[1] ?? "\0"));
