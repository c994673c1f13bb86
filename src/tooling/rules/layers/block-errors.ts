/** `unknown-key`, `type`, `cycle`, `validation`: a template, a record type, an `override` or a `delete` fails as in a load. */
import type { Rule } from "../rule.js";

export const layers: Rule = ({ mistakes }) => mistakes.flatMap(({ diagnostics }) => diagnostics);
