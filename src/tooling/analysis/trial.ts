/**
 * A load of the document in which nothing outside its files can be read, and nothing is done. What fails in it for a
 * reason of its own fails in every load, so templates, types and amendments are also checked in computed data.
 * It is first tried with the default of each variable, which reaches further. What fails only then is a warning.
 */
import { evaluateTree } from "../../evaluate/document.js";
import type { Host } from "../../evaluate/host.js";
import type { Operator } from "../../evaluate/operator.js";
import type { Registry } from "../../evaluate/registry.js";
import { Run } from "../../evaluate/run.js";
import { conceal } from "../../evaluate/secrets.js";
import { runSync } from "../../evaluate/task.js";
import type { Value } from "../../evaluate/value.js";
import type { Block, Resolver } from "../../resolve/block.js";
import { plantTree } from "../../resolve/gather.js";
import type { Unit } from "../../resolve/unit.js";
import { type Diagnostic, restated } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { Source } from "../../source/source.js";
import type { Member } from "../../syntax/ast.js";
import { bodiesOf } from "../../syntax/walk.js";
import { isPure } from "./fold.js";

const REPORTED = new Set<Diagnostic["code"]>([
  "type",
  "unknown-key",
  "unknown-name",
  "unknown-operator",
  "argument",
  "validation",
  "cycle",
]);
/** An editor waits for it, so it gets steps in proportion to the text. */
const STEPS_AT_LEAST = 2_000_000;
const STEPS_FOR_A_CHARACTER = 200;

/** @param size the length of all the document's files */
export function tryLoading(host: Host, resolver: Resolver, layers: readonly Unit[], size: number): Diagnostic[] {
  let usedDefault = false;
  const withDefaults = errorsOf(host, resolver, layers, size, () => (usedDefault = true));
  if (withDefaults.length === 0 || !usedDefault) return withDefaults;
  const sure = errorsOf(host, resolver, layers, size);
  const places = new Set(sure.map(lineOf));
  // A rule that a default breaks may be meant to make someone set the variable.
  const others = withDefaults.filter((each) => each.code !== "validation" && !places.has(lineOf(each)));
  const warn = (each: Diagnostic): Diagnostic =>
    restated(each, {
      severity: "warning",
      hint: `This happens when the variables have their defaults. ${each.hint ?? ""}`.trim(),
    });
  return [...sure, ...others.map(warn)];
}

export function lineOf({ file, line }: Diagnostic): string {
  return `${file}:${line}`;
}

/** @param onDefault if it is given, a variable with a default has that value */
function errorsOf(
  host: Host,
  resolver: Resolver,
  layers: readonly Unit[],
  size: number,
  onDefault?: () => void,
): Diagnostic[] {
  // No fallback catches a limit, so nothing is worked out from a value that is not known.
  const notKnown = Fault.at("limit", "Only a load knows this", {
    source: new Source("", ""),
    span: { start: 0, end: 0 },
  });
  const refuse = (): never => {
    throw notKnown;
  };
  const warn = (): void => {};
  const tree = plantTree({ ...resolver, isStatic: false, warn }, layers);
  const steps = Math.min(host.limits.steps, STEPS_AT_LEAST + STEPS_FOR_A_CHARACTER * size);
  const sealed: Host = {
    ...host,
    limits: { ...host.limits, steps },
    operators: onlyPure(host.operators, refuse, onDefault),
    drivers: new Proxy(host.drivers, { get: refuse }),
    env: new Proxy({}, { get: refuse, has: refuse, ownKeys: refuse }),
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
    const unsure = new Set(unsurePaths(tree.root, ""));
    const isSure = ({ path = "" }: Diagnostic): boolean =>
      !unsure.has("") && ![...`${path}.`.matchAll(/[.[]/g)].some(({ index }) => unsure.has(path.slice(0, index)));
    return [...thrown.diagnostics, ...tree.mistakes.flatMap(({ diagnostics }) => diagnostics)].filter(
      (each) => each.severity === "error" && REPORTED.has(each.code) && isSure(each),
    );
  }
}

function onlyPure(registry: Registry, refuse: () => never, onDefault: (() => void) | undefined): Registry {
  const refused = new Map<Operator, Operator>();
  const guard = (operator: Operator | undefined): Operator | undefined => {
    if (!operator || isPure(operator) || (operator.name.startsWith("array.") && !operator.volatile)) return operator;
    const run: Operator["run"] = (args) => {
      const fallback = (args as { default?: Value }).default;
      if (!onDefault || !operator.readsEnv || fallback === undefined || fallback === null || fallback === "")
        return refuse();
      onDefault();
      return operator.name === "env.secure" ? conceal(fallback) : fallback;
    };
    if (!refused.has(operator)) refused.set(operator, { ...operator, run });
    return refused.get(operator);
  };
  return Object.assign(Object.create(registry) as Registry, {
    find: (name: string) => guard(registry.find(name)),
    method: (family: string, key: string) => guard(registry.method(family, key)),
  });
}

/** Where a member that could not be decided may have changed things, so that an error below it proves nothing. */
function* unsurePaths(block: Block, prefix: string): Iterable<string> {
  const isUndecided = block.faults.some(({ diagnostics }) => diagnostics.some(({ code }) => !REPORTED.has(code)));
  if (isUndecided && block.pending.some(({ node }) => mayGiveAnyKey(node))) {
    yield prefix.slice(0, -1);
    return;
  }
  for (const { node } of isUndecided ? block.pending : []) for (const key of keysInBranches(node)) yield prefix + key;
  for (const [sigil, slots] of [
    ["", block.keys],
    ["$", block.variables],
  ] as const) {
    for (const { key, body } of slots?.values() ?? []) if (body) yield* unsurePaths(body, `${prefix}${sigil}${key}.`);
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

/** What a trial found, less what the rules have said of the same line in other words. */
export function notYetSaid(tried: readonly Diagnostic[], said: readonly Diagnostic[]): Diagnostic[] {
  const errors = new Set(
    said.filter(({ severity }) => severity === "error").map((each) => `${lineOf(each)} ${each.code}`),
  );
  const lines = new Set(said.map(lineOf));
  return tried.filter((each) =>
    each.severity === "error" ? !errors.has(`${lineOf(each)} ${each.code}`) : !lines.has(lineOf(each)),
  );
}
