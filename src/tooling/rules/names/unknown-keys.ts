/**
 * `unknown-key`: a key is surely not there. In a function the read gives null, and under a condition it may never run,
 * so there only a likely misspelling is an error.
 */
import { mayBeCaught } from "../../../evaluate/errors/faults.js";
import { selfReferenceFault, unknownKey } from "../../../evaluate/errors/missing.js";
import { ownEntry } from "../../../resolve/names.js";
import { restated } from "../../../source/diagnostic.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

export const unknownKeys: CheckRule = (facts) =>
  facts.unknownKeys.flatMap(({ point, from, key, span, owner, isWidened }) => {
    if (point.abstract || (point.mayNotRun && facts.tested.has(String(key)))) return [];
    const scope = facts.scopeAt(point);
    const own = ownEntry(point.item, String(key));
    const diagnostics = uncaughtDiagnostics({ ...point, caught: false }, () =>
      own?.block === from ? selfReferenceFault(own, scope, span) : unknownKey(scope, from, key, span, owner),
    );
    // A `try` would catch this fault, and so hide a misspelling for ever. That still gets a warning.
    if (point.caught && diagnostics.every(mayBeCaught))
      return diagnostics.flatMap((each) =>
        each.hint?.startsWith("Did you mean") ? restated(each, { severity: "warning" }) : [],
      );
    for (const each of diagnostics) {
      const mayPass = (point.inFunction || (point.mayNotRun && isWidened)) && each.code === "unknown-key";
      if (mayPass && !each.hint?.startsWith("Did you mean")) each.severity = "warning";
    }
    return diagnostics;
  });
