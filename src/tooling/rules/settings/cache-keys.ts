/** `cache`: placeholders in keys, tags and patterns that nothing fills. */
import { warnOfRoutePlaceholder } from "../../../directives/cache/placeholders.js";
import { partsOfKey, warnOfUnknownArgument } from "../../../directives/cli/cache-key.js";
import { isDict, textOf } from "../../../evaluate/values/value.js";
import { formOf } from "../../../operators/cache/arguments.js";
import { judgeBraces } from "../../../operators/cache/braces.js";
import { fillText, mayBeHashTag, placeholdersOfTemplate, warnOfUnfilled } from "../../../operators/cache/keys.js";
import { type Placeholder, placeholdersIn, unfilledIn } from "../../../operators/cache/placeholders.js";
import { attempt } from "../../../operators/settings/section.js";
import { findInBodies, NO_WAITING } from "../../../resolve/names.js";
import type { Diagnostic } from "../../../source/diagnostic.js";
import type { Expression, Node } from "../../../syntax/ast.js";
import { stringLiteral } from "../../../syntax/calls.js";
import { nodesIn } from "../../../syntax/walk.js";
import type { CallFact, DirectiveFact, Facts } from "../../analysis/facts.js";
import { hasOpenLocals } from "../../analysis/infer/functions.js";
import { HANDLER_NAMES } from "../../analysis/infer/names.js";
import type { ProgramPoint } from "../../analysis/points.js";
import { findLocal } from "../../analysis/walk.js";
import { argumentFor, argumentsFor, literalText } from "../call-arguments.js";
import type { CheckRule } from "../rule.js";
import { CollectingCall } from "./collecting-call.js";

export const cacheKeys: CheckRule = function* (facts) {
  for (const fact of facts.calls) {
    const { operator } = fact;
    if (operator.name !== "cache.key" && operator.permission !== "cache") continue;
    const call = CollectingCall.ofCall(facts, fact);
    if (operator.name === "cache.key") judgeTemplate(facts, fact, call);
    else judgePlainKeys(facts, fact, call);
    yield* call.diagnostics;
  }
  for (const fact of facts.directives) yield* judgeDirective(facts, fact);
};

/** True if some route has this parameter, or some command this argument. Any function may be called by that handler. */
function isOfHandler({ directives }: Facts, name: string): boolean {
  return directives.some((fact) => parametersOf(fact).includes(name));
}

function parametersOf(fact: DirectiveFact): string[] {
  const { node, args } = fact;
  const members = [...nodesIn(node.settings)].flatMap((each) => (each.kind === "Entry" ? each : []));
  if (node.name === "cli") {
    const groups = members.filter(({ key }) => key === "args" || key === "options" || key === "flags");
    const inline = node.args.flatMap(({ value }) => fact.unit.source.slice(value).match(/(?<=[{<[])[\w-]+/g) ?? []);
    return [...inline, ...groups.flatMap(({ value }) => [...nodesIn(value)].flatMap(wordOf))];
  }
  const paths = [...args.map(({ value }) => value), ...members.map(({ value }) => stringLiteral(value))];
  return paths.flatMap((path) =>
    typeof path === "string" && path.includes("/")
      ? Array.from(path.matchAll(/\/[{:](\w+)/g), ([, name = ""]) => name)
      : [],
  );
}

function wordOf(node: Node): string[] {
  const word = node.kind === "Entry" ? node.key : node.kind === "Literal" || node.kind === "Text" ? node.value : null;
  return typeof word === "string" ? [word, word.replaceAll("-", "_")] : [];
}

function mayBeFilled(facts: Facts, point: ProgramPoint, { name, sigil, keys }: Placeholder): boolean {
  if (
    findLocal(point, name) ||
    hasOpenLocals(point) ||
    point.abstract ||
    facts.scopeAt(point).context(name) !== undefined
  )
    return true;
  if ((point.inFunction || point.inHandler) && (HANDLER_NAMES.has(name) || isOfHandler(facts, name))) return true;
  const searcher = { ...NO_WAITING, item: point.item };
  return (
    facts.structure.isOpen(point.block) ||
    findInBodies(point.block, { name, sigil, key: keys[0] }, searcher) !== undefined
  );
}

function judgeTemplate(facts: Facts, fact: CallFact, call: CollectingCall): void {
  const [written, given] = [argumentFor(fact, "template"), argumentFor(fact, "values")];
  const template = written && (written.value ?? literalText(facts, fact, written.node)?.text);
  if (typeof template !== "string" || (given && !isDict(given.value) && given.node.kind !== "Object")) return;
  const members = given?.node.kind === "Object" ? given.node.members : [];
  const names = members.flatMap((each) => (each.kind === "Entry" && typeof each.key === "string" ? each.key : []));
  if (!isDict(given?.value) && names.length < members.length) return;
  const values = given && (isDict(given.value) ? given.value : new Map(names.map((name) => [name, ""])));
  for (const [name, value] of values ?? [])
    if (template.includes(`{${name}}`)) call.try(() => fillText(call, name, value));
  for (const { placeholder, isWritten } of placeholdersOfTemplate(call, template, values)) {
    if (isWritten && mayBeFilled(facts, fact.point, placeholder)) continue;
    warnOfUnfilled(call, placeholder, mayBeHashTag(placeholder, template, values));
  }
}

/**
 * Warns of braces in a plain key, tag or pattern. A load refuses them only if the name holds text, which a check seldom
 * knows.
 */
function judgePlainKeys(facts: Facts, fact: CallFact, call: CollectingCall): void {
  const [first, second, third] = ["first", "second", "third"].map((name) => argumentFor(fact, name));
  const own = first && second ? attempt(() => formOf(call, first, second, third))?.key?.node : undefined;
  const nodes: Expression[] = [
    ...(own ? [own] : []),
    ...["key", "pattern", "tags"].flatMap((name) => argumentsFor(fact, name)),
  ];
  const { point } = fact;
  const varies = ({ name, keys }: Placeholder): boolean =>
    findLocal(point, name) !== undefined ||
    (point.inHandler && (keys.length > 0 ? HANDLER_NAMES.has(name) : isOfHandler(facts, name)));
  for (const node of nodes) {
    for (const item of node.kind === "List" ? node.items : [node]) {
      const known = textOf(fact.values.get(item as Expression)?.value ?? literalText(facts, fact, node)?.text ?? null);
      const written = point.unit.source.slice(item);
      const text = known ?? (/^["']/.test(written) ? written.slice(1, -1) : "");
      const fault = judgeBraces(call, text, node, varies);
      if (fault) call.reportAsWarning(fault);
    }
  }
}

/** The `key` and `tags` of `#cache` around routes, and of the `cache` of a route or a command. */
function judgeDirective(facts: Facts, fact: DirectiveFact): Diagnostic[] {
  const { node, unit, point } = fact;
  const entriesOf = (object: Node) =>
    (object.kind === "Object" ? object.members : []).flatMap((each) => (each.kind === "Entry" ? each : []));
  const inner = [...nodesIn(node.settings)].flatMap((each) =>
    each.kind === "Entry" && each.key === "cache" ? entriesOf(each.value) : [],
  );
  const own =
    node.name === "cache"
      ? [...entriesOf(node.settings), ...node.args.map(({ name, value }) => ({ key: name, value }))]
      : [];
  const settings = [...own, ...inner].filter(({ key }) => key === "key" || key === "tags");
  if (settings.length === 0 || !["cache", "api", "web", "middleware", "cli"].includes(node.name)) return [];
  const call = CollectingCall.ofDirective(facts, fact, "cache");
  for (const { key, value } of settings) {
    const at = unit.site(value);
    for (const item of value.kind === "List" ? value.items : [value]) {
      const text = item.kind === "Literal" ? stringLiteral(item) : undefined;
      if (text === undefined || placeholdersIn(text).length === 0) continue;
      if (node.name === "cli") warnOfUnknownArgument(call, partsOfKey(text, parametersOf(fact)).unfilled, at);
      else {
        for (const each of unfilledIn(text, (one) => mayBeFilled(facts, { ...point, inHandler: true }, one)))
          warnOfRoutePlaceholder(call, key as string, each, at);
      }
    }
  }
  return call.diagnostics;
}
