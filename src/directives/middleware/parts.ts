/** Turns a group of settings into what it puts around a request. */
import { fromPlain } from "../../evaluate/values/plain.js";
import { Callable, isTruthy } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { type AppContext, RequestPhase, type Wrap } from "../directive.js";
import { middlewareNote } from "../openapi/middleware-note.js";
import { noting, underCondition } from "../openapi/notes.js";
import { validating } from "../routes/validate.js";
import { circuitBreaker, maintenance } from "./availability.js";
import { compression } from "./compression.js";
import { cors } from "./cors.js";
import { delegatedSettings } from "./delegated.js";
import { rulesOf } from "./groups.js";
import { hooks } from "./hooks.js";
import { audit, logging } from "./logging.js";
import { metrics } from "./metrics.js";
import type { MiddlewareGroup } from "./named.js";
import type { MiddlewareSettings, SettingsOf } from "./schemas.js";

export interface MiddlewarePart {
  readonly name: string;
  readonly phase: RequestPhase;
  readonly wrap: Wrap;
}

type Own = "logging" | "metrics" | "audit" | "cors" | "compression" | "maintenance" | "validation" | "circuit_breaker";
type IfSetting = MiddlewareSettings["if"];

/** Outermost first. */
export function middlewareParts(group: MiddlewareGroup, app: AppContext): MiddlewarePart[] {
  const { settings } = group;
  const own = <Name extends Own>(
    name: Name,
    phase: RequestPhase,
    make: (settings: SettingsOf<Name>, app: AppContext, site: Site) => Wrap,
  ): MiddlewarePart[] => {
    const written = settings[name];
    if (!written || written.enabled === false) return [];
    return [{ name, phase, wrap: onlyIf(written.if, make(written, app, group.siteOf(name))) }];
  };
  const passed = (name: "auth" | "rate_limit" | "cache", phase: RequestPhase): MiddlewarePart[] => {
    const given = delegatedSettings(name, settings[name]);
    if (!given) return [];
    const site = group.siteOf(name);
    const { if: condition, ...rest } = given.settings;
    if (condition !== undefined && typeof condition !== "boolean" && !(condition instanceof Callable)) {
      throw Fault.at("directive", "`if` must be true, false or an expression", group.siteOf(name, "if"));
    }
    if (name === "auth" && "secret" in rest) {
      throw Fault.at(
        "directive",
        "A `secret` in a wrapper or in named middleware is not implemented",
        group.siteOf(name, "secret"),
        {
          hint: "Give it once, as `#auth { providers: { jwt: { secret: … } } }`.",
        },
      );
    }
    const args = given.args.map((arg) => (arg instanceof Callable ? arg : fromPlain(arg)));
    return [{ name, phase, wrap: onlyIf(condition, app.wrapper(name, args, rest, site)) }];
  };
  // The limit runs before authentication, so that wrong credentials count too, unless it has a `key` to read `@auth`.
  const limitsByKey = delegatedSettings("rate_limit", settings.rate_limit)?.settings.key !== undefined;
  const hasHooks = settings.before ?? settings.after ?? settings.error;
  const parts = [
    ...own("logging", RequestPhase.Observe, logging),
    ...own("metrics", RequestPhase.Observe, metrics),
    ...own("audit", RequestPhase.Observe, audit),
    ...own("cors", RequestPhase.Transport, cors),
    ...own("compression", RequestPhase.Transport, compression),
    ...own("maintenance", RequestPhase.Admit, maintenance),
    ...passed("rate_limit", limitsByKey ? RequestPhase.Authenticated : RequestPhase.Admit),
    ...passed("auth", RequestPhase.Authenticate),
    ...own("validation", RequestPhase.Authenticated, validation),
    ...(hasHooks
      ? [{ name: "middleware", phase: RequestPhase.Authenticated, wrap: hooks(settings, group.config, app) }]
      : []),
    ...own("circuit_breaker", RequestPhase.Authenticated, circuitBreaker),
    ...passed("cache", RequestPhase.Authenticated),
  ];
  return parts
    .sort((a, b) => a.phase - b.phase)
    .map((part) => ({ ...part, wrap: onlyIf(settings.if, noting(middlewareNote(part.name, settings), part.wrap)) }));
}

/** Only for routes, so that a path which has none still gets its 404. */
function validation(settings: SettingsOf<"validation">, app: AppContext, site: Site): Wrap {
  const wrap = validating(app, rulesOf(settings, site), site, true);
  return (next, route) => {
    const validated = wrap(next, route);
    return (exchange) => (exchange.route ? validated : next)(exchange);
  };
}

function onlyIf(condition: IfSetting, wrap: Wrap): Wrap {
  if (!(condition instanceof Callable)) return condition === false ? (next) => next : wrap;
  return (next, route) => {
    const wrapped = underCondition(route, condition, () => wrap(next, route));
    return async (exchange) => (isTruthy(await exchange.evaluate(condition)) ? wrapped : next)(exchange);
  };
}
