/** The rules of `validate` for the parts of a request. */
import type { Declared } from "../../../directives/directive.js";
import { isSettings, UNKNOWN } from "../../../directives/settings.js";
import type { Call } from "../../../evaluate/operator.js";
import { fromPlain } from "../../../evaluate/plain.js";
import type { Dict } from "../../../evaluate/value.js";
import { fieldsCheck } from "../../../operators/validate/fields.js";
import { isJsonSchema, schema } from "../../../operators/validate/schema.js";
import type { Service } from "./service.js";
import { writtenAt } from "./settled.js";

/** Each field is tried by itself, so that an error stands at its rules. */
export function judgeRules(service: Service, validation: unknown, siteOf: Declared["siteOf"]): void {
  const attempt = (keys: readonly string[], work: (call: Call) => unknown): void => {
    const call = service.callAt(siteOf(...keys));
    if (call) service.attempt(() => work(call));
  };
  for (const part of ["params", "query", "body"]) {
    const rules = knownRules(validation, part);
    if (!rules) continue;
    if (isJsonSchema(rules)) attempt([part], (call) => schema.prepare({ schema: rules }, call));
    else for (const field of rules) attempt([part, field[0]], (call) => fieldsCheck(new Map([field]), call));
  }
}

/** Undefined unless that part has rules, and all of them are known. */
export function knownRules(validation: unknown, part: string): Dict | undefined {
  const rules = writtenAt(validation, part);
  return isSettings(rules) && isKnown(rules) ? (fromPlain(rules) as Dict) : undefined;
}

function isKnown(data: unknown): boolean {
  return isSettings(data) ? Object.values(data).every(isKnown) : data !== UNKNOWN;
}
