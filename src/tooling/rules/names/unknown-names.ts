/** `unknown-name`: nothing has the name, or more than one section has it. */
import { ambiguityFault } from "../../../evaluate/lookup.js";
import { unknownName } from "../../../evaluate/missing.js";
import { reported, type Rule } from "../rule.js";

export const unknownNames: Rule = (facts) =>
  facts.unknownNames.flatMap(({ place, node, rivals }) => {
    const scope = facts.scopeAt(place);
    return reported(place, () => (rivals ? ambiguityFault(scope, rivals, node) : unknownName(scope, node)));
  });
