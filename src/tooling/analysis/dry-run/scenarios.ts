/**
 * A scenario is the environment of one dry run. There is one with every variable at its default, and one for each value
 * that selects a stage or a branch.
 */
import { literalValue } from "../../../evaluate/values/literal.js";
import { isDict, isList, textOf, type Value } from "../../../evaluate/values/value.js";
import { namesSecret } from "../../../source/secret-names.js";
import type { Span } from "../../../source/source.js";
import type { ComparisonFact } from "../facts.js";
import type { Inferred, ProgramPoint } from "../points.js";
import { withoutNull } from "../shapes/index.js";
import type { AnalysisWalk } from "../walk.js";

export interface Scenario {
  readonly set: ReadonlyMap<string, string>;
  /** The variables that are unset. One that is in neither `set` nor `unset` is unknown. */
  readonly unset: ReadonlySet<string>;
}

/**
 * The scenarios of a document. When one variable is set, the others are unknown and not at their defaults, because a
 * stage may demand that a default is replaced, as production does of a password.
 */
export function scenariosOf(walk: AnalysisWalk): Scenario[] {
  const { environment, structure } = walk;
  const withDefault = withDefaultIn(walk);
  const stages = [...structure.stages.values()];
  const unset = new Set(stages.flatMap(({ variables }) => variables).filter((name) => withDefault.has(name)));
  const sets = [
    ...stages.flatMap(({ found }) => found.map(({ variables }) => variables)),
    ...[...choicesOf(walk)].flatMap(([name, values]) => [...values].map((value) => new Map([[name, value]]))),
  ];
  const secrets = new Set(environment.flatMap(({ name, secret }) => (secret || namesSecret(name) ? name : [])));
  const shown = sets.filter((set) => set.size > 0 && ![...set.keys()].some((name) => secrets.has(name)));
  const distinct = new Map(shown.map((set) => [JSON.stringify([...set]), { set, unset }]));
  return [...(withDefault.size > 0 ? [{ set: new Map(), unset: withDefault }] : []), ...distinct.values()];
}

/** The variables that have a default wherever they are read. Null and "" do not count, since they ask for a value. */
export function withDefaultIn({ environment }: AnalysisWalk): Set<string> {
  const names = new Set(environment.map(({ name }) => name));
  for (const { name, default: given } of environment) {
    if (!given || given.value === null || given.value === "") names.delete(name);
  }
  return names;
}

/**
 * The values worth trying for each variable: those that its rule or type lists, or else those that conditions compare
 * it with.
 */
function choicesOf(walk: AnalysisWalk): Map<string, Set<string>> {
  const { entries, comparisons, envTruthTests, calls } = walk.facts;
  const choices = new Map<string, Set<string>>();
  const add = (name: string, values: Iterable<string>): void =>
    void choices.set(name, new Set([...(choices.get(name) ?? []), ...values]));
  for (const { state, slot } of walk.environment.length > 0 ? entries : []) {
    const { envVariable, shape } = state as Inferred;
    if (envVariable === undefined) continue;
    const options = withoutNull((walk.narrowings.get(slot) ?? []).reduce((each, narrow) => narrow(each), shape));
    const values = options.flatMap((option) => ("literal" in option ? String(option.literal) : []));
    if (values.length > 1 && values.length === options.length) add(envVariable, values);
  }
  const listed = new Set(choices.keys());
  // A value that is named in an assertion or a rule may be one that it refuses, so it is not tried.
  const refusals = calls.filter(({ operator }) => operator.name === "assert" || operator.rule);
  const refusing = new Set(refusals.map(({ point }) => point.item));
  const isChoice = ({ envVariable }: Inferred, point: ProgramPoint, { start, end }: Span): boolean =>
    envVariable !== undefined &&
    !listed.has(envVariable) &&
    !(
      refusing.has(point.item) &&
      refusals.some((call) => call.point.unit === point.unit && call.span.start <= start && end <= call.span.end)
    );
  for (const { known, point, subject, against } of comparisons) {
    if (known.envVariable && isChoice(known, point, subject)) add(known.envVariable, textsIn(against));
  }
  for (const { known, point, span } of envTruthTests) {
    if (known.envVariable && known.shape.kind === "boolean" && isChoice(known, point, span))
      add(known.envVariable, ["true", "false"]);
  }
  return choices;
}

function textsIn(against: ComparisonFact["against"]): string[] {
  if (against.kind === "Switch") return against.arms.flatMap(({ label }) => (label === "default" ? [] : label));
  const value = literalValue(against) ?? null;
  const values: readonly Value[] = isList(value) ? value : isDict(value) ? [...value.keys()] : [value];
  // Numbers are not tried, since a file often compares with one in order to refuse it.
  return values.flatMap((each) => (typeof each === "number" ? [] : textOf(each) || []));
}

export function describeScenario({ set }: Scenario): string {
  const parts = [...set].map(([name, value]) => `${name} is ${JSON.stringify(value)}`);
  return `This fails when ${parts.join(" and ") || "the environment variables are unset, and their defaults are used"}.`;
}
