/** `type`: a handler compares a part of the request, or an argument, with text that it can never be. */
import { optionSpellings } from "../../../../directives/cli/parameters.js";
import { isMethod } from "../../../../directives/routes/paths.js";
import { parseRuleString, type RuleTerm } from "../../../../operators/validate/rule-string.js";
import { type Diagnostic, warning } from "../../../../source/diagnostic.js";
import type { Site, Span } from "../../../../source/source.js";
import type { Node } from "../../../../syntax/ast.js";
import { nodesIn } from "../../../../syntax/walk.js";
import type { ServiceOutline } from "../outline.js";
import { knownRules } from "../request-rules.js";
import { fixedKeysOf, type HandlerRead, isOwnHandler, ReadContext } from "./context.js";

/** For each expression that is compared with a string by `==` or `!=`, that string. */
export function comparedTexts({ service }: ServiceOutline): Map<Node, Span & { value: string }> {
  const texts = new Map<Node, Span & { value: string }>();
  for (const node of service.inside().flatMap((fact) => nodesIn(fact.node))) {
    const [link, further] = node.kind === "Binary" ? node.rest : [];
    if (node.kind !== "Binary" || !link || further || !/^[=!]=$/.test(link.operator)) continue;
    for (const [one, other] of [
      [node.first, link.operand],
      [link.operand, node.first],
    ] as const) {
      if (other.kind === "Literal" && typeof other.value === "string") texts.set(one, { ...other, value: other.value });
    }
  }
  return texts;
}

/** Reports a comparison with text that the value's validation rules do not allow. */
export function impossibleComparison(
  context: ReadContext,
  read: HandlerRead,
  text: Span & { value: string },
): Diagnostic | undefined {
  const keys = fixedKeysOf(read.node);
  if (keys.at(-1)?.next) return undefined;
  const path = [read.name, ...keys.map(({ key }) => key)];
  const site: Site = { source: read.source, span: text };
  const message = `\`@${path.join(".")}\` is never this text`;
  const capitals = text.value.toUpperCase();
  if (path.join() === "request,method")
    return capitals !== text.value && isMethod(capitals)
      ? warning("type", message, site, { hint: `Write "${capitals}".` })
      : undefined;
  const choices = ruleTermsOf(context, path, read)?.map((terms) =>
    terms.find(({ name }) => name === "in")?.argument?.split(","),
  );
  const allowed = choices?.every((each) => each !== undefined) ? choices.flat().map((word) => word.trim()) : [];
  if (allowed.length === 0 || allowed.includes(text.value) || text.value === "") return undefined;
  return warning("type", message, site, { hint: `Its rules admit: ${[...new Set(allowed)].join(", ")}.` });
}

/** The terms of the value's rule string, in each route or command that may run the read. */
function ruleTermsOf(
  context: ReadContext,
  [name, part = "", field, further]: readonly string[],
  read: HandlerRead,
): (readonly RuleTerm[])[] | undefined {
  if (name === "args" && field === undefined) {
    const all = context
      .commandsOf(read)
      ?.flatMap(({ parameters }) => parameters.filter((each) => optionSpellings(each.name).includes(part)));
    return all?.map(({ checks }) => checks);
  }
  if (name !== "request" || field === undefined || further !== undefined || !isOwnHandler(read)) return undefined;
  return context.routesOf(read)?.map(({ validation }) => {
    const rules = knownRules(validation, part)?.get(field);
    return typeof rules === "string" ? parseRuleString(rules) : [];
  });
}
