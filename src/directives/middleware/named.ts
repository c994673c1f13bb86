/** Works out which named middleware a group runs, and in what order. */
import type { Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { didYouMean } from "../../source/suggest.js";
import { middlewareSchemas, type MiddlewareSettings } from "./schemas.js";

/** A group of settings, wherever it is written. */
export interface MiddlewareGroup {
  readonly settings: MiddlewareSettings;
  /** With its secrets still marked. */
  readonly config?: Value | undefined;
  /** The names that stand as arguments. */
  readonly args?: readonly Value[];
  siteOf(this: void, ...keys: (string | number)[]): Site;
}

/** The built-ins that mean something with no settings, and can therefore be used by name alone. */
const BY_NAME = ["logging", "metrics", "audit", "compression", "auth", "circuit_breaker"];

/** Outermost first and each once, with the group itself last. */
export function withNamed(group: MiddlewareGroup, defined: ReadonlyMap<string, MiddlewareGroup>): MiddlewareGroup[] {
  const done = new Map<string, MiddlewareGroup>();
  const visit = (user: MiddlewareGroup, trail: readonly string[]): void => {
    for (const [name, site] of usedBy(user, defined)) {
      if (trail.includes(name)) {
        throw Fault.at("cycle", `Middleware requires itself: ${[...trail, name].join(" → ")}`, site);
      }
      if (done.has(name)) continue;
      const own = defined.get(name);
      if (own) visit(own, [...trail, name]);
      done.set(name, own ?? builtIn(name, site, defined));
    }
  };
  visit(group, []);
  return [...done.values(), group];
}

function usedBy(group: MiddlewareGroup, defined: ReadonlyMap<string, MiddlewareGroup>): [string, Site][] {
  const { requires = [], optional = [], order = [] } = group.settings;
  const used = new Map<string, Site>();
  for (const name of (group.args ?? []).flat()) {
    if (typeof name !== "string") throw Fault.at("directive", "Middleware is named by a string", group.siteOf());
    used.set(name, group.siteOf());
  }
  requires.forEach((name, at) => used.set(name, group.siteOf("requires", at)));
  optional.forEach((name, at) => defined.has(name) && used.set(name, group.siteOf("optional", at)));
  order.forEach((name, at) => {
    if (used.has(name) || optional.includes(name)) return;
    throw Fault.at("directive", `\`order\` names \`${name}\`, which would not run`, group.siteOf("order", at), {
      hint: didYouMean(name, used.keys()) ?? "Add it to `requires` or `optional`.",
    });
  });
  const rank = (name: string): number => (order.includes(name) ? order.indexOf(name) : order.length);
  return [...used].sort(([a], [b]) => rank(a) - rank(b));
}

function builtIn(name: string, site: Site, defined: ReadonlyMap<string, MiddlewareGroup>): MiddlewareGroup {
  if (BY_NAME.includes(name))
    return { settings: middlewareSchemas.settings.parse({ [name]: true }), siteOf: () => site };
  const needsSettings = ["cors", "maintenance", "rate_limit", "validation", "cache"].includes(name);
  throw Fault.at("directive", `There is no middleware \`${name}\``, site, {
    hint: needsSettings
      ? `It needs settings. Define it as \`#middleware ${name} { ${name}: { … } }\`.`
      : (didYouMean(name, [...defined.keys(), ...BY_NAME]) ?? `Define it with \`#middleware ${name} { … }\`.`),
  });
}
