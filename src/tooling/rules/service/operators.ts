/**
 * `unsupported`, `argument`, `file`: a handler calls an operator that cannot work there, or returns a response that
 * cannot be sent.
 */
import { claimsWithoutId, ID_CLAIMS, userWithoutId } from "../../../directives/auth/provider.js";
import { namedBy } from "../../../directives/cache/invalidation.js";
import { checkExitCode } from "../../../directives/cli/exit-code.js";
import { checkStatus, header, RESPONSE_KEYS } from "../../../directives/routes/responses.js";
import { needsMfa, needsSessions } from "../../../directives/sessions/checks.js";
import type { Call } from "../../../evaluate/host/operator.js";
import { needsProvider } from "../../../operators/provided.js";
import { warning } from "../../../source/diagnostic.js";
import { didYouMean } from "../../../source/suggest.js";
import type { Member, ObjectNode } from "../../../syntax/ast.js";
import { isRoute } from "../../../syntax/directive-names.js";
import { bodiesOf } from "../../../syntax/walk.js";
import type { CallFact } from "../../analysis/facts.js";
import { argumentFor, callOf } from "../call-arguments.js";
import { unprovided } from "../values/handler-operators.js";
import { templatePath } from "../values/missing-files.js";
import type { HandlerCode, HandlerKind } from "./handlers.js";
import type { ServiceOutline } from "./outline.js";

/** Where each of these operators works. Every other operator that needs a provider works only in a request. */
const WORKS_IN: Readonly<Record<string, readonly HandlerKind[]>> = {
  print: ["command"],
  progress: ["command"],
  invalidate_cache: ["request", "job", "command"],
  abort: ["request", "command"],
};

export function worksIn(operator: string): readonly HandlerKind[] {
  return WORKS_IN[operator] ?? ["request"];
}

export function judgeOperators(outline: ServiceOutline): void {
  const { service, handlers } = outline;
  for (const fact of service.facts.calls) {
    const { operator, point, span } = fact;
    if (!needsProvider(operator) || !point.inHandler || point.block.tree !== service.tree) continue;
    const owners = handlers.at(point.unit.source, span);
    const call = callOf(service.facts, fact);
    // Only a warning in a helper function, which may never be called, or inside a `try`.
    const isDoubtful = (): boolean => !owners || point.caught;
    const handlerKinds = worksIn(operator.name);
    if (owners?.every(({ handlerKind }) => !handlerKinds.includes(handlerKind)))
      service.refuse(unprovided(call), isDoubtful);
    else {
      service.attempt(
        () => checkConfigured(outline, call),
        () => isDoubtful() || outline.wrappers.auth.isLeftOut,
      );
      service.attempt(() => checkArguments(outline, fact, call, owners), isDoubtful);
    }
  }
  for (const { node, unit } of service.directives) {
    for (const object of isRoute(node.name) && node.handler ? resultsIn(node.handler.members) : []) {
      const call = service.callAt(unit.site(object));
      if (call) service.attempt(() => checkResponse(outline, object, call));
    }
  }
}

function checkConfigured({ wrappers: { auth } }: ServiceOutline, call: Call): void {
  const { name } = call.operator;
  if (/^auth\.(sign|refresh|revoke)$/.test(name) && !auth.mayHave("providers", "jwt")) throw unprovided(call);
  if (name === "auth.login" && !auth.mayHave("providers", "session")) throw needsSessions(call);
  if (/^mfa\.(enroll|send|verify)$/.test(name) && !auth.mayHave("mfa")) throw needsMfa(call);
}

function checkArguments(
  outline: ServiceOutline,
  fact: CallFact,
  call: Call,
  owners: readonly HandlerCode[] | undefined,
): void {
  const { service, routes } = outline;
  const { name } = fact.operator;
  const text = (parameter: string): string | undefined => {
    const value = argumentFor(fact, parameter)?.value;
    return typeof value === "string" ? value : undefined;
  };
  const siteOf = (parameter: string) => fact.point.unit.site(argumentFor(fact, parameter)?.node ?? fact.span);
  const status = argumentFor(fact, "status")?.value;
  if (typeof status === "number" && Number.isInteger(status)) {
    const mayBe = (wanted: HandlerKind): boolean =>
      owners?.some(({ handlerKind }) => handlerKind === wanted) ??
      service.directives.some(({ node }) => (wanted === "command" ? node.name === "cli" : isRoute(node.name)));
    if (name !== "abort") checkStatus(status, call, ...(name === "redirect" ? [300, 308] : []));
    else if (mayBe("command") && (status < 400 || !mayBe("request"))) checkExitCode(status, call);
    else if (mayBe("request")) checkStatus(status, call, 400);
  }
  const caller = argumentFor(fact, name === "auth.login" ? "user" : "claims")?.node;
  if (
    caller?.kind === "Object" &&
    caller.members.every(
      (each) => each.kind === "Entry" && typeof each.key === "string" && !ID_CLAIMS.includes(each.key),
    )
  )
    throw name === "auth.login" ? userWithoutId(call) : claimsWithoutId(call);
  const headerName = name === "header" ? text("name") : undefined;
  if (headerName !== undefined) header(headerName, "", call);
  for (const parameter of name.startsWith("render") ? ["template", "layout"] : []) {
    const template = text(parameter);
    // `missingFiles` reports one that is not there.
    const isThere =
      template !== undefined && !service.facts.namedFiles.isMissing(call.source.folder, templatePath(template));
    if (isThere) routes.judgeTemplate(template, siteOf(parameter));
  }
  const parameter = name === "redirect" ? "url" : name === "invalidate_cache" ? "route" : undefined;
  const path = parameter && text(parameter)?.replace(/[?#].*/, "");
  if (!parameter || !path?.startsWith("/") || !routes.isWhole) return;
  const all = [...routes.known.values()];
  // `@invalidate_cache` may leave out the base path, and `@redirect` may not. Treating routes as `#web` ones makes the
  // match exact.
  const exact =
    name === "redirect" ? all.map((each) => ({ ...each, route: { ...each.route, kind: "web" as const } })) : all;
  if (all.length === 0 || namedBy(path, exact).length > 0) return;
  const hint = didYouMean(
    path,
    all.map(({ route }) => route.path),
  );
  // A redirect may lead to something other than a route, so only a likely misspelling is reported.
  if (name === "redirect" && !hint) return;
  service.problems.push(
    warning(name === "redirect" ? "near-miss" : "cache", "No route has this path", siteOf(parameter), { hint }),
  );
}

/** The object literals that a handler returns. */
function resultsIn(members: readonly Member[]): ObjectNode[] {
  return members.flatMap((member) =>
    member.kind === "Return" && member.value.kind === "Object" ? member.value : resultsIn(bodiesOf(member).flat()),
  );
}

function checkResponse({ service }: ServiceOutline, { members }: ObjectNode, call: Call): void {
  const entries = members.flatMap((member) =>
    member.kind === "Entry" && typeof member.key === "string" ? { ...member, key: member.key } : [],
  );
  const status = entries.findLast(({ key }) => key === "status")?.value;
  if (entries.length < members.length || status?.kind !== "Literal" || typeof status.value !== "number") return;
  const [other, further] = entries.filter(({ key }) => !RESPONSE_KEYS.has(key));
  if (!other) return void checkStatus(status.value, call);
  const hint = didYouMean(
    other.key,
    [...RESPONSE_KEYS].filter((key) => !entries.some((entry) => entry.key === key)),
  );
  if (further || !hint) return;
  const site = { source: call.source, span: { start: other.start, end: other.keyEnd } };
  service.problems.push(
    warning("near-miss", `A response has no \`${other.key}\`, so all of this object is sent as JSON`, site, { hint }),
  );
}
