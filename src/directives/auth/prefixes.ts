/**
 * The `routes` setting of `#auth`. A request must pass the rule of every prefix of its path, except that a rule with
 * `required: false` lifts the rules of shorter prefixes.
 */
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { type AppContext, type Declared, type Exchange, RequestPhase } from "../directive.js";
import { authNote } from "../openapi/auth-note.js";
import { note } from "../openapi/notes.js";
import { isUnder } from "../routes/paths.js";
import type { Callers } from "./callers.js";
import { guard } from "./guard.js";
import { readRule, type AuthSetup } from "./rule.js";
import type { AuthConfiguration } from "./schemas.js";

/** @param signIn the paths of the OAuth sign-in routes. They stay open, or a rule for `/` would let nobody sign in. */
export function guardPrefixes(
  app: AppContext,
  declared: Declared<AuthConfiguration>,
  setup: AuthSetup,
  callers: Callers,
  signIn: ReadonlySet<string>,
): void {
  const rules = Object.entries(declared.settings.routes)
    .map(([written, settings]) => {
      const siteOf = (...keys: (string | number)[]): Site => declared.siteOf("routes", written, ...keys);
      return {
        prefix: prefixOf(written, siteOf()),
        rule: readRule(setup, { name: "auth", args: [], settings, siteOf }),
      };
    })
    .sort((a, b) => a.prefix.length - b.prefix.length);
  for (const { prefix, rule } of rules) {
    const open = rules.filter((other) => other.prefix.length > prefix.length && other.rule.settings.required === false);
    const isLifted = ({ path, route }: Exchange): boolean =>
      open.some((other) => isUnder(other.prefix, path)) ||
      (route !== undefined && signIn.has(route.path) && route.methods.includes("GET"));
    app.around(RequestPhase.Authenticate, prefix, `auth ${prefix}`, (next, route) => {
      note(route, { ...authNote(setup, rule), except: open.map((other) => other.prefix) });
      const guarded = guard(next, rule, callers);
      return (exchange) => (isLifted(exchange) ? next : guarded)(exchange);
    });
  }
}

/** Checks a key of `routes`. A prefix that can never match is an error, since it would silently protect nothing. */
export function prefixOf(written: string, site: Site): string {
  const prefix = written.replace(/\/\*{0,2}$/, "");
  const [root, ...segments] = prefix.split("/");
  const isPlain = (segment: string): boolean => !/^\.{0,2}$|^:|[*{}%?#\\]|\s$/.test(segment);
  if (written !== "" && root === "" && segments.every(isPlain)) return prefix || "/";
  throw Fault.at("directive", `\`${written}\` is not a path prefix`, site, {
    hint: 'Write whole segments, such as "/api/admin", with no method, parameter, pattern or `%` escape.',
  });
}
