/** The value of `e` in `catch (e)`. */
import type { Diagnostic } from "../../source/diagnostic.js";
import type { Fault } from "../../source/fault.js";
import { AliasedDict, type Dict, dict, type Value } from "../values/value.js";

/** The fields of `e` that only some errors have, with the type of each. `tusk check` and completion read this too. */
export const FURTHER_FIELDS = {
  kind: "string",
  errors: "array",
  status: "integer",
  headers: "object",
  body: "any",
  sqlstate: "string",
  constraint: "string",
  data: "object",
} as const;

export type Particulars = Partial<Record<Exclude<keyof typeof FURTHER_FIELDS, "errors">, Value | undefined>> & {
  /** For a rule that is broken: the path of what breaks it, which is empty for the rule's whole subject. */
  readonly field?: string;
};

const particulars = new WeakMap<Diagnostic, Particulars>();

/**
 * Attaches further fields for `catch`. They are kept outside the diagnostic, so that no log or output shows them
 * unasked.
 */
export function withParticulars(fault: Fault, given: Particulars): Fault {
  particulars.set(fault.diagnostic, given);
  return fault;
}

export function particularsOf(diagnostic: Diagnostic): Particulars {
  return particulars.get(diagnostic) ?? {};
}

export function caughtValue({ diagnostic, diagnostics }: Fault): Dict {
  const { code, message, file, line, column } = diagnostic;
  const errors = diagnostics.flatMap((each) => {
    const { field } = particularsOf(each);
    return field === undefined ? [] : [dict({ field: field || null, message: each.message })];
  });
  const further = { ...particularsOf(diagnostic), field: undefined, errors: errors.length > 0 ? errors : undefined };
  const present = Object.entries(further).filter((entry): entry is [string, Value] => entry[1] !== undefined);
  const value = new AliasedDict([["code", code], ["message", message], ...present]);
  // Not listed, so that a handler which sends the whole error does not give away the server's paths.
  value.aliases.set("file", file).set("line", line).set("column", column);
  return value;
}
