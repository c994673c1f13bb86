/** Applies a rule to a request. Whatever is thrown on the way passes out, so the handler does not run. */
import type { Exchange, Handler, Identity } from "../directive.js";
import { type Callers, showCaller } from "./callers.js";
import { type Demand, namesOf, type Provider } from "./provider.js";
import type { Rule } from "./rule.js";

export function guard(next: Handler, rule: Rule, callers: Callers): Handler {
  return async (exchange) => (await refusalOf(exchange, rule, callers)) ?? next(exchange);
}

async function refusalOf(exchange: Exchange, rule: Rule, callers: Callers): Promise<Response | undefined> {
  const { identity, fallsShort } = await findCaller(exchange, rule, callers);
  if (!identity && rule.needsCaller) return fallsShort ? askForMore(exchange, rule) : askToSignIn(exchange, rule);

  const visit = callers.visit(exchange);
  if (visit.admitted !== identity) visit.tenant = undefined;
  showCaller(exchange, identity, visit.tenant);
  for (const requirement of rule.requirements) {
    if (identity) {
      const admission = await requirement.admit(identity, visit.tenant ?? identity.tenant, exchange);
      if (!admission) return forbid(exchange);
      if (admission.tenant !== undefined) showCaller(exchange, identity, (visit.tenant = admission.tenant));
    }
    const verdict = await requirement.check(exchange);
    if (verdict === false) return identity ? forbid(exchange) : askToSignIn(exchange, rule);
    if (verdict !== true) return verdict;
  }
  visit.admitted = identity;
  const { refresh = visit.refreshRule?.refresh, refresh_expiry = visit.refreshRule?.refresh_expiry } = rule.settings;
  visit.refreshRule = { refresh, refresh_expiry };
  return undefined;
}

/** Whoever an outer rule admitted comes first, so that nested rules are not met by two people's credentials. */
async function findCaller(
  exchange: Exchange,
  { providers, demand }: Rule,
  callers: Callers,
): Promise<{ identity?: Identity; fallsShort?: boolean }> {
  const { admitted } = callers.visit(exchange);
  const same = providers.filter(({ name }) => name === admitted?.provider);
  let fallsShort = false;
  for (const provider of same.length > 0 ? same : providers) {
    const identity = await callers.verify(provider, exchange);
    if (!identity) continue;
    if (await meets(provider, identity, demand, exchange)) return { identity };
    fallsShort = true;
  }
  return { fallsShort };
}

function meets(provider: Provider, identity: Identity, demand: Demand, exchange: Exchange): boolean | Promise<boolean> {
  if (provider.satisfies) return provider.satisfies(identity, demand, exchange);
  const { user } = identity;
  const held = ["scope", "scopes"].flatMap((claim) => namesOf(user.get(claim))).flatMap((text) => text.split(" "));
  return demand.scopes.every((scope) => held.includes(scope));
}

async function askToSignIn(exchange: Exchange, rule: Rule): Promise<Response> {
  const { redirect, error_code: status } = rule.settings;
  const isPage = exchange.route?.kind === "web" || exchange.header("accept")?.includes("text/html");
  if (redirect !== undefined && (status === undefined || isPage)) {
    const headers = { Location: redirect, "Cache-Control": "no-store" };
    return new Response(null, { status: ["GET", "HEAD"].includes(exchange.method) ? 302 : 303, headers });
  }
  const challenge = status === undefined ? await challengeOf(exchange, rule) : undefined;
  if (challenge) return challenge;
  const schemes = rule.providers.flatMap(({ scheme }) => scheme ?? []).join(", ");
  const headers = schemes && (status ?? 401) === 401 ? { "WWW-Authenticate": schemes } : undefined;
  // Another status may be meant to hide that there is anything to sign in to.
  return exchange.refuse(status ?? 401, (status ?? 401) === 401 ? "Valid credentials are needed." : undefined, headers);
}

async function askForMore(exchange: Exchange, rule: Rule): Promise<Response> {
  return (await challengeOf(exchange, rule)) ?? forbid(exchange);
}

async function challengeOf(exchange: Exchange, { providers, demand }: Rule): Promise<Response | undefined> {
  for (const provider of providers) {
    const response = await provider.challenge?.(exchange, demand);
    if (response) return response;
  }
  return undefined;
}

function forbid(exchange: Exchange): Response {
  return exchange.refuse(403, "These credentials do not give the right to do this.");
}
