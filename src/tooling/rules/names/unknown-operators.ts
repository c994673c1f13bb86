/** `unknown-operator`: no function, operator or method has the name. */
import { unknownOperator } from "../../../evaluate/missing.js";
import { didYouMean } from "../../../source/suggest.js";
import { reported, type Rule } from "../rule.js";

export const unknownOperators: Rule = function* (facts) {
  for (const { place, callee } of facts.unknownOperators) {
    yield* reported(place, () => unknownOperator(facts.scopeAt(place), callee));
  }
  for (const { place, family, key, span } of facts.unknownMethods) {
    const scope = facts.scopeAt(place);
    const methods = scope.host.operators.methodsOf(family);
    const hint = didYouMean(key, methods) ?? (methods.length > 0 ? `The methods: ${methods.join(", ")}.` : undefined);
    const owner = methods.length > 0 ? `this ${family === "array" ? "list" : family}` : `a ${family}`;
    const message = `There is no method \`${key}\` on ${owner}`;
    yield scope.fail("unknown-operator", message, span, { hint }).diagnostic;
  }
};
