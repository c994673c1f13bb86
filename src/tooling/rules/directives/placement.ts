/** `directive`, `unknown-directive`: what a load says about directives, for those of every branch. */
import { checkDirectives } from "../../../resolve/directives.js";
import type { Rule } from "../rule.js";

export const directives: Rule = ({ trees, hostDirectives }) =>
  trees.flatMap((tree) => checkDirectives(tree, hostDirectives));
