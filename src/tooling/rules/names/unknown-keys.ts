/**
 * `unknown-key`: a key is surely not there. In a function it is null, and a condition may keep a value that lacks it
 * away, so there only a likely misspelling is an error.
 */
import { mayBeCaught } from "../../../evaluate/faults.js";
import { selfReferenceFault, unknownKey } from "../../../evaluate/missing.js";
import { ownEntry } from "../../../resolve/names.js";
import { restated } from "../../../source/diagnostic.js";
import { reported, type Rule } from "../rule.js";

export const unknownKeys: Rule = (facts) =>
  facts.unknownKeys.flatMap(({ place, from, key, span, owner, isVague }) => {
    if (place.abstract || (place.maybe && facts.tested.has(String(key)))) return [];
    const scope = facts.scopeAt(place);
    const own = ownEntry(place.item, String(key));
    const diagnostics = reported({ ...place, caught: false }, () =>
      own?.block === from ? selfReferenceFault(own, scope, span) : unknownKey(scope, from, key, span, owner),
    );
    // A fallback would hide the misspelling for good.
    if (place.caught && diagnostics.every(mayBeCaught))
      return diagnostics.flatMap((each) =>
        each.hint?.startsWith("Did you mean") ? restated(each, { severity: "warning" }) : [],
      );
    for (const each of diagnostics) {
      const mayPass = (place.inFunction || (place.maybe && isVague)) && each.code === "unknown-key";
      if (mayPass && !each.hint?.startsWith("Did you mean")) each.severity = "warning";
    }
    return diagnostics;
  });
