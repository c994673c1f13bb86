/**
 * A dry run evaluates the document with a host that refuses everything outside its files, and has no effects. An error
 * that it finds would also fail a real load. This is how templates, types and amendments are checked on computed data.
 */
import { evaluateTree } from "../../../evaluate/blocks/document.js";
import type { Operator } from "../../../evaluate/host/operator.js";
import type { Registry } from "../../../evaluate/host/registry.js";
import { Run } from "../../../evaluate/run/run.js";
import { runSync } from "../../../evaluate/run/scheduler.js";
import type { Evaluator } from "../../../evaluate/scope/scope.js";
import type { Value } from "../../../evaluate/values/value.js";
import { environmentOperators } from "../../../operators/environment.js";
import type { Block, Item, Resolver } from "../../../resolve/block.js";
import type { Files } from "../../../resolve/files.js";
import { gatherTree } from "../../../resolve/gather.js";
import type { Unit } from "../../../resolve/unit.js";
import { type Diagnostic, restated } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import { type Site, Source } from "../../../source/source.js";
import type { Member } from "../../../syntax/ast.js";
import { bodiesOf } from "../../../syntax/walk.js";
import { isPure } from "../constant-folder.js";
import type { AnalysisWalk } from "../walk.js";
import { describeScenario, type Scenario, scenariosOf, withDefaultIn } from "./scenarios.js";
import { unsetVariables } from "./unset-variables.js";

const REPORTED = new Set<Diagnostic["code"]>([
  "type",
  "unknown-key",
  "unknown-name",
  "validation",
  "cycle",
  "argument",
  "unknown-operator",
]);
/** A scenario knows some variables, so errors about variables and computed imports count too. */
const REPORTED_IN_SCENARIOS = new Set<Diagnostic["code"]>([...REPORTED, "env", "import"]);
/** The step limit grows with the document's length, so that an editor never waits long. */
const STEPS_AT_LEAST = 2_000_000;
const STEPS_FOR_A_CHARACTER = 200;
/** The budget of a document's dry runs: their number times its length in characters. */
const CHARACTERS = { quick: 60_000, thorough: 1_000_000 };
const MOST_SCENARIOS = 48;

export interface DryRunInput {
  readonly resolver: Resolver;
  readonly layers: readonly Unit[];
  /** The length of all the document's files. */
  readonly size: number;
  readonly isThorough: boolean;
}

/**
 * The errors of dry runs with no variable known, and in as many scenarios as the budget allows. If there are none, it
 * gives the warnings about unset variables.
 */
export function dryRunDocument(walk: AnalysisWalk, dryRun: DryRunInput): Diagnostic[] {
  const count = Math.floor(CHARACTERS[dryRun.isThorough ? "thorough" : "quick"] / (dryRun.size + 1));
  const errors = dryRunErrors(walk, dryRun, count);
  if (errors.length > 0) return errors;
  const withDefault = withDefaultIn(walk);
  // A variable that chooses the stage's file is clearly meant to be set, so it gets no warning.
  const stages = new Set([...walk.structure.stages.values()].flatMap(({ variables }) => variables));
  const reads = walk.environment.filter(({ name }) => !stages.has(name));
  return unsetVariables(
    reads,
    count,
    (names) => errorsIn(walk.host, dryRun, { set: new Map(), unset: new Set([...withDefault, ...names]) }, false),
    (name) => errorsIn(walk.host, dryRun, { set: new Map([[name, "1"]]), unset: withDefault }, false),
  );
}

function dryRunErrors(walk: AnalysisWalk, dryRun: DryRunInput, count: number): Diagnostic[] {
  const { host, structure, facts } = walk;
  // Only a dry run checks templates, types and amendments in full, so a document with those gets one even over budget.
  if (count === 0 && !structure.needsDryRun) return [];
  const scenarios = count > 0 ? scenariosOf(walk).slice(0, Math.min(count, MOST_SCENARIOS)) : [];
  const tried = scenarios.map((scenario) => ({ scenario, found: errorsIn(host, dryRun, scenario, false) }));
  // A scenario runs all the code that a run without variables does, so that run is not needed if they all pass.
  if (tried.length > 0 && !structure.needsDryRun && tried.every(({ found }) => found.length === 0)) return [];
  const errors = errorsIn(host, dryRun, undefined, structure.needsDryRun);
  // A key that has only a rule is meant to be given by a later layer, so errors about it are dropped.
  const awaited = new Set(facts.entries.flatMap((each) => (each.role === "rule" && !each.slot.last ? each.path : [])));
  const identityOf = ({ file, line, column, message }: Diagnostic): string => `${file}:${line}:${column}:${message}`;
  const seen = new Set(errors.map(identityOf));
  for (const { scenario, found } of tried) {
    for (const each of found) {
      if (seen.has(identityOf(each))) continue;
      seen.add(identityOf(each));
      errors.push(restated(each, { hint: `${each.hint ?? ""} ${describeScenario(scenario)}`.trim() }));
    }
  }
  return structure.needsDryRun ? errors : errors.filter(({ path = "" }) => !awaited.has(path));
}

/**
 * Does one dry run.
 * @param isLocal if a block's keys stay undecided, drop only the errors inside that block, and not all errors
 */
function errorsIn(
  host: Evaluator,
  dryRun: DryRunInput,
  scenario: Scenario | undefined,
  isLocal: boolean,
): Diagnostic[] {
  const { resolver, layers, size } = dryRun;
  // An unknown value is thrown as a `limit` fault. No fallback catches that, so no result is computed from a guess.
  const notKnown = Fault.at("limit", "Only a load knows this", {
    source: new Source("", ""),
    span: { start: 0, end: 0 },
  });
  const refuse = (): never => {
    throw notKnown;
  };
  const warn = (): void => {};
  const imported: Site[] = [];
  const files = Object.assign(Object.create(resolver.files) as Files, {
    import: (written: string, site: Site, optional: boolean) => {
      imported.push(site);
      return resolver.files.import(written, site, optional);
    },
  });
  const tree = gatherTree({ ...resolver, files, isStatic: false, warn }, layers);
  const steps = Math.min(host.limits.steps, STEPS_AT_LEAST + STEPS_FOR_A_CHARACTER * size);
  const variable = (_: object, name: string): string | undefined => {
    const { set, unset } = scenario ?? refuse();
    return set.get(name) ?? (unset.has(name) || unset.has(name.replace(/_FILE$/, "")) ? undefined : refuse());
  };
  // `@error` runs in a scenario, since that is how a file refuses a variable's value on purpose.
  const mayRun = (operator: Operator): boolean =>
    scenario && (operator.readsEnv || operator.name === "error")
      ? environmentOperators.includes(operator)
      : isPure(operator) || (operator.name.startsWith("array.") && !operator.volatile);
  const sealed: Evaluator = {
    ...host,
    limits: { ...host.limits, steps },
    operators: restricted(host.operators, mayRun, refuse),
    drivers: new Proxy(host.drivers, { get: refuse }),
    env: new Proxy({}, { get: variable, has: refuse, ownKeys: refuse }),
    context: Object.assign(new Map<string, Value>(host.context), {
      get: (name: string) => (host.context.has(name) ? refuse() : undefined),
    }),
    trees: { main: tree, imported: new Map() },
    warn,
  };
  try {
    runSync(evaluateTree(tree, new Run(sealed, "sync", new Date(0)).activation));
    return [];
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    const doubts = [...undecidedPathsIn(tree.root, "", imported)];
    const unsure = new Set(doubts.map(({ path, isOpen }) => (isOpen && !isLocal ? "" : path)));
    const isSure = ({ path = "" }: Diagnostic): boolean =>
      !unsure.has("") && ![...`${path}.`.matchAll(/[.[]/g)].some(({ index }) => unsure.has(path.slice(0, index)));
    // A failed import makes the other errors uncertain, but is itself always reported.
    const codes = scenario ? REPORTED_IN_SCENARIOS : REPORTED;
    return [...thrown.diagnostics, ...tree.keyFaults.flatMap(({ diagnostics }) => diagnostics)].filter(
      (each) => each.severity === "error" && codes.has(each.code) && (each.code === "import" || isSure(each)),
    );
  }
}

function restricted(registry: Registry, mayRun: (operator: Operator) => boolean, refuse: () => never): Registry {
  const refused = new Map<Operator, Operator>();
  const guard = (operator: Operator | undefined): Operator | undefined => {
    if (!operator || mayRun(operator)) return operator;
    if (!refused.has(operator)) refused.set(operator, { ...operator, run: refuse });
    return refused.get(operator);
  };
  return Object.assign(Object.create(registry) as Registry, {
    find: (name: string) => guard(registry.find(name)),
    method: (family: string, key: string) => guard(registry.method(family, key)),
  });
}

/**
 * The paths that an undecided member, such as a branch on an unknown variable, may change. Errors below them are
 * dropped. `isOpen` means that it may replace any key there, so code elsewhere may have read a wrong value too.
 * @param imported the computed imports whose paths the run did work out
 */
function* undecidedPathsIn(
  block: Block,
  prefix: string,
  imported: readonly Site[],
): Iterable<{ path: string; isOpen: boolean }> {
  const isDecided = ({ node, origin: { unit } }: Item): boolean =>
    imported.some(
      ({ source, span }) => source === unit.source && span.start === node.start && node.kind === "Effect",
    ) ||
    block.items.some((item) => item.origin.unit === unit && item.node.start > node.start && item.node.end <= node.end);
  const isStuck = block.faults.some(({ diagnostics }) => diagnostics.some(({ code }) => !REPORTED.has(code)));
  const undecided = isStuck ? block.pending.filter((item) => !isDecided(item)) : [];
  if (
    undecided.some(({ node }) => mayGiveAnyKey(node)) ||
    block.faults.some(({ diagnostic }) => diagnostic.code === "import")
  ) {
    yield { path: prefix.slice(0, -1), isOpen: block.keys.size > 0 };
    return;
  }
  for (const { node } of undecided) for (const key of keysInBranches(node)) yield { path: prefix + key, isOpen: false };
  for (const [sigil, slots] of [
    ["", block.keys],
    ["$", block.variables],
  ] as const) {
    for (const { key, body } of slots?.values() ?? [])
      if (body) yield* undecidedPathsIn(body, `${prefix}${sigil}${key}.`, imported);
  }
}

function keysInBranches(member: Member): string[] {
  return bodiesOf(member)
    .flat()
    .flatMap((inner) =>
      inner.kind === "Entry" && typeof inner.key === "string"
        ? (inner.variable ? "$" : "") + inner.key
        : keysInBranches(inner),
    );
}

function mayGiveAnyKey(member: Member): boolean {
  if (member.kind === "Entry") return typeof member.key !== "string";
  return member.kind === "Spread" || member.kind === "Effect" || bodiesOf(member).flat().some(mayGiveAnyKey);
}

/**
 * Merges the diagnostics of the rules and the dry runs, so that one mistake is reported once. A dry run's error
 * replaces a rule's warning.
 */
export function withDryRunErrors(judged: Diagnostic[], tried: Diagnostic[]): Diagnostic[] {
  if (tried.length === 0) return judged;
  const marksOf = ({ file, line, code, path, message }: Diagnostic): string[] => [
    `${file}:${line}:${code}`,
    `${path}:${message}`,
  ];
  const errors = new Set(judged.filter(({ severity }) => severity === "error").flatMap(marksOf));
  // In a function, a missing key or argument is null, so the dry run reports the same mistake as a `type` error.
  for (const each of judged.filter(({ severity }) => severity === "error")) {
    const causes = each.code === "unknown-key" ? [each] : each.code === "argument" ? (each.related ?? []) : [];
    for (const { file, line } of causes) errors.add(`${file}:${line}:type`);
  }
  const added = tried.filter((each) => !marksOf(each).some((mark) => errors.has(mark)));
  const marks = new Set(added.flatMap(marksOf));
  return [
    ...added,
    ...judged.filter((each) => each.severity === "error" || !marksOf(each).some((mark) => marks.has(mark))),
  ];
}
