/** `directive`, `ignored-setting`: checks the known settings of each directive against its schema, as start-up does. */
import type { ZodType } from "zod";
import { authSchemas } from "../../../directives/auth/schemas.js";
import { cronSchemas } from "../../../directives/cron/schemas.js";
import { hostSchema, parametersSchema } from "../../../directives/custom/schemas.js";
import { DELEGATED, delegatedSettings } from "../../../directives/middleware/delegated.js";
import {
  groupsIn,
  type NormalisedSettings,
  normaliseSettings,
  type UncheckedSettings,
} from "../../../directives/normalise-settings.js";
import { DIRECTIVE_SCHEMAS } from "../../../directives/schemas.js";
import { checkSettings, UNEVALUATED } from "../../../directives/settings.js";
import { definitionsOf } from "../../../load/define-directive.js";
import { isConfiguration } from "../../../resolve/directives.js";
import type { Diagnostic } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import type { Site } from "../../../source/source.js";
import { directiveName, isWrapper } from "../../../syntax/directive-names.js";
import type { DirectiveFact, Facts } from "../../analysis/facts.js";
import type { PartialValue } from "../../analysis/types.js";
import type { CheckRule } from "../rule.js";
import { settingAt } from "../service/partial-settings.js";
import { below } from "./below.js";
import { dataOf, isOpen, type PlainSettings, withNamedArguments } from "./known-settings.js";
import { judgePossibleValues, standsAt } from "./possible-values.js";

export const directiveSettings: CheckRule = function* (facts) {
  const custom = customSchemas(facts);
  for (const fact of facts.directives) {
    const { name } = fact.node;
    const configures = isConfiguration(fact.node) && !fact.parent;
    const schema = DIRECTIVE_SCHEMAS.get(name)?.[configures ? "configuration" : "settings"] ?? custom.get(name);
    if (!schema) continue;
    const known = withNamedArguments(fact);
    const judgeAll = (settings: PartialValue): Iterable<Diagnostic> =>
      judgeDirective(fact, schema, configures, settings);
    yield* judgeAll(known);
    yield* judgePossibleValues(known, judgeAll);
  }
};

function* judgeDirective(
  fact: DirectiveFact,
  schema: ZodType,
  configures: boolean,
  known: PartialValue,
): Generator<Diagnostic> {
  const { name } = fact.node;
  const written = { settings: dataOf(known), siteOf: sitesIn(known) };
  const shaped = configures ? tryReshaping(name, written) : { ...written, providers: [] };
  if (!shaped) return;
  const data = shaped.settings as PlainSettings;
  if (name === "custom_directive") data.name ??= fact.args[0]?.value ?? UNEVALUATED;
  yield* judge(name, schema, !configures && isWrapper(name) ? withoutIf(data) : data, known, shaped.siteOf);
  for (const { settings, siteOf } of shaped.providers)
    yield* judge("auth", authSchemas.configuration, settings, known, siteOf);
  if (name === "cache" && configures) yield* judgeWarmingSchedules(known);
  const groups = name === "middleware" ? groupsIn(data) : name === "web" && configures ? [["middleware"]] : [];
  for (const keys of groups) yield* judgePassedOn(settingAt(data, ...keys), below(known, keys));
}

/** Undefined if a setting is given two values. `workableService` reports that. */
function tryReshaping(name: string, written: UncheckedSettings): NormalisedSettings | undefined {
  try {
    return normaliseSettings(name, written);
  } catch (thrown) {
    if (thrown instanceof Fault) return undefined;
    throw thrown;
  }
}

function sitesIn(known: PartialValue): UncheckedSettings["siteOf"] {
  return (...keys) => below(known, keys).site;
}

function customSchemas({ directives, hostDirectives }: Facts): Map<string, ZodType> {
  const schemas = new Map<string, ZodType>();
  for (const fact of directives.filter(({ node }) => node.name === "custom_directive")) {
    const known = withNamedArguments(fact);
    const { name = fact.args[0]?.value, params = [], validation = {} } = dataOf(known) as PlainSettings;
    const names: unknown[] = [params, Object.keys(validation ?? {})].flat();
    if (typeof name !== "string" || validation === UNEVALUATED || isOpen(known)) continue;
    if (names.every((each) => typeof each === "string")) schemas.set(directiveName(name), parametersSchema(names));
  }
  for (const [name, definition] of definitionsOf(hostDirectives)) schemas.set(name, hostSchema(definition));
  return schemas;
}

function withoutIf(settings: PlainSettings): PlainSettings {
  return Object.fromEntries(Object.entries(settings).filter(([key]) => key !== "if"));
}

function judge(
  name: string,
  schema: ZodType,
  data: unknown,
  known: PartialValue,
  siteOf = sitesIn(known),
): Diagnostic[] {
  try {
    const { diagnostics } = checkSettings(name, schema, data, siteOf);
    if (!isOpen(known)) return diagnostics;
    // A spread may add any setting, so only the problems of values that are written out are kept.
    const written = sitesOfValues(known);
    return diagnostics.filter(
      (each) =>
        each.message.endsWith("not implemented") ||
        (!each.message.endsWith("it is missing") && written.some((site) => standsAt(each, site))),
    );
  } catch (thrown) {
    // A schema's own code failed on `UNEVALUATED`. Start-up will check the real value.
    if (thrown instanceof TypeError) return [];
    throw thrown;
  }
}

function sitesOfValues({ keys, value, site }: PartialValue): Site[] {
  if (keys) return [...keys.values()].flatMap(sitesOfValues);
  return value === undefined ? [] : [site];
}

/** A warming schedule is checked as the schedule of a cron job. */
function* judgeWarmingSchedules({ keys }: PartialValue): Generator<Diagnostic> {
  const warming = keys?.get("warming");
  for (const part of [warming, warming?.keys?.get("strategies")?.keys?.get("scheduled")]) {
    if (part?.keys?.get("enabled")?.value === false) return;
    const schedule = part?.keys?.get("schedule");
    if (schedule) yield* judge("cache", cronSchemas.settings, { schedule: dataOf(schedule) }, schedule);
  }
}

/** `auth: { … }` and its like hold the settings of another directive. */
function* judgePassedOn(data: unknown, group: PartialValue): Generator<Diagnostic> {
  for (const name of DELEGATED) {
    const known = group.keys?.get(name);
    const schema = DIRECTIVE_SCHEMAS.get(name)?.settings;
    const passed = known && delegatedSettings(name, settingAt(data, name));
    if (!known || !schema || !passed || passed.args.length > 0 || passed.settings.enabled === UNEVALUATED) continue;
    yield* judge(name, schema, withoutIf(passed.settings), known);
  }
}
