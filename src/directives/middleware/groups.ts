/** The groups of settings that `#middleware` holds, for start-up and `tusk check` alike. */
import { memberOf } from "../../evaluate/values/members.js";
import type { Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { Declared } from "../directive.js";
import { normalisePath } from "../routes/paths.js";
import type { Validation } from "../routes/validation-schema.js";
import type { MiddlewareGroup } from "./named.js";
import type { MiddlewareConfiguration, MiddlewareSettings, SettingsOf } from "./schemas.js";

export function groupOf(
  declared: Declared<MiddlewareSettings>,
  settings = declared.settings,
  ...keys: string[]
): MiddlewareGroup {
  const config = [...keys, "config"].reduce<Value | undefined>(
    (outer, key) => (outer === undefined ? undefined : memberOf(outer, key)),
    declared.values,
  );
  return { settings, config, siteOf: (...more) => declared.siteOf(...keys, ...more) };
}

/** Shorter prefixes first, so that they stand further out. */
export function groupsByPrefix(configuration: Declared<MiddlewareConfiguration>): [string, MiddlewareGroup][] {
  const { settings } = configuration;
  const groups: [string, MiddlewareGroup][] = [["/", groupOf(configuration)]];
  for (const key of ["global", "custom", "conditional"] as const) {
    if (settings[key]) groups.push(["/", groupOf(configuration, settings[key], key)]);
  }
  for (const [written, group] of Object.entries(settings.routes ?? {})) {
    const prefix = written.startsWith("/") ? normalisePath(written.replace(/\/\*$/, "/")) : undefined;
    if (prefix === undefined || /[*{}?#]|\/:/.test(prefix)) {
      throw Fault.at("directive", `\`${written}\` is not a path prefix`, configuration.siteOf("routes", written), {
        hint: 'Write whole segments with no parameter, as in "/api/v1". Everything below them is covered.',
      });
    }
    groups.push([prefix, groupOf(configuration, group, "routes", written)]);
  }
  return groups.sort(([a], [b]) => a.length - b.length);
}

export function rulesOf({ schema, params, query, body, files }: SettingsOf<"validation">, site: Site): Validation {
  if (!schema && !params && !query && !body && !files) {
    throw Fault.at("directive", "`validation` has no rules, so it would let everything in", site, {
      hint: 'Give `schema`, `params`, `query`, `body` or `files`, as in `body: { name: "required|string" }`.',
    });
  }
  return { schema, params, query, body, files };
}

export function definedTwice(name: string, site: Site): Fault {
  return Fault.at("directive", `\`#middleware ${name}\` is defined twice`, site);
}
