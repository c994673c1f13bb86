/** The checks of routes that start-up and `tusk check` share. Each function throws a `Fault` for what it refuses. */
import { show } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { Directive } from "../../syntax/ast.js";
import type { Declared, Route, SiteOfSetting } from "../directive.js";
import type { ApiConfiguration } from "./api-schema.js";
import { formsOf, isMethod, printPattern, type Segment, segmentsOf } from "./paths.js";
import type { RouteSettings } from "./route-schema.js";

interface RouteAddress {
  readonly path: string | undefined;
  readonly methods: readonly string[];
}

const GROUP_SETTINGS = new Set(["route", "auth", "rate_limit", "cache", "cache_ttl", "middleware", "condition"]);

export function addressOf({ args, settings, siteOf }: Declared<RouteSettings>): RouteAddress {
  const paths = settings.route === undefined ? [] : [settings.route];
  const methods = [...(settings.method ?? []), ...(settings.methods ?? [])];
  for (const arg of args) {
    if (typeof arg === "string" && arg.startsWith("/")) paths.push(arg);
    else if (typeof arg === "string" && isMethod(arg.toUpperCase())) methods.push(arg.toUpperCase());
    else {
      const hint = "Write `#api /users` or `#api POST /users`.";
      throw Fault.at("directive", `${show(arg)} is neither a method nor a path`, siteOf(), { hint });
    }
  }
  if (paths.length > 1) throw Fault.at("directive", "This route has two paths", siteOf("route"));
  return { path: paths[0], methods: [...new Set(methods)] };
}

/** @param above the base path, which only `#api` takes, and the paths of the groups around it */
export function routeAt(
  kind: Route["kind"],
  above: readonly [string, string],
  address: RouteAddress,
  site: Site,
): Route {
  const { path, methods } = address;
  if (path === undefined) throw Fault.at("directive", "This route has no path", site, { hint: "Write `/path`." });
  const whole = `${kind === "api" ? above[0] : ""}/${above[1]}/${path}`.replace(/\/+/g, "/");
  return {
    kind,
    methods: methods.length > 0 ? methods : ["GET"],
    path: printPattern(segmentsOf({ path: whole, site })),
    site,
  };
}

/** A route with others inside only gives them its path and its wrappers. */
export function checkGroup(
  { handler }: Directive,
  settings: readonly string[],
  methods: readonly string[],
  siteOf: SiteOfSetting,
): void {
  const own = settings.find((key) => !GROUP_SETTINGS.has(key));
  if (!handler && own === undefined && methods.length === 0) return;
  const what = handler ? "a handler" : own === undefined ? "a method" : `\`${own}\``;
  throw Fault.at("directive", `A route with directives inside cannot have ${what}`, siteOf(...(own ? [own] : [])), {
    hint: "A wrapper goes around its route: `#auth { #api /path { … } }`.",
  });
}

export function checkWrapper({ name, handler, nested }: Directive, site: Site): void {
  if (nested.length > 0 && !handler) return;
  const problem = handler ? "holds code of its own, which nothing would run" : "wraps no route, so it does nothing";
  throw Fault.at("directive", `\`#${name}\` ${problem}`, site, {
    hint: `Put the routes inside it: \`#${name} … { #api /path { … } }\`.`,
  });
}

/** A route has a block or a `handler`. A template needs neither. */
export function checkWork(
  { settings, siteOf }: Pick<Declared<RouteSettings>, "settings" | "siteOf">,
  hasBlock: boolean,
): void {
  const { handler, template } = settings;
  if (handler !== undefined && hasBlock) {
    throw Fault.at("directive", "This route has two handlers", siteOf("handler"), {
      hint: "Remove `handler`, or the second block.",
    });
  }
  if (hasBlock || handler !== undefined || template !== undefined) return;
  throw Fault.at("directive", "This route has no handler", siteOf(), { hint: 'Add a block, or `handler: "name"`.' });
}

/** `auth` of `#api { … }`, together with `auth_required`. */
export function generalAuth({ settings: { auth, auth_required }, siteOf }: Declared<ApiConfiguration>): unknown {
  if (auth !== undefined && auth_required === (auth === false))
    throw Fault.at("directive", "`auth_required` contradicts `auth`", siteOf("auth_required"));
  const isWhole = auth_required === undefined || typeof auth !== "object" || Array.isArray(auth);
  return isWhole ? (auth ?? auth_required) : { required: auth_required, ...auth };
}

/** `cache` of a route, together with `cache_ttl`. */
export function timedCache({ settings: { cache, cache_ttl: ttl }, siteOf }: Declared<RouteSettings>): unknown {
  const isObject = typeof cache === "object" && !Array.isArray(cache);
  if (ttl !== undefined && !isObject && typeof (cache ?? true) !== "boolean")
    throw Fault.at("directive", "`cache` already says how long", siteOf("cache_ttl"));
  return ttl === undefined || cache === false ? cache : { ...(isObject && cache), ttl };
}

/** Parameters are numbered, so that two patterns which match the same paths are the same text. */
export function numberedPattern(segments: readonly Segment[]): string {
  let count = 0;
  const parts = segments.map((segment) =>
    "text" in segment ? segment.text : `:${count++}${segment.takesRest ? "{.+}" : ""}`,
  );
  return `/${parts.join("/")}`;
}

/** One for each method and form. Two routes that share a key would take the same requests. */
export function routeKeys(route: Route): string[] {
  const patterns = formsOf(route).map((form) => numberedPattern(segmentsOf(form)));
  return route.methods.flatMap((method) => patterns.map((pattern) => `${method} ${pattern}`));
}

export function routeDeclaredTwice(key: string, route: Route, earlier: Route): Fault {
  return Fault.at("directive", `The route ${key.split(" ", 1)[0]} ${route.path} is declared twice`, route.site, {
    related: [{ ...earlier.site, message: "It is first declared here" }],
  });
}

/** @param name `ssl_cert` or `ssl_key` */
export function lacksCertificate(name: string, site: Site): Fault {
  return Fault.at("directive", `HTTPS needs \`${name}\``, site, { hint: "Give a path, or PEM text." });
}
