/** Checks each `#custom_directive`, and the arguments of its uses, as start-up does. */
import {
  alreadyDefined,
  bindParameters,
  checkArguments,
  checkHasHandler,
  definedName,
} from "../../../directives/custom/checks.js";
import { customDirectiveSchemas } from "../../../directives/custom/schemas.js";
import { isSettings, UNEVALUATED } from "../../../directives/settings.js";
import { fromPlain } from "../../../evaluate/values/plain.js";
import type { Dict, Value } from "../../../evaluate/values/value.js";
import { definitionsOf } from "../../../load/define-directive.js";
import { fieldsCheck } from "../../../operators/validate/fields.js";
import type { DirectiveFact } from "../../analysis/facts.js";
import { parseDirective, type PartialDirective, SOME_FUNCTION } from "./partial-settings.js";
import type { StaticService } from "./service.js";

interface CustomDefinition {
  readonly fact: DirectiveFact;
  readonly names: readonly string[];
  readonly rules: Dict;
}

export class CustomDirectives {
  /** The names of the parameters of each definition, where they are known. */
  readonly parameters = new Map<DirectiveFact, readonly string[]>();
  private readonly ofHost: ReadonlyMap<string, unknown>;
  private readonly defined = new Map<string, CustomDefinition[]>();

  constructor(private readonly service: StaticService) {
    this.ofHost = new Map(definitionsOf(service.facts.hostDirectives));
    for (const fact of service.directives) {
      if (fact.node.name === "custom_directive") service.attempt(() => this.define(fact));
    }
  }

  has(name: string): boolean {
    return this.ofHost.has(name) || this.defined.has(name);
  }

  private define(fact: DirectiveFact): void {
    const { service } = this;
    const use = service.useOf(fact);
    const { settings, args, siteOf } = use;
    if (!isSettings(settings) || [settings.name, ...args].includes(UNEVALUATED)) return;
    const given = new Map(settings.name === undefined ? [] : [["name", fromPlain(settings.name)]]);
    const name = definedName({ settings: given, args: args as Value[], siteOf });
    checkHasHandler(name, fact.node, siteOf());
    const settled = parseDirective({ ...use, settings: { ...settings, name } }, customDirectiveSchemas.settings);
    if (!settled?.knows("params") || !settled.knows("validation")) return;
    const rules = fromPlain(settings.validation ?? {}) as Dict;
    const call = service.callAt(siteOf("validation"));
    if (call) fieldsCheck(rules, call);
    const names = [...new Set([...(settled.settings.params ?? []), ...rules.keys()])];
    this.parameters.set(fact, names);
    if (this.ofHost.has(name) || service.claim(this.defined, name, { fact, names, rules }))
      throw alreadyDefined(name, siteOf("name"));
  }

  judge({ name, args, settings, siteOf }: PartialDirective): void {
    const [definition, other] = this.defined.get(name) ?? [];
    const call = definition && this.service.callAt(siteOf());
    if (!definition || other || !call || !isSettings(settings)) return;
    const valueOf = (data: unknown): Value =>
      data === UNEVALUATED || isSettings(data) ? SOME_FUNCTION : fromPlain(data);
    const values = new Map(Object.entries(settings).map(([key, data]) => [key, valueOf(data)]));
    const use = {
      name,
      args: args.map((arg) => (arg === UNEVALUATED ? SOME_FUNCTION : (arg as Value))),
      settings,
      values,
      siteOf,
    };
    this.service.attempt(() => checkArguments(bindParameters(definition.names, use), use, definition.rules, call));
  }
}
