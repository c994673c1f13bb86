/** Checks `#auth` as start-up does: its providers, roles, policies and rules. */
import { checkHasKeys } from "../../../directives/auth/api-key.js";
import { algorithmOf, readKeys } from "../../../directives/auth/jwt-keys.js";
import { prefixOf } from "../../../directives/auth/prefixes.js";
import { AccessRequirement } from "../../../directives/auth/rights.js";
import { Roles } from "../../../directives/auth/roles.js";
import { ADD_PROVIDER, type AuthSetup, METHODS, readRule } from "../../../directives/auth/rule.js";
import { type AuthConfiguration, authSchemas } from "../../../directives/auth/schemas.js";
import type { Declared } from "../../../directives/directive.js";
import { checkedSessionRedis } from "../../../directives/sessions/checks.js";
import { checkedIssuer } from "../../../directives/sessions/issuer.js";
import { sendersOf } from "../../../directives/sessions/senders.js";
import { handlerOf } from "../../../directives/sessions/setup.js";
import { isSettings, UNEVALUATED } from "../../../directives/settings.js";
import {
  type ParsedDirective,
  parseDirective,
  type PartialDirective,
  settingAt,
  sitesBelow,
} from "./partial-settings.js";
import { hostMayMend, type StaticService } from "./service.js";

const TENANT_SWITCHES = ["isolation", "check_tenant", "cross_tenant_access"];
/** A rule is checked only if these settings are known. For the others, start-up only asks whether they are present. */
const DECIDING = [
  ..."required policy method methods priority fallback provider providers scopes".split(" "),
  ...TENANT_SWITCHES,
];

export class Auth {
  /** True once an `#auth` rule has been seen. Inside a rule, `@auth` exists even with no provider. */
  hasRules = false;
  private readonly written: unknown;
  private readonly setup: AuthSetup | undefined;

  constructor(private readonly service: StaticService) {
    this.written = service.configuration("auth").settings;
    const configuration = service.configured("auth", authSchemas.configuration);
    if (!configuration) return;
    this.judgeProviders(configuration);
    this.setup = service.attempt(() => this.setupOf(configuration));
    const { routes } = configuration.written;
    for (const [prefix, settings] of isSettings(routes) ? Object.entries(routes) : []) {
      const siteOf = sitesBelow(configuration, "routes", prefix);
      service.attempt(() => prefixOf(prefix, siteOf()));
      this.judge({ name: "auth", args: [], settings, siteOf });
    }
    this.hasRules ||= routes === UNEVALUATED;
  }

  /** False only if that part of the configuration is surely absent or off. */
  mayHave(...keys: string[]): boolean {
    return settingAt(this.written, ...keys) !== undefined && settingAt(this.written, ...keys, "enabled") !== false;
  }

  /** True if the document has no `#auth` configuration at all. Another layer may then supply it. */
  get isLeftOut(): boolean {
    return isSettings(this.written) && Object.keys(this.written).length === 0;
  }

  get mayHaveProvider(): boolean {
    const providers = settingAt(this.written, "providers");
    // A misspelt provider counts as one here, since it gets an error of its own.
    return isSettings(providers)
      ? Object.keys(providers).some((name) => this.mayHave("providers", name))
      : providers !== undefined;
  }

  judge(use: PartialDirective): void {
    this.hasRules = true;
    const { setup } = this;
    const rule = parseDirective(use, authSchemas.settings);
    if (!setup || !rule || !DECIDING.every((key) => rule.knows(key))) return;
    this.service.attempt(
      () => readRule(setup, rule),
      ({ hint }) => hint === ADD_PROVIDER && this.isLeftOut,
    );
  }

  private setupOf(configuration: ParsedDirective<AuthConfiguration>): AuthSetup | undefined {
    const { settings, knows, written } = configuration;
    const roles = new Roles(knows("rbac") ? settings.rbac : undefined, sitesBelow(configuration, "rbac"));
    const policies = new Map<string, AccessRequirement>();
    for (const [name, rights] of Object.entries(settings.policies)) {
      if (!TENANT_SWITCHES.every((key) => knows("policies", name, key))) return undefined;
      policies.set(name, new AccessRequirement(rights, roles, sitesBelow(configuration, "policies", name)));
    }
    const issuers = settingAt(written, "providers", "oauth2", "providers") ?? {};
    const listed = written.providers ?? {};
    if (written.policies === UNEVALUATED || !isSettings(issuers) || !isSettings(listed)) return undefined;
    if (Object.keys(listed).some((name) => !METHODS.includes(name))) return undefined;
    const isOn = (name: string): boolean => this.mayHave("providers", "oauth2", "providers", name);
    const providers = METHODS.filter((name) => this.mayHave("providers", name)).map((name) => ({
      name,
      verify: () => undefined,
      ...(name === "oauth2" && { issuers: Object.keys(issuers).filter(isOn) }),
    }));
    return { configuration: settings, providers, policies, roles };
  }

  private judgeProviders(configuration: ParsedDirective<AuthConfiguration>): void {
    const { service } = this;
    const { providers: { jwt, api_key, session, oauth2 } = {}, mfa } = configuration.settings;
    const at = (...keys: string[]): Declared["siteOf"] => sitesBelow(configuration, "providers", ...keys);
    const knows = (outer: readonly string[], keys: string): boolean =>
      keys.split(" ").every((key) => configuration.knows("providers", ...outer, key));
    if (
      jwt &&
      knows(["jwt"], "algorithm store redis") &&
      (algorithmOf(jwt).startsWith("HS") || knows(["jwt"], "public_key private_key"))
    )
      service.attempt(() => readKeys(() => {}, jwt, at("jwt")));
    if (api_key && settingAt(configuration.written, "providers", "api_key", "keys") !== UNEVALUATED)
      service.attempt(() => checkHasKeys(api_key, at("api_key")));
    if (session && knows(["session"], "secure same_site cookie_name"))
      service.attempt(() => checkedSessionRedis(session, at("session")));
    for (const [name, issuer] of Object.entries(oauth2?.providers ?? {})) {
      if (!issuer.enabled) continue;
      const siteOf = at("oauth2", "providers", name);
      const { user } = issuer;
      if (knows(["oauth2", "providers", name], "issuer authorization_url token_url userinfo_url"))
        service.attempt(() => checkedIssuer(name, issuer, siteOf));
      if (user !== undefined) service.attempt(() => handlerOf(service, user, siteOf("user")), hostMayMend);
    }
    const methods = settingAt(configuration.written, "mfa", "methods");
    if (mfa && isSettings(methods) && !Object.values(methods).includes(UNEVALUATED))
      service.attempt(() => sendersOf(service, mfa, sitesBelow(configuration, "mfa")), hostMayMend);
  }
}
