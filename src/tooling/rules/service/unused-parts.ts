/** Gives start-up's warnings about the parts of a served document that have no effect. */
import { hookName, noSuchHook } from "../../../directives/middleware/named-hooks.js";
import { noEffectDiagnostics } from "../../../directives/no-effect/index.js";
import { unknownGuard } from "../../../directives/no-effect/unknown-guards.js";
import { isConfiguration } from "../../../resolve/directives.js";
import type { Location } from "../../../source/diagnostic.js";
import { BUILT_IN_DIRECTIVES, isRoute } from "../../../syntax/directive-names.js";
import { nodesIn } from "../../../syntax/walk.js";
import type { PartialValue } from "../../analysis/types.js";
import { lostRecords } from "../pitfalls/record-function.js";
import { dataOf, withNamedArguments } from "../settings/known-settings.js";
import type { StaticService } from "./service.js";
import type { Wrappers } from "./wrappers.js";

const HOLDS_HOOKS = /^(middleware|global|custom|conditional|routes|\/.*)$/;

export function judgeUnusedParts(service: StaticService, { custom }: Wrappers): void {
  // A document without routes is data for a program, which may read any of it.
  if (!service.hasRoutes) return;
  const { facts, tree } = service;
  // `recordFunction` already warns once for all the entries of a function, and names the cause.
  const named = new Set([...lostRecords(facts)].flatMap(({ entries }) => entries.map(locationKey)));
  service.problems.push(...noEffectDiagnostics(tree, facts.operators).filter((each) => !named.has(locationKey(each))));
  judgeHookNames(service);
  for (const fact of service.inside()) {
    const { node } = fact;
    if (!isConfiguration(node) || BUILT_IN_DIRECTIVES.has(node.name) || custom.has(node.name)) continue;
    const { siteOf } = service.useOf(fact);
    const name = fact.unit.site({ start: node.start, end: node.nameEnd });
    const settings = possibleData(withNamedArguments(fact));
    const found = unknownGuard(node.name, {
      settings,
      siteOf: (...keys) => (keys.length > 0 ? siteOf(...keys) : name),
    });
    if (found) service.problems.push(found);
  }
}

function locationKey({ file, line, column }: Location): string {
  return `${file}:${line}:${column}`;
}

function judgeHookNames(service: StaticService): void {
  for (const { node, unit } of service.directives) {
    if (node.name !== "middleware" && !isRoute(node.name)) continue;
    const inner = nodesIn(
      node.settings,
      (each) =>
        each.kind === "Object" || (each.kind === "Entry" && typeof each.key === "string" && HOLDS_HOOKS.test(each.key)),
    );
    const hooks = inner.flatMap((each) => (each.kind === "Entry" && each.key === "before" ? each.value : []));
    for (const step of hooks.flatMap((hook) => (hook.kind === "List" ? hook.items : hook))) {
      const name = step.kind === "Literal" ? hookName(step) : undefined;
      if (name !== undefined && !service.findHandler(name)) service.refuse(noSuchHook(unit.site(step)));
    }
  }
}

/** The settings as plain data, including the values that only a branch gives. */
function possibleData(known: PartialValue): unknown {
  if (!known.keys) return dataOf({ ...known, optional: false });
  return Object.fromEntries([...known.keys].map(([key, inner]) => [key, possibleData(inner)]));
}
