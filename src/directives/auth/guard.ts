/** Applies an `#auth` rule to a request. Errors are not caught here, so a failed check never lets the handler run. */
import type { Exchange, Identity, RequestHandler } from "../directive.js";
import { NoCaller, refusalFor } from "../routes/blame/index.js";
import { type AuthState, type Callers, showCaller, whenResolved } from "./callers.js";
import { asNames, type AuthProvider, type ProviderDemand } from "./provider.js";
import type { AccessRequirement } from "./rights.js";
import type { AuthRule } from "./rule.js";

const SCOPE_CLAIMS = ["scope", "scopes", "scp"];

interface FoundCaller {
  readonly identity?: Identity;
  /** There are valid credentials, but not from the issuer or with the scopes that the rule asks for. */
  readonly fallsShort?: boolean;
}

/**
 * Wraps a handler in a rule. If the rule only asks for credentials and its providers are synchronous, so is the result.
 */
export function guard(next: RequestHandler, rule: AuthRule, callers: Callers): RequestHandler {
  const requirements = rule.requirements.filter(({ concernsCaller, hasCheck }) => concernsCaller || hasCheck);

  function pass(exchange: Exchange, identity: Identity | undefined): Response | Promise<Response> {
    const visit = callers.visit(exchange);
    visit.admitted = identity;
    const { refresh = visit.refreshRule?.refresh, refresh_expiry = visit.refreshRule?.refresh_expiry } = rule.settings;
    visit.refreshRule = { refresh, refresh_expiry };
    return next(exchange);
  }

  return (exchange) =>
    whenResolved(findCaller(exchange, rule, callers), ({ identity, fallsShort }) => {
      if (!identity && rule.needsCaller) return fallsShort ? askForMore(exchange, rule) : askToSignIn(exchange, rule);
      const visit = callers.visit(exchange);
      if (visit.admitted !== identity) visit.tenant = undefined;
      showCaller(exchange, identity, visit.tenant);
      if (requirements.length === 0) return pass(exchange, identity);
      return refusalOf(exchange, identity, visit, rule, requirements).then(
        (refusal) => refusal ?? pass(exchange, identity),
      );
    });
}

async function refusalOf(
  exchange: Exchange,
  identity: Identity | undefined,
  visit: AuthState,
  rule: AuthRule,
  requirements: readonly AccessRequirement[],
): Promise<Response | undefined> {
  for (const requirement of requirements) {
    if (identity) {
      const admission = await requirement.admit(identity, visit.tenant ?? identity.tenant, exchange);
      if (!admission) return forbid(exchange);
      if (admission.tenant !== undefined) showCaller(exchange, identity, (visit.tenant = admission.tenant));
    }
    const verdict = !requirement.hasCheck || (await requirement.check(exchange));
    if (verdict === false) return identity ? forbid(exchange) : askToSignIn(exchange, rule);
    if (verdict !== true) return verdict;
  }
  return undefined;
}

/**
 * If an outer rule admitted a caller through one of this rule's providers, only that provider is asked. Otherwise
 * nested rules could be met by two different people's credentials.
 */
function findCaller(
  exchange: Exchange,
  { providers, demand }: AuthRule,
  callers: Callers,
): FoundCaller | Promise<FoundCaller> {
  const { admitted } = callers.visit(exchange);
  const same = admitted && providers.find(({ name }) => name === admitted.provider);
  const asked = same ? [same] : providers;
  function from(index: number, fallsShort: boolean): FoundCaller | Promise<FoundCaller> {
    const provider = asked[index];
    if (!provider) return { fallsShort };
    return whenResolved(callers.verify(provider, exchange), (identity) => {
      if (!identity) return from(index + 1, fallsShort);
      return whenResolved(meets(provider, identity, demand, exchange), (met) =>
        met ? { identity } : from(index + 1, true),
      );
    });
  }
  return from(0, false);
}

function meets(
  provider: AuthProvider,
  identity: Identity,
  demand: ProviderDemand,
  exchange: Exchange,
): boolean | Promise<boolean> {
  if (provider.satisfies) return provider.satisfies(identity, demand, exchange);
  if (demand.scopes.length === 0) return true;
  const held = SCOPE_CLAIMS.flatMap((claim) => asNames(identity.user.get(claim))).flatMap((text) => text.split(" "));
  return demand.scopes.every((scope) => held.includes(scope));
}

/**
 * Runs a handler for a request without credentials. If it fails because `@auth.user` is null, the client is asked to
 * sign in, as if `rule` had guarded the route.
 */
export function askIfNeeded(next: RequestHandler, exchange: Exchange, rule: AuthRule): Response | Promise<Response> {
  function recover(thrown: unknown): Promise<Response> {
    if (refusalFor(thrown, exchange) instanceof NoCaller) return askToSignIn(exchange, rule);
    throw thrown;
  }
  try {
    const answer = next(exchange);
    return answer instanceof Promise ? answer.catch(recover) : answer;
  } catch (thrown) {
    return recover(thrown);
  }
}

async function askToSignIn(exchange: Exchange, rule: AuthRule): Promise<Response> {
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
  // A status such as 404 may be meant to hide that the route exists, so only a 401 gets the detail.
  return exchange.refuse(status ?? 401, (status ?? 401) === 401 ? "Valid credentials are needed." : undefined, headers);
}

async function askForMore(exchange: Exchange, rule: AuthRule): Promise<Response> {
  return (await challengeOf(exchange, rule)) ?? forbid(exchange);
}

async function challengeOf(exchange: Exchange, { providers, demand }: AuthRule): Promise<Response | undefined> {
  for (const provider of providers) {
    const response = await provider.challenge?.(exchange, demand);
    if (response) return response;
  }
  return undefined;
}

function forbid(exchange: Exchange): Response {
  return exchange.refuse(403, "These credentials do not give the right to do this.");
}
