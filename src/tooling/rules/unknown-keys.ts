/**
 * `unknown-key`: a key is surely not there. In a function it is null, and a condition may keep a value that lacks it
 * away, so there only a likely misspelling is an error.
 */
import { selfReferenceFault, unknownKey } from "../../evaluate/missing.js";
import { ownEntry } from "../../resolve/names.js";
import { reported, type Rule } from "./rule.js";

export const unknownKeys: Rule = (facts) =>
  facts.unknownKeys.flatMap(({ place, from, key, span, owner, isVague }) => {
    if (place.abstract || (place.maybe && facts.tested.has(String(key)))) return [];
    const scope = facts.scopeAt(place);
    const own = ownEntry(place.item, String(key));
    const diagnostics = reported(place, () =>
      own?.block === from ? selfReferenceFault(own, scope, span) : unknownKey(scope, from, key, span, owner),
    );
    for (const each of diagnostics) {
      const mayPass = (place.inFunction || (place.maybe && isVague)) && each.code === "unknown-key";
      if (mayPass && !each.hint?.startsWith("Did you mean")) each.severity = "warning";
    }
    return diagnostics;
  });
