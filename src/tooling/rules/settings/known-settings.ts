/** The settings of a directive, as far as they are known without evaluating. */
import { settingsData, UNEVALUATED } from "../../../directives/settings.js";
import { isPerRequest } from "../../../resolve/directives.js";
import type { DirectiveFact } from "../../analysis/facts.js";
import type { PartialValue } from "../../analysis/types.js";

export type PlainSettings = Record<string, unknown>;

export function withNamedArguments(fact: DirectiveFact): PartialValue {
  const { node, unit, args } = fact;
  const block = fact.settings();
  const named = node.args.flatMap(({ name, value }, at): [string, PartialValue][] =>
    name === undefined
      ? []
      : [[name, { site: unit.site(value), value: isPerRequest(name, value, 1) ? undefined : args[at]?.value }]],
  );
  return { ...block, keys: new Map([...named, ...(block.keys ?? [])]) };
}

/**
 * The settings as plain data. A value that only a branch gives becomes `UNEVALUATED`, since it may never occur with the
 * others.
 */
export function dataOf({ keys, value, optional }: PartialValue): unknown {
  if (optional) return UNEVALUATED;
  if (keys) return Object.fromEntries([...keys].map(([key, inner]) => [key, dataOf(inner)]));
  return value === undefined ? UNEVALUATED : settingsData(value);
}

export function isOpen({ open, keys }: PartialValue): boolean {
  return open === true || [...(keys?.values() ?? [])].some(isOpen);
}
