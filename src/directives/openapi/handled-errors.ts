/** What a route's `error_handling` makes of its errors. */
import { type ErrorHandling, type ErrorRule, ruleForStatus } from "../routes/error-schema.js";
import { HTML_TYPE, TEXT_TYPE } from "../routes/reply.js";
import { type PossibleResponse, PROBLEM_TYPE } from "./handler-summary.js";

export function withHandledErrors(
  outcomes: readonly PossibleResponse[],
  rules: ErrorHandling = {},
): PossibleResponse[] {
  const { conflict, server_errors, codes = {} } = rules;
  const changed = outcomes.map((outcome) => {
    const { status, type } = outcome;
    const rule = type === PROBLEM_TYPE && typeof status === "number" && ruleForStatus(status, rules);
    return rule ? outcomeOf(rule, status) : outcome;
  });
  // The file expects these, though the text of the handler does not show them.
  return [
    ...changed,
    ...(conflict ? [outcomeOf(conflict, 409)] : []),
    ...[server_errors, ...Object.values(codes)].flatMap((rule) => (rule ? outcomeOf(rule, 500) : [])),
  ];
}

function outcomeOf({ status: own, redirect, template, format }: ErrorRule, usual: number): PossibleResponse {
  if (redirect !== undefined) return { status: "3XX" };
  const status = own ?? usual;
  const type = template !== undefined ? HTML_TYPE : format === "text" ? TEXT_TYPE : undefined;
  return type ? { status, type, schema: { type: "string" } } : { status, type: PROBLEM_TYPE };
}
