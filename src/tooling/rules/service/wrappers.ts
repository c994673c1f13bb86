/** Checks the wrappers around routes, and the `#middleware` configuration, as start-up does. */
import { cacheSchemas } from "../../../directives/cache/schemas.js";
import { ttlOf } from "../../../directives/cache/ttl.js";
import type { Declared } from "../../../directives/directive.js";
import { DELEGATED, delegatedSettings } from "../../../directives/middleware/delegated.js";
import { definedTwice, groupsByPrefix, rulesOf } from "../../../directives/middleware/groups.js";
import { type MiddlewareGroup, withNamed } from "../../../directives/middleware/named.js";
import {
  type MiddlewareConfiguration,
  middlewareSchemas,
  type MiddlewareSettings,
} from "../../../directives/middleware/schemas.js";
import { isSettings, UNEVALUATED } from "../../../directives/settings.js";
import { settingsName } from "../../../resolve/directives.js";
import type { DirectiveFact } from "../../analysis/facts.js";
import { Auth } from "./auth.js";
import { CustomDirectives } from "./custom.js";
import {
  type ParsedDirective,
  parseDirective,
  type PartialDirective,
  settingAt,
  sitesBelow,
} from "./partial-settings.js";
import { RateLimits } from "./rate-limits.js";
import { judgeRules } from "./request-rules.js";
import type { StaticService } from "./service.js";

const SECTIONS = ["global", "custom", "conditional"];

export class Wrappers {
  readonly auth: Auth;
  readonly custom: CustomDirectives;
  private readonly limits: RateLimits;
  private readonly named = new Map<string, MiddlewareGroup>();

  constructor(private readonly service: StaticService) {
    this.auth = new Auth(service);
    this.limits = new RateLimits(service);
    this.custom = new CustomDirectives(service);
    const taken = new Map<string, { fact: DirectiveFact }[]>();
    const definitions = service.inside().filter(isNamedMiddleware);
    for (const fact of definitions) {
      const name = settingsName(fact.node) as string;
      const site = fact.unit.site({ start: fact.node.start, end: fact.node.nameEnd });
      if (service.claim(taken, name, { fact })) service.refuse(definedTwice(name, site));
      this.named.set(name, this.groupOf({ ...service.useOf(fact), args: [] }) ?? { settings: {}, siteOf: () => site });
    }
    for (const fact of definitions) this.judgeGroup({ ...service.useOf(fact), args: [] }, false);
    const whole = service.configured("middleware", middlewareSchemas.configuration);
    if (whole) this.judgeConfiguration(whole);
  }

  judge(use: PartialDirective): void {
    const { if: _, ...rest } = isSettings(use.settings) ? use.settings : {};
    const own = isSettings(use.settings) ? { ...use, settings: rest } : use;
    if (use.name === "auth") this.auth.judge(own);
    else if (use.name === "rate_limit") this.limits.judge(own);
    else if (use.name === "middleware") this.judgeGroup(own);
    else if (use.name !== "cache") this.custom.judge(own);
    else {
      const cache = parseDirective(own, cacheSchemas.settings);
      if (cache) this.service.attempt(() => ttlOf(cache));
    }
  }

  /**
   * Checks a route's setting that stands for a wrapper, such as `auth: …`. An object is its settings, and any other
   * value its arguments.
   */
  judgeSetting(name: string, value: unknown, owner: Pick<Declared, "siteOf">): void {
    if (value === undefined || value === false || value === null) return;
    const args = isSettings(value) || value === true ? [] : [value].flat();
    this.judge({ name, args, settings: isSettings(value) ? value : {}, siteOf: sitesBelow(owner, name) });
  }

  private judgeConfiguration(whole: ParsedDirective<MiddlewareConfiguration>): void {
    const { routes, ...others } = whole.written;
    this.service.attempt(() => groupsByPrefix(whole));
    const direct = Object.fromEntries(Object.entries(others).filter(([key]) => !SECTIONS.includes(key)));
    this.judgeGroup({ ...whole, settings: direct });
    const prefixes = isSettings(routes) ? Object.keys(routes).map((prefix) => ["routes", prefix]) : [];
    for (const keys of [...SECTIONS.map((key) => [key]), ...prefixes]) {
      const settings = settingAt(whole.written, ...keys);
      if (settings !== undefined) this.judgeGroup({ ...whole, settings, siteOf: sitesBelow(whole, ...keys) });
    }
  }

  private groupOf(use: PartialDirective): ParsedDirective<MiddlewareSettings> | undefined {
    const group = parseDirective(use, middlewareSchemas.settings);
    return ["requires", "optional", "order"].every((key) => group?.knows(key)) ? group : undefined;
  }

  /** @param isUsed false for the definition of a named middleware, whose parts start-up checks only where it is used */
  private judgeGroup(use: PartialDirective, isUsed = true): void {
    const { service, named } = this;
    const group = this.groupOf(use);
    if (!group) return;
    const all = service.isWhole ? service.attempt(() => withNamed(group, named)) : undefined;
    for (const one of isUsed ? (all ?? [group]) : []) {
      const written = "written" in one ? (one.written as Record<string, unknown>) : one.settings;
      const { validation } = one.settings;
      if (validation && validation.enabled !== false) {
        const isKnown = isSettings(written.validation) && !Object.values(written.validation).includes(UNEVALUATED);
        if (isKnown) service.attempt(() => rulesOf(validation, one.siteOf("validation")));
        judgeRules(service, written.validation, sitesBelow(one, "validation"));
      }
      for (const name of DELEGATED) {
        const passed = written[name] === null ? undefined : delegatedSettings(name, written[name]);
        if (passed) this.judge({ name, ...passed, siteOf: sitesBelow(one, name) });
      }
    }
  }
}

export function isNamedMiddleware({ node, parent }: DirectiveFact): boolean {
  return !parent && node.name === "middleware" && settingsName(node) !== undefined;
}
