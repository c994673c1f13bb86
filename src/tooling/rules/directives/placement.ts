/** `directive`, `unknown-directive`: what a load says about directives, for those of every branch. */
import { checkDirectives } from "../../../resolve/directives.js";
import type { CheckRule } from "../rule.js";

export const directivePlacement: CheckRule = ({ trees, hostDirectives }) =>
  trees.flatMap((tree) => checkDirectives(tree, hostDirectives));
