/** `directive`, `unknown-directive`: the problems that a load finds with directives, here for those of every branch. */
import { checkDirectives } from "../../../resolve/directives.js";
import type { CheckRule } from "../rule.js";

export const directivePlacement: CheckRule = ({ trees, hostDirectives }) =>
  trees.flatMap((tree) => checkDirectives(tree, hostDirectives));
