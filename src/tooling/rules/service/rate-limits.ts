/** Checks `#rate_limit` as start-up does. */
import { checkedPrefix, checkHasStore, limitPolicyOf, limitsAll } from "../../../directives/rate-limit/policy.js";
import {
  type RateLimitConfiguration,
  rateLimitSchemas,
  type RateLimitSettings,
} from "../../../directives/rate-limit/schemas.js";
import { alertChannels } from "../../../directives/sending/alerts.js";
import { isSettings, UNEVALUATED } from "../../../directives/settings.js";
import {
  type ParsedDirective,
  parseDirective,
  type PartialDirective,
  settingAt,
  sitesBelow,
} from "./partial-settings.js";
import { hostMayMend, type StaticService } from "./service.js";

/** These settings do not affect the limit itself, so a policy can be checked while they are unknown. */
const BESIDE_THE_LIMIT = new Set(
  "key name key_source enabled on_error policies routes storage adaptive analytics".split(" "),
);

export class RateLimits {
  private readonly configuration: ParsedDirective<RateLimitConfiguration> | undefined;

  constructor(private readonly service: StaticService) {
    const configuration = service.configured("rate_limit", rateLimitSchemas.configuration);
    if (!configuration || configuration.settings.enabled === false) return;
    this.configuration = configuration;
    const { settings, knows, written } = configuration;
    const { analytics } = settings;
    if (knows("storage")) service.attempt(() => checkHasStore(configuration));
    if (analytics?.enabled !== false && knows("analytics", "alerts", "channels")) {
      const at = sitesBelow(configuration, "analytics", "alerts");
      service.attempt(() => alertChannels(service, analytics?.alerts, at), hostMayMend);
    }
    if (limitsAll(settings)) this.judgePolicy(configuration);
    for (const [prefix, own] of isSettings(written.routes) ? Object.entries(written.routes) : []) {
      const at = sitesBelow(configuration, "routes", prefix);
      service.attempt(() => checkedPrefix(prefix, at));
      this.judge({ name: "rate_limit", args: [], settings: own, siteOf: at });
    }
  }

  judge(use: PartialDirective): void {
    const rule = parseDirective(use, rateLimitSchemas.settings);
    if (rule && rule.settings.enabled !== false) this.judgePolicy(rule);
  }

  private judgePolicy(rule: ParsedDirective<RateLimitSettings>): void {
    const { configuration } = this;
    if (!configuration?.knows("strategies") || settingAt(configuration.written, "policies") === UNEVALUATED) return;
    const name = rule.settings.policy ?? rule.args[0];
    if (typeof name === "string" && !configuration.knows("policies", name)) return;
    if (Object.keys(rule.written).every((key) => BESIDE_THE_LIMIT.has(key) || rule.knows(key)))
      this.service.attempt(() => limitPolicyOf(rule, configuration));
  }
}
