/** What start-up would say of the parts of a document that do nothing. */
import { idleParts } from "../../../directives/idle/index.js";
import { unknownGuard } from "../../../directives/idle/unknown-guards.js";
import { isConfiguration } from "../../../resolve/directives.js";
import { BUILT_IN_DIRECTIVES } from "../../../syntax/directive-names.js";
import type { Known } from "../../analysis/types.js";
import { dataOf, withNamedArguments } from "../known-settings.js";
import type { Service } from "./service.js";
import type { Wrappers } from "./wrappers.js";

export function judgeIdleParts(service: Service, { custom }: Wrappers): void {
  // A document that is only loaded is data for a program, which may well read all of it.
  if (!service.hasRoutes) return;
  service.problems.push(...idleParts(service.tree, service.facts.operators));
  for (const fact of service.inside()) {
    const { node } = fact;
    if (!isConfiguration(node) || BUILT_IN_DIRECTIVES.has(node.name) || custom.has(node.name)) continue;
    const { siteOf } = service.useOf(fact);
    const name = fact.unit.site({ start: node.start, end: node.nameEnd });
    const settings = possibleData(withNamedArguments(fact));
    const found = unknownGuard(node.name, { settings, siteOf: (...keys) => (keys.length > 0 ? siteOf(...keys) : name) });
    if (found) service.problems.push(found);
  }
}

/** With what only a branch gives. */
function possibleData(known: Known): unknown {
  if (!known.keys) return dataOf({ ...known, optional: false });
  return Object.fromEntries([...known.keys].map(([key, inner]) => [key, possibleData(inner)]));
}
