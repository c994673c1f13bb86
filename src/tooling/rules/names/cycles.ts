/** `cycle`: entries depend on each other unconditionally. */
import { toFault } from "../../../evaluate/errors/faults.js";
import { CycleError, done, Task } from "../../../evaluate/run/task.js";
import type { CheckRule } from "../rule.js";

export const cycles: CheckRule = (facts) =>
  facts.cycles.flatMap((links) => {
    const chain = links.map((link) => new Task(done(null), link));
    return links[0] ? toFault(new CycleError(chain), links[0].keySite).diagnostics : [];
  });
