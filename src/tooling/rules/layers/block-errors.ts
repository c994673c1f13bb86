/**
 * `unknown-key`, `type`, `cycle`, `validation`: a template, a record type, an `override` or a `delete` fails as in a
 * load.
 */
import type { CheckRule } from "../rule.js";

export const blockErrors: CheckRule = (facts) => facts.blockErrors.flatMap(({ diagnostics }) => diagnostics);
