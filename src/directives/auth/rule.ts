/** Reads the settings of one `#auth` or prefix rule at start-up, and refuses what could not protect a route. */
import { show, type Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import type { Declared, SiteOfSetting } from "../directive.js";
import type { AuthProvider, ProviderDemand } from "./provider.js";
import { AccessRequirement } from "./rights.js";
import type { Roles } from "./roles.js";
import type { AuthConfiguration, AuthSettings } from "./schemas.js";

export const METHODS = ["jwt", "api_key", "session", "oauth2"];
export const ADD_PROVIDER = 'Add one, such as `#auth { providers: { jwt: { secret: @env.secure("JWT_SECRET") } } }`.';

/** What the configuration gives to every rule. */
export interface AuthSetup {
  readonly configuration: AuthConfiguration | undefined;
  readonly providers: readonly AuthProvider[];
  readonly policies: ReadonlyMap<string, AccessRequirement>;
  readonly roles: Roles;
}

export interface AuthRule {
  readonly settings: AuthSettings;
  /** In the order in which they are asked. */
  readonly providers: readonly AuthProvider[];
  readonly demand: ProviderDemand;
  readonly requirements: readonly AccessRequirement[];
  readonly needsCaller: boolean;
}

export function readRule(setup: AuthSetup, declared: Declared<AuthSettings>): AuthRule {
  const { configuration, policies } = setup;
  const siteOf: SiteOfSetting = (...keys) => declared.siteOf(...keys);
  const own = declared.args.reduce<AuthSettings>(
    (sofar, word) => withWord(sofar, word, setup, siteOf()),
    declared.settings,
  );
  const answers = own.redirect === undefined && own.error_code === undefined ? configuration : own;
  const settings = { ...own, redirect: answers?.redirect, error_code: answers?.error_code };
  const requirements = (settings.policy ?? []).map((name) => {
    const policy = policies.get(name);
    if (policy) return policy;
    throw Fault.at("directive", `There is no policy \`${name}\``, siteOf("policy"), {
      hint: didYouMean(name, policies.keys()) ?? "Define it under `policies` in `#auth { … }`.",
    });
  });
  requirements.push(new AccessRequirement(settings, setup.roles, siteOf));
  const demand = {
    issuers: [...(settings.provider ?? []), ...(settings.providers ?? [])],
    scopes: settings.scopes ?? [],
  };
  const providers = chooseProviders(setup, settings, demand, siteOf);

  // A rule with only a `check` needs no sign-in, but only in a file that configures no providers. Otherwise turning a
  // provider off would open the route.
  const isOnlyCheck =
    configuration?.providers === undefined &&
    settings.required === undefined &&
    demand.scopes.length === 0 &&
    requirements.some(({ hasCheck }) => hasCheck) &&
    !requirements.some(({ concernsCaller }) => concernsCaller);
  const needsCaller = settings.required ?? !isOnlyCheck;
  if (needsCaller && providers.length === 0) {
    throw Fault.at("directive", "This is protected by `#auth`, but there is no provider to sign in with", siteOf(), {
      hint: ADD_PROVIDER,
    });
  }
  const forTokens = (["refresh", "refresh_expiry"] as const).find((name) => settings[name] !== undefined);
  if (forTokens) providerNamed(setup, "jwt", siteOf(forTokens));
  return { settings, providers, demand, requirements, needsCaller };
}

/** `#auth jwt`, `#auth admin_access`, `#auth optional`. */
function withWord(settings: AuthSettings, word: Value, { policies }: AuthSetup, site: Site): AuthSettings {
  const name = typeof word === "string" ? word : "";
  if (policies.has(name)) return { ...settings, policy: [...(settings.policy ?? []), name] };
  if (METHODS.includes(name)) return { ...settings, methods: [...(settings.methods ?? []), name] };
  if (name === "required" || word === true) return { ...settings, required: true };
  if (name === "optional") return { required: false, ...settings };
  throw Fault.at("directive", `\`#auth\` has no provider or policy ${show(word)}`, site, {
    hint: didYouMean(name, [...METHODS, ...policies.keys()]) ?? 'For a role, write `roles: ["name"]`.',
  });
}

function chooseProviders(
  setup: AuthSetup,
  settings: AuthSettings,
  { issuers }: ProviderDemand,
  siteOf: SiteOfSetting,
): AuthProvider[] {
  const named = (key: "method" | "methods" | "priority" | "fallback"): AuthProvider[] =>
    (settings[key] ?? []).map((name) => providerNamed(setup, name, siteOf(key)));
  let chosen = [...named("method"), ...named("methods")];
  if (issuers.length > 0) {
    const site = siteOf(settings.provider ? "provider" : "providers");
    const known = setup.providers.flatMap((provider) => provider.issuers ?? []);
    const unknown = issuers.find((name) => !known.includes(name));
    if (unknown !== undefined) {
      throw Fault.at("directive", `There is no OAuth provider \`${unknown}\``, site, {
        hint: METHODS.includes(unknown)
          ? `Write \`method: "${unknown}"\`.`
          : (didYouMean(unknown, known) ?? "Add it under `providers.oauth2.providers` in `#auth { … }`."),
      });
    }
    if (chosen.length === 0) chosen = setup.providers.filter((provider) => provider.issuers);
    if (!chosen.some((provider) => provider.issuers))
      throw Fault.at("directive", "An OAuth provider is named, but `oauth2` is not among the methods", site, {
        hint: 'Add "oauth2" to `methods`, or remove the provider.',
      });
  }
  if (chosen.length === 0) chosen = [...setup.providers];
  const fallback = named("fallback");
  const first = named("priority").filter((provider) => chosen.includes(provider));
  return [...new Set([...first, ...chosen.filter((provider) => !fallback.includes(provider)), ...fallback])];
}

function providerNamed({ providers }: AuthSetup, name: string, site: Site): AuthProvider {
  const provider = providers.find((each) => each.name === name);
  if (provider) return provider;
  if (METHODS.includes(name)) {
    throw Fault.at("directive", `The provider \`${name}\` is not configured, or is turned off`, site, {
      hint: `Add \`providers: { ${name}: { … } }\` to \`#auth { … }\`.`,
    });
  }
  throw Fault.at("directive", `The provider \`${name}\` is unknown or not implemented`, site, {
    hint: didYouMean(name, METHODS) ?? `The providers: ${METHODS.join(", ")}.`,
  });
}
