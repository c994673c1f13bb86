/** `#rate_limit`: makes a limiter for each limit in the file, and puts it around routes or path prefixes. */

import { warning } from "../../source/diagnostic.js";
import type { Source } from "../../source/source.js";
import { type Declared, type Feature, RequestPhase, type SiteOfSetting } from "../directive.js";
import { type Note, note, noting } from "../openapi/notes.js";
import { adaptiveOf } from "./adaptive.js";
import { observerOf } from "./analytics.js";
import { Limiter, type LimiterContext } from "./limiter.js";
import { checkedPrefix, limitsAll, limitPolicyOf } from "./policy.js";
import type { RateLimitConfiguration, RateLimitSettings } from "./schemas.js";
import { openStorage } from "./storage.js";

function noteOf({ settings }: Declared<RateLimitSettings>): Note {
  return { statuses: settings.block_on_violation === false ? [] : [429] };
}

export const rateLimitFeature: Feature<RateLimitSettings, RateLimitConfiguration> = (app, configuration) => {
  if (configuration?.settings.enabled === false) return { wrap: (next) => next };
  const context: LimiterContext = {
    app,
    storage: openStorage(app, configuration),
    adaptive: configuration && adaptiveOf(configuration.settings, app.host.options),
    observe: configuration && observerOf(app, configuration),
  };
  const written = new Map<Source, Map<string, Limiter>>();
  const names = new Set<string>();

  /**
   * The limiter for a limit in the file, which all the routes that it wraps share. Its default name comes from the
   * first of those routes, and not from its position in the file, which differs between versions and machines.
   */
  function limiterOf(rule: Declared<RateLimitSettings>, first: string): Limiter {
    const policy = limitPolicyOf(rule, configuration);
    const { source, span } = rule.siteOf();
    const { name, key_source = "ip" } = rule.settings;
    const inFile = written.get(source) ?? new Map<string, Limiter>();
    const place = JSON.stringify([span.start, policy.tiers, { ...rule.settings, key: undefined }]);
    const known = inFile.get(place);
    if (known) return known;

    const limiter = new Limiter(context, rule.settings, policy);
    if (context.storage.counters === context.storage.local) app.keepsInMemory("a rate limit", rule.siteOf());
    written.set(source, inFile.set(place, limiter));
    limiter.name = name ?? first;
    for (let n = 2; name === undefined && names.has(limiter.name); n++) limiter.name = `${first} (${n})`;
    names.add(limiter.name);
    if (!app.identify && (key_source !== "ip" || policy.dependsOnCaller)) {
      const message = "This limit depends on the caller, but no `#auth` provider verifies one, so all are anonymous";
      const hint = 'Add one, such as `#auth { providers: { jwt: { secret: @env.secure("JWT_SECRET") } } }`.';
      const site = rule.siteOf(key_source === "ip" ? "limits" : "key_source");
      app.host.warn(warning("ignored-setting", message, site, { hint }));
    }
    return limiter;
  }

  function limitPrefix(prefix: string, rule: Declared<RateLimitSettings>): void {
    if (rule.settings.enabled === false) return;
    const limiter = limiterOf(rule, prefix);
    // The limit runs before authentication, so that wrong credentials count too, unless it has a `key` to read `@auth`.
    const phase = rule.settings.key ? RequestPhase.Authenticated : RequestPhase.Admit;
    app.around(
      phase,
      prefix,
      "rate_limit",
      noting(noteOf(rule), (next) => limiter.around(next)),
    );
  }

  return {
    ready() {
      if (!configuration) return;
      const { settings } = configuration;
      if (limitsAll(settings)) limitPrefix("/", configuration);
      for (const [prefix, own] of Object.entries(settings.routes ?? {})) {
        const siteOf: SiteOfSetting = (...keys) => configuration.siteOf("routes", prefix, ...keys);
        limitPrefix(checkedPrefix(prefix, siteOf), { name: "rate_limit", args: [], settings: own, siteOf });
      }
    },
    wrap(next, rule, route) {
      if (rule.settings.enabled === false) return next;
      note(route, noteOf(rule));
      return limiterOf(rule, [...route.methods.slice(0, 1), route.path].join(" ")).around(next);
    },
  };
};
