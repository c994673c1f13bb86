/** `unknown-name`: nothing has the name, or more than one section has it. */
import { unknownName } from "../../../evaluate/errors/missing.js";
import { ambiguityFault } from "../../../evaluate/scope/lookup.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

export const unknownNames: CheckRule = (facts) =>
  facts.unknownNames.flatMap(({ point, node, ambiguity }) => {
    const scope = facts.scopeAt(point);
    return uncaughtDiagnostics(point, () =>
      ambiguity ? ambiguityFault(scope, ambiguity, node) : unknownName(scope, node),
    );
  });
