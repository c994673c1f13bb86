/** `unknown-key`: a key is surely not there. In a function it is null, so only a likely misspelling is an error. */
import { selfReferenceFault, unknownKey } from "../../evaluate/missing.js";
import { ownEntry } from "../../resolve/names.js";
import { reported, type Rule } from "./rule.js";

export const unknownKeys: Rule = (facts) =>
  facts.unknownKeys.flatMap(({ place, from, key, span, owner }) => {
    if (place.abstract || (place.maybe && facts.tested.has(String(key)))) return [];
    const scope = facts.scopeAt(place);
    const own = ownEntry(place.item, String(key));
    const diagnostics = reported(place, () =>
      own?.block === from ? selfReferenceFault(own, scope, span) : unknownKey(scope, from, key, span, owner),
    );
    for (const each of diagnostics) {
      const isNull = place.inFunction && each.code === "unknown-key";
      if (isNull && !each.hint?.startsWith("Did you mean")) each.severity = "warning";
    }
    return diagnostics;
  });
