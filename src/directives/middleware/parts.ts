/** Turns a group of settings into what it puts around a request. */
import { fromPlain } from "../../evaluate/plain.js";
import { Callable, isTruthy } from "../../evaluate/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { type App, Layer, type Wrap } from "../directive.js";
import { middlewareNote } from "../openapi/middleware-note.js";
import { noting, underCondition } from "../openapi/notes.js";
import { validating } from "../routes/validate.js";
import { circuitBreaker, maintenance } from "./availability.js";
import { compression } from "./compression.js";
import { cors } from "./cors.js";
import { rulesOf } from "./groups.js";
import { hooks } from "./hooks.js";
import { audit, logging } from "./logging.js";
import { metrics } from "./metrics.js";
import type { Written } from "./named.js";
import { passedOn } from "./passed-on.js";
import type { Group, SettingsOf } from "./schemas.js";

export interface Part {
  readonly name: string;
  readonly layer: Layer;
  readonly wrap: Wrap;
}

type Own = "logging" | "metrics" | "audit" | "cors" | "compression" | "maintenance" | "validation" | "circuit_breaker";
type Condition = Group["if"];

/** Outermost first. */
export function partsOf(group: Written, app: App): Part[] {
  const { settings } = group;
  const own = <Name extends Own>(
    name: Name,
    layer: Layer,
    make: (settings: SettingsOf<Name>, app: App, site: Site) => Wrap,
  ): Part[] => {
    const written = settings[name];
    if (!written || written.enabled === false) return [];
    return [{ name, layer, wrap: onlyIf(written.if, make(written, app, group.siteOf(name))) }];
  };
  const passed = (name: "auth" | "rate_limit" | "cache", layer: Layer): Part[] => {
    const given = passedOn(name, settings[name]);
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
    return [{ name, layer, wrap: onlyIf(condition, app.wrapper(name, args, rest, site)) }];
  };
  // Outside authentication, wrong credentials are counted too. Only `key` may need `@auth`.
  const limitsByKey = passedOn("rate_limit", settings.rate_limit)?.settings.key !== undefined;
  const hasHooks = settings.before ?? settings.after ?? settings.error;
  const parts = [
    ...own("logging", Layer.Observe, logging),
    ...own("metrics", Layer.Observe, metrics),
    ...own("audit", Layer.Observe, audit),
    ...own("cors", Layer.Transport, cors),
    ...own("compression", Layer.Transport, compression),
    ...own("maintenance", Layer.Admit, maintenance),
    ...passed("rate_limit", limitsByKey ? Layer.Authenticated : Layer.Admit),
    ...passed("auth", Layer.Authenticate),
    ...own("validation", Layer.Authenticated, validation),
    ...(hasHooks ? [{ name: "middleware", layer: Layer.Authenticated, wrap: hooks(settings, group.config, app) }] : []),
    ...own("circuit_breaker", Layer.Authenticated, circuitBreaker),
    ...passed("cache", Layer.Authenticated),
  ];
  return parts
    .sort((a, b) => a.layer - b.layer)
    .map((part) => ({ ...part, wrap: onlyIf(settings.if, noting(middlewareNote(part.name, settings), part.wrap)) }));
}

/** Only for routes, so that a path which has none still gets its 404. */
function validation(settings: SettingsOf<"validation">, app: App, site: Site): Wrap {
  const wrap = validating(app, rulesOf(settings, site), site, true);
  return (next, route) => {
    const validated = wrap(next, route);
    return (exchange) => (exchange.route ? validated : next)(exchange);
  };
}

function onlyIf(condition: Condition, wrap: Wrap): Wrap {
  if (!(condition instanceof Callable)) return condition === false ? (next) => next : wrap;
  return (next, route) => {
    const wrapped = underCondition(route, condition, () => wrap(next, route));
    return async (exchange) => (isTruthy(await exchange.evaluate(condition)) ? wrapped : next)(exchange);
  };
}
