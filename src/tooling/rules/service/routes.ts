/** Checks routes, `#api { … }` and `#web { … }` as start-up does. */
import type { Route } from "../../../directives/directive.js";
import { idChosenTwice } from "../../../directives/openapi/addresses.js";
import { checkResponseRules, responseRules } from "../../../directives/openapi/response-rules.js";
import { unsupportedVersion } from "../../../directives/openapi/versions.js";
import * as outline from "../../../directives/routes/checks.js";
import { errorTemplates } from "../../../directives/routes/error-schema.js";
import { proxyRanges } from "../../../directives/routes/proxy-ranges.js";
import type { RouteSettings } from "../../../directives/routes/route-schema.js";
import { apiSchemas, webSchemas } from "../../../directives/routes/schemas.js";
import { StaticFiles } from "../../../directives/routes/static.js";
import { Templates } from "../../../directives/routes/templates.js";
import { checkParameterNames } from "../../../directives/routes/validate.js";
import { UNEVALUATED } from "../../../directives/settings.js";
import { isConfiguration } from "../../../resolve/directives.js";
import type { Site } from "../../../source/source.js";
import { BUILT_IN_DIRECTIVES, isRoute, isWrapper } from "../../../syntax/directive-names.js";
import type { DirectiveFact } from "../../analysis/facts.js";
import { type ParsedDirective, parseDirective, settingAt, sitesBelow } from "./partial-settings.js";
import { judgeRules, knownNames } from "./request-rules.js";
import type { StaticService } from "./service.js";
import { isNamedMiddleware, type Wrappers } from "./wrappers.js";

export interface KnownRoute {
  readonly fact: DirectiveFact;
  readonly route: Route;
  /** `validate`, as it is written. */
  readonly validation: unknown;
}

/** Stands for a base path that only a load knows. It is the same for every `#api` route. */
const SOME_BASE = "/…";

export class KnownRoutes {
  readonly known = new Map<DirectiveFact, KnownRoute>();
  /** True if `known` has every route of the document, with its full path. */
  isWhole: boolean;
  private readonly taken = new Map<string, KnownRoute[]>();
  private readonly operationIds = new Map<string, { fact: DirectiveFact; site: Site }[]>();
  private readonly templates = new Templates();
  private readonly basePath: string;
  /**
   * The checks of the wrappers that `#api { … }` puts around its routes. As at start-up, each runs at the first route
   * that uses it.
   */
  private readonly general = new Map<string, () => void>();

  constructor(
    private readonly service: StaticService,
    private readonly wrappers: Wrappers,
  ) {
    const api = service.configured("api", apiSchemas.configuration);
    this.basePath = api?.knows("base_path") ? api.settings.base_path : SOME_BASE;
    this.isWhole = this.basePath !== SOME_BASE;
    if (api) {
      const { written, settings, knows } = api;
      const isKnown = written.auth !== UNEVALUATED && knows("auth_required");
      const auth = isKnown
        ? service.attempt(() => outline.generalAuth({ ...api, settings: { ...settings, auth: written.auth } }))
        : UNEVALUATED;
      this.general.set("auth", () => wrappers.judgeSetting("auth", auth, api));
      this.general.set("rate_limit", () => wrappers.judgeSetting("rate_limit", written.rate_limit, api));
    }
    const unsupported =
      api?.knows("docs") &&
      unsupportedVersion(api.settings.docs?.openapi_version, api.siteOf("docs", "openapi_version"));
    if (unsupported) service.problems.push(unsupported);
    this.judgeWeb();
    this.add(
      service.inside().filter((fact) => !isConfiguration(fact.node) && !isNamedMiddleware(fact)),
      "",
    );
  }

  /** A missing template is only a warning if the folder is missing too, since a build may create the folder. */
  judgeTemplate(name: string, site: Site): void {
    const { service } = this;
    const call = service.callAt(site);
    const hasOthers = service.facts.namedFiles.list(site.source.folder, "templates") !== undefined;
    if (call)
      service.attempt(
        () => this.templates.check(name, call),
        () => !hasOthers,
      );
  }

  /** @param prefix undefined below a group whose path is not known */
  private add(facts: readonly DirectiveFact[], prefix: string | undefined): void {
    const { service } = this;
    for (const fact of facts) {
      const { node } = fact;
      if (isRoute(node.name)) {
        this.addRoute(fact, prefix);
        continue;
      }
      if (this.isKnownWrapper(node.name)) {
        const use = service.useOf(fact);
        service.attempt(
          () => {
            outline.checkWrapper(node, use.siteOf());
            this.wrappers.judge(use);
          },
          () => !service.hasRoutes,
        );
      }
      this.add(service.inside(fact), prefix);
    }
  }

  /** An unknown directive has its own diagnostic. */
  private isKnownWrapper(name: string): boolean {
    return isWrapper(name) && (BUILT_IN_DIRECTIVES.has(name) || this.wrappers.custom.has(name));
  }

  private addRoute(fact: DirectiveFact, prefix: string | undefined): void {
    const { service } = this;
    const { node } = fact;
    const declared = parseDirective(service.useOf(fact), apiSchemas.settings);
    const isKnown = declared && ["route", "method", "methods"].every((key) => declared.knows(key));
    const address = isKnown ? service.attempt(() => outline.addressOf(declared)) : undefined;
    this.isWhole &&= address !== undefined;
    const before = service.problems.length;
    if (declared) this.judgeSettings(declared);
    const hasGoodRules = service.problems.length === before;
    if (node.nested.length > 0) {
      if (declared && address)
        service.attempt(() =>
          outline.checkGroup(node, Object.keys(declared.written), address.methods, declared.siteOf),
        );
      return this.add(
        service.inside(fact),
        address && prefix !== undefined ? prefix + (address.path ?? "") : undefined,
      );
    }
    if (!declared) return;
    const { written, siteOf } = declared;
    const kind = node.name as Route["kind"];
    service.attempt(() => outline.checkWork(declared, node.handler !== undefined));
    for (const [name, judge] of kind === "api" ? this.general : []) {
      if (written[name] !== false && written[name] !== UNEVALUATED && this.general.delete(name)) judge();
    }
    const route =
      address &&
      prefix !== undefined &&
      service.attempt(() => outline.routeAt(kind, [this.basePath, prefix], address, siteOf()));
    if (!route) return;
    const known = { fact, route, validation: written.validate };
    this.known.set(fact, known);
    if (typeof written.operation_id === "string") {
      const site = siteOf("operation_id");
      const earlier = service.claim(this.operationIds, written.operation_id, { fact, site });
      if (earlier) service.refuse(idChosenTwice(written.operation_id, site, earlier.site));
    }
    const { validate } = declared.settings;
    const names = validate && declared.knows("validate", "params") && knownNames(service, siteOf("validate"));
    // If the rules had a problem, `judgeRules` has reported it, and `names` is withheld so that it is not reported
    // again.
    if (names && declared.knows("validate", "schema") && (kind === "web" || this.basePath !== SOME_BASE))
      service.attempt(() => checkParameterNames(route, validate, siteOf, hasGoodRules ? names : undefined));
    for (const key of outline.routeKeys(route)) {
      const earlier = service.claim(this.taken, key, known);
      if (earlier) return service.refuse(outline.routeDeclaredTwice(key, route, earlier.route));
    }
  }

  private judgeSettings(declared: ParsedDirective<RouteSettings>): void {
    const { service, wrappers } = this;
    const { written, settings, siteOf } = declared;
    for (const name of ["rate_limit", "auth", "middleware"]) wrappers.judgeSetting(name, written[name], declared);
    if (written.cache !== UNEVALUATED) {
      const cache = service.attempt(() =>
        outline.timedCache({ ...declared, settings: { ...settings, cache: written.cache } }),
      );
      wrappers.judgeSetting("cache", cache, declared);
    }
    judgeRules(service, written.validate, sitesBelow(declared, "validate"));
    for (const [keys, rules] of responseRules(written)) {
      const names = knownNames(service, siteOf(...keys));
      if (names) service.attempt(() => checkResponseRules(rules, names));
    }
    for (const [keys, name] of errorTemplates(settings.error_handling ?? {})) this.judgeTemplate(name, siteOf(...keys));
    for (const key of ["template", "layout"]) {
      const name = settingAt(written, key);
      if (typeof name === "string") this.judgeTemplate(name, siteOf(key));
    }
  }

  private judgeWeb(): void {
    const { service } = this;
    const web = service.configured("web", webSchemas.configuration);
    if (!web) return;
    this.wrappers.judgeSetting("middleware", web.written.middleware, web);
    const { trust_proxy, static: folder } = web.settings;
    if (Array.isArray(trust_proxy) && web.knows("trust_proxy"))
      service.attempt(() => proxyRanges(trust_proxy, web.siteOf("trust_proxy")));
    const call = folder?.enabled && web.knows("static") && service.callAt(web.siteOf("static"));
    // A missing folder is only a warning, since a build may create it.
    if (call)
      service.attempt(
        () => new StaticFiles(folder, call),
        ({ code }) => code === "file",
      );
    const { ssl_cert, ssl_key, ssl = Boolean(ssl_cert ?? ssl_key) } = web.settings;
    for (const [name, given] of ssl && web.knows("ssl") ? Object.entries({ ssl_cert, ssl_key }) : []) {
      // This is only a warning, since a host that embeds the application does not read these settings.
      if (!given) service.refuse(outline.lacksCertificate(name, web.siteOf(name)), () => true);
    }
  }
}
