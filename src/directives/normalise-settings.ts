/**
 * TuskLang allows some server settings in more than one position, such as `server.port` for `port` in `#web`. This
 * moves each to the position that the schemas know, and remembers where it was written, for diagnostics. Start-up and
 * `tusk check` both use it.
 */
import { isDeepStrictEqual } from "node:util";
import { Fault } from "../source/fault.js";
import type { Declared, SiteOfSetting } from "./directive.js";
import { isSettings, UNEVALUATED, type SettingPath } from "./settings.js";

type SettingsObject = Record<string, unknown>;

/** The settings of `#name { … }` before their schema has checked them. */
export type UncheckedSettings = Pick<Declared, "settings" | "siteOf">;

export interface NormalisedSettings extends UncheckedSettings {
  /** The provider settings that were taken out of it, and belong in `#auth { … }`. */
  readonly providers: readonly UncheckedSettings[];
}

export const HOLD_PROVIDERS = ["api", "web", "middleware"];
const SERVER_SETTINGS = "host port ssl ssl_cert ssl_key timeout max_connections workers max_body trust_proxy";
const SSL_CONFIG = { enabled: "ssl", cert: "ssl_cert", certificate: "ssl_cert", key: "ssl_key" };
export const JWT_SETTINGS = "secret algorithm public_key private_key issuer audience expires_in refresh_expires_in";

/** Throws a `Fault` for a setting that has two values. */
export function normaliseSettings(name: string, written: UncheckedSettings): NormalisedSettings {
  const draft = new SettingsDraft(written);
  if (name === "web") flattenServer(draft);
  const providers = authSettingPaths(name, written.settings).flatMap((keys) => takeProvider(draft, keys) ?? []);
  return { settings: draft.settings, siteOf: draft.siteOf, providers };
}

/** `#auth { … }`, with the providers that other directives hold. */
export function withProviders(auth: UncheckedSettings, providers: readonly UncheckedSettings[]): UncheckedSettings {
  const draft = new SettingsDraft(auth);
  const add = (from: UncheckedSettings, keys: SettingPath): void => {
    const value = valueAt(from.settings, keys);
    if (keys.length < 3 && isSettings(value)) for (const key of Object.keys(value)) add(from, [...keys, key]);
    else draft.add(keys, value, (...rest) => from.siteOf(...keys, ...rest));
  };
  for (const each of providers) add(each, []);
  return { settings: draft.settings, siteOf: draft.siteOf };
}

/** The groups of `#middleware { … }`. */
export function groupsIn(settings: unknown): string[][] {
  const routes = valueAt(settings, ["routes"]);
  const prefixes = isSettings(routes) ? Object.keys(routes) : [];
  return [[], ["global"], ["custom"], ["conditional"], ...prefixes.map((prefix) => ["routes", prefix])];
}

function authSettingPaths(name: string, settings: unknown): string[][] {
  const groups = name === "middleware" ? groupsIn(settings) : name === "web" ? [["middleware"]] : [];
  return name === "api" ? [["auth"]] : groups.map((keys) => [...keys, "auth"]);
}

function flattenServer(draft: SettingsDraft): void {
  for (const from of [["ssl_config"], ["ssl"], ["server", "ssl_config"], ["server", "ssl"]]) {
    const config = draft.get(from);
    if (config === UNEVALUATED && from.at(-1) === "ssl_config" && draft.get(from.slice(0, -1)) !== UNEVALUATED)
      for (const key of ["ssl_cert", "ssl_key"]) if (draft.get([key]) === undefined) draft.set([key], UNEVALUATED);
    if (!isSettings(config)) continue;
    const { siteOf } = draft.written;
    draft.set(from, undefined);
    // Whoever writes the block asks for HTTPS, also if the variables in it are unset.
    for (const [key, value] of Object.entries({ enabled: true, ...config })) {
      const to = Object.hasOwn(SSL_CONFIG, key) ? [SSL_CONFIG[key as keyof typeof SSL_CONFIG]] : ["ssl_config", key];
      const isImplied = !Object.hasOwn(config, key);
      if (isImplied && [["ssl"], ["server", "ssl"]].some((keys) => draft.get(keys) !== undefined)) continue;
      draft.add(to, value, (...rest) => siteOf(...from, key, ...rest));
    }
  }
  if (isSettings(draft.get(["server"])))
    for (const key of SERVER_SETTINGS.split(" ")) draft.move(["server", key], [key]);
}

/**
 * Splits the `auth` setting at `keys`. The access rule stays there. Provider settings, such as `secret`, are removed
 * and given back in the form of `#auth { … }`.
 */
function takeProvider(draft: SettingsDraft, keys: readonly string[]): UncheckedSettings | undefined {
  const siteOf = (...rest: SettingPath): ReturnType<SiteOfSetting> => draft.written.siteOf(...keys, ...rest);
  const unknown = { settings: { providers: UNEVALUATED }, siteOf: () => siteOf() };
  const auth = draft.get(keys);
  if (auth === UNEVALUATED) return unknown;
  if (!isSettings(auth)) return undefined;
  const { enabled, required, type, secret } = auth;
  const isOn = enabled === true || enabled === "true";
  const isOff = enabled === false || enabled === "false";
  const isRequired = required === undefined ? enabled !== undefined : required !== false;
  if (type === "none" && isRequired && !isOff && required !== UNEVALUATED && enabled !== UNEVALUATED) {
    throw Fault.at(
      "directive",
      'Credentials are required, but `type: "none"` gives no way to sign in',
      siteOf("type"),
      {
        hint: 'Write `type: "jwt"`, or `required: false`.',
      },
    );
  }
  const asksNothing = Object.keys(auth).every((key) =>
    `enabled required type ${JWT_SETTINGS}`.split(" ").includes(key),
  );
  const hasNoKey = required === false && (secret === null || secret === "");
  if (isOff || (asksNothing && (type === "none" || hasNoKey))) {
    draft.set(keys, false);
    return undefined;
  }
  if (isOn || enabled === UNEVALUATED) draft.set([...keys, "enabled"], undefined);
  if (type === "oauth") draft.set([...keys, "type"], "oauth2");
  draft.move([...keys, "type"], [...keys, "method"]);

  const name = draft.get([...keys, "method"]) ?? "jwt";
  // A setting that the provider lacks stays in the rule, whose schema refuses it.
  const own = name === "api_key" ? "secret header" : name === "jwt" || name === UNEVALUATED ? JWT_SETTINGS : "";
  const given = own.split(" ").filter((key) => Object.hasOwn(auth, key));
  if (given.length === 0) return undefined;
  for (const key of given) draft.set([...keys, key], undefined);
  if (typeof name !== "string" || enabled === UNEVALUATED || required === UNEVALUATED) return unknown;
  if (auth.methods === undefined) draft.set([...keys, "method"], name);
  const entries = given.map((key) => (name === "api_key" && key === "secret" ? ["keys", [secret]] : [key, auth[key]]));
  return {
    settings: { providers: { [name]: Object.fromEntries(entries) as SettingsObject } },
    siteOf: (...[, , key]) => (key === undefined ? siteOf() : siteOf(key === "keys" ? "secret" : key)),
  };
}

/** Settings that are being rearranged. What was written is never changed. */
class SettingsDraft {
  settings: unknown;
  private readonly moved: { readonly keys: SettingPath; readonly siteOf: SiteOfSetting }[] = [];

  constructor(readonly written: UncheckedSettings) {
    this.settings = written.settings;
  }

  readonly siteOf: SiteOfSetting = (...keys) => {
    const move = this.moved.find((each) => each.keys.every((key, at) => key === keys[at]));
    if (move) return move.siteOf(...keys.slice(move.keys.length));
    // A block that exists only because a setting was moved into it is located at that setting.
    const isMade = keys.length > 0 && valueAt(this.written.settings, keys.slice(0, 2)) === undefined;
    const inner = isMade ? this.moved.find((each) => each.keys[0] === keys[0]) : undefined;
    return inner ? inner.siteOf() : this.written.siteOf(...keys);
  };

  get(keys: SettingPath): unknown {
    return valueAt(this.settings, keys);
  }

  /** Undefined removes the setting. */
  set(keys: SettingPath, value: unknown): void {
    this.settings = withValue(this.settings, keys, value);
  }

  move(from: SettingPath, to: SettingPath): void {
    const value = this.get(from);
    if (value === undefined) return;
    this.set(from, undefined);
    this.add(to, value, (...rest) => this.written.siteOf(...from, ...rest));
  }

  add(keys: SettingPath, value: unknown, siteOf: SiteOfSetting): void {
    const earlier = this.get(keys);
    if (earlier === undefined || value === UNEVALUATED) {
      this.set(keys, value);
      this.moved.push({ keys, siteOf });
    } else if (earlier !== UNEVALUATED && !isDeepStrictEqual(earlier, value)) {
      throw Fault.at("directive", `\`${keys.join(".")}\` is given twice, with different values`, siteOf(), {
        hint: "Keep one of them.",
        related: [{ ...this.siteOf(...keys), message: "It is also given here" }],
      });
    }
  }
}

function valueAt(data: unknown, keys: SettingPath): unknown {
  return keys.reduce(
    (outer, key) => (outer === UNEVALUATED ? outer : isSettings(outer) ? outer[key] : undefined),
    data,
  );
}

function withValue(data: unknown = {}, [key, ...rest]: SettingPath, value: unknown): unknown {
  if (key === undefined) return value;
  if (!isSettings(data)) return data;
  const { [key]: old, ...others } = data;
  const inner = withValue(old, rest, value);
  return inner === undefined ? others : { ...data, [key]: inner };
}
