/** `unknown-operator`: no function, operator or method has the name. */
import { unknownOperator } from "../../../evaluate/errors/missing.js";
import { didYouMean } from "../../../source/suggest.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";

export const unknownOperators: CheckRule = function* (facts) {
  for (const { point, callee } of facts.unknownOperators) {
    yield* uncaughtDiagnostics(point, () => unknownOperator(facts.scopeAt(point), callee));
  }
  for (const { point, family, key, span } of facts.unknownMethods) {
    const scope = facts.scopeAt(point);
    const methods = scope.host.operators.methodsOf(family);
    const hint = didYouMean(key, methods) ?? (methods.length > 0 ? `The methods: ${methods.join(", ")}.` : undefined);
    const owner = methods.length > 0 ? `this ${family === "array" ? "list" : family}` : `a ${family}`;
    const message = `There is no method \`${key}\` on ${owner}`;
    yield scope.fail("unknown-operator", message, span, { hint }).diagnostic;
  }
};
