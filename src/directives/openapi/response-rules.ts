/** The checks of `response` and `responses` that start-up and `tusk check` share. */
import { type SchemaLookup, rulesFor } from "../routes/named-rules.js";
import { inputValidator } from "../routes/prepared-rules.js";
import { isSettings } from "../settings.js";

/** Each schema in `response` and `responses`, with the keys that lead to it. For a list, that of its items. */
export function responseRules({
  response,
  responses,
}: {
  response?: unknown;
  responses?: unknown;
}): [string[], unknown][] {
  const byStatus = Object.entries(isSettings(responses) ? responses : {});
  const all: [string[], unknown][] = [
    [["response"], response],
    ...byStatus.map(([key, own]): [string[], unknown] => [["responses", key], own]),
  ];
  return all.flatMap(([keys, own]): [string[], unknown][] =>
    own === undefined || own === null ? [] : [[keys, [own].flat()[0]]],
  );
}

/** Throws a `Fault` for an unknown name, and for rules that make no sense. */
export function checkResponseRules(written: unknown, names: SchemaLookup): void {
  const rules = rulesFor(written, names);
  if (rules) inputValidator(rules, "body", names.call);
}
