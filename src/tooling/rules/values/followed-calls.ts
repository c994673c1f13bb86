/**
 * `unknown-key`, `argument`, `type`, `validation`: a function fails on the arguments of one call, or reads a key that
 * no call gives it. Each diagnostic points to the calls that led to it.
 */
import { addCall, encloses } from "../../../evaluate/errors/call-trail.js";
import { unknownKey } from "../../../evaluate/errors/missing.js";
import { isList, unwrap, type Value } from "../../../evaluate/values/value.js";
import { type Diagnostic, error, locate, restated } from "../../../source/diagnostic.js";
import { nearest } from "../../../source/suggest.js";
import type { Facts } from "../../analysis/facts.js";
import type { Absence, FollowedCall, MissingKey, ProgramPoint } from "../../analysis/points.js";
import { unknownKeys } from "../names/unknown-keys.js";
import { unknownOperators } from "../names/unknown-operators.js";
import { type CheckRule, uncaughtDiagnostics } from "../rule.js";
import { knownValues } from "./known-values.js";
import { operatorArguments } from "./operator-arguments.js";

export const followedCalls: CheckRule = function* (facts) {
  const explained = new Set<Absence>();
  for (const [call, ofCall] of facts.followedCalls) {
    for (const failure of call.isGuarded ? [] : failuresIn(call, ofCall)) {
      const causes = call.nulls.filter(({ site }) => encloses(failure, locate(site)));
      const cause = (causes.find(({ absence }) => !absence.isExpected) ?? causes[0])?.absence;
      if (cause) explained.add(cause);
      yield* cause ? blame(facts, cause, failure) : [withCalls(failure, call)];
    }
  }
  // A key that is missing for any arguments has already been reported by `unknownKeys`.
  const judged = new Set(facts.unknownKeys.map(({ span }) => span));
  for (const absence of facts.absences) {
    const { what, call } = absence;
    if (explained.has(absence) || absence.isExpected) continue;
    if (!("key" in what)) yield* leftOut(absence, what.parameter);
    else if (!judged.has(what.span) && !facts.suppliedKeys.has(what.span) && !facts.tested.has(String(what.key))) {
      const severity = severityOfNull(absence, what);
      if (!severity) continue;
      judged.add(what.span);
      for (const each of describeMiss(facts, what)) yield withCalls(restated(each, { severity }), call);
    }
  }
};

/** The failures in the part of the body that the call surely runs. They are as conditional as the call itself. */
function failuresIn({ start }: FollowedCall, facts: Facts): Diagnostic[] {
  const sure = <Fact extends { point: ProgramPoint }>(all: readonly Fact[]): Fact[] =>
    all.flatMap((fact) =>
      fact.point.mayNotRun ? [] : { ...fact, point: { ...fact.point, mayNotRun: start.mayNotRun, item: start.item } },
    );
  const reached = Object.assign(Object.create(facts) as Facts, {
    failures: sure(facts.failures),
    calls: sure(facts.calls),
    unknownKeys: sure(facts.unknownKeys),
    unknownOperators: [],
    unknownMethods: sure(facts.unknownMethods),
  });
  return [knownValues, operatorArguments, unknownKeys, unknownOperators].flatMap((rule) => [...rule(reached)]);
}

/** Reports a failure on a null as the missing key or argument that caused the null. */
function blame(facts: Facts, { what, call }: Absence, failure: Diagnostic): Diagnostic[] {
  if (!("key" in what)) {
    const needed = error("argument", `This call needs an argument for \`${what.parameter}\``, call.site, {
      path: call.start.item?.path,
      hint: "An argument that is left out is null. Pass it, or give the parameter a default.",
    });
    const { file, line, column, endLine, endColumn, message, severity } = failure;
    const related = [{ message, file, line, column, endLine, endColumn }];
    return [withCalls(restated(needed, { severity, related }), call.outer)];
  }
  // A condition around the call may let through only the values that have the key.
  const isConditional = call.start.mayNotRun;
  if (isConditional && (facts.tested.has(String(what.key)) || (what.isWidened && facts.suppliedKeys.has(what.span))))
    return [];
  const severity = isConditional && meantKey(what) === undefined ? "warning" : "error";
  return describeMiss(facts, what).map((each) => withCalls(restated(each, { severity }), call));
}

/**
 * The severity for a key that no call supplies and nothing tests for, when its null causes no failure. Undefined for no
 * report.
 */
function severityOfNull({ call, isTested }: Absence, miss: MissingKey): Diagnostic["severity"] | undefined {
  if (isList(miss.from as Value)) return undefined;
  const meant = meantKey(miss);
  const isConditional = miss.point.mayNotRun || (call.isGuarded && call.outer !== undefined);
  if (meant === undefined) return isConditional || isTested ? undefined : "warning";
  // If the function also reads the similar key, as in `s.many ? s.hosts : s.host`, this is no misspelling.
  const { node, point } = call.closure;
  const words = point.unit.source.slice(node).matchAll(/\.([\p{L}\p{N}_-]+)/gu);
  const isReadToo = [...words].some(([, word]) => word === meant);
  if (!isReadToo) return "error";
  return isConditional || isTested ? undefined : "warning";
}

function meantKey({ from, key }: MissingKey): string | undefined {
  const object = typeof from === "object" && from !== null && "tree" in from ? from.keys : unwrap(from);
  return object instanceof Map ? nearest(String(key), object.keys() as Iterable<string>) : undefined;
}

function describeMiss(facts: Facts, { point, from, key, span, owner }: MissingKey): Diagnostic[] {
  const scope = facts.scopeAt({ ...point, item: point.call?.start.item });
  return uncaughtDiagnostics(point, () => unknownKey(scope, from, key, span, owner));
}

/** Warns of a missing argument that the function uses with no default and no test. */
function leftOut(absence: Absence, parameter: string): Diagnostic[] {
  const { call, isTested, isUsed } = absence;
  if (call.isGuarded || isTested || !isUsed) return [];
  const diagnostic = error("argument", `This call has no argument for \`${parameter}\`, so it is null`, call.site, {
    path: call.start.item?.path,
    hint: `Pass it. If it may be left out, write \`${parameter} = null\` among the parameters.`,
  });
  return [withCalls(restated(diagnostic, { severity: "warning" }), call.outer)];
}

function withCalls(diagnostic: Diagnostic, nearestCall: FollowedCall | undefined): Diagnostic {
  for (let call = nearestCall; call; call = call.outer) addCall(diagnostic, call.site);
  return diagnostic;
}
