/** Tracks the values that something has in only some loads: the default of a variable, or the value of a branch. */
import { type Conversion, convertText } from "../../../evaluate/values/from-text.js";
import { conceal } from "../../../evaluate/values/secrets.js";
import { unwrap } from "../../../evaluate/values/value.js";
import type { Definition } from "../../../resolve/block.js";
import type { Unit } from "../../../resolve/unit.js";
import type { Fault } from "../../../source/fault.js";
import { namesSecret } from "../../../source/secret-names.js";
import type { Expression } from "../../../syntax/ast.js";
import type { Inferred, ProgramPoint } from "../points.js";
import type { PossibleValue } from "../types.js";
import { type AnalysisWalk, resultOfItem } from "../walk.js";

const MOST_POSSIBLE = 32;

/** The expression's known value, if it has one, followed by its other possible values. */
export function possibleAt({ value, possible = [], secret }: Inferred, node: Expression, unit: Unit): PossibleValue[] {
  const others = possible.filter((each) => each.value !== value).slice(0, MOST_POSSIBLE);
  const all = value === undefined ? others : [{ value, node, unit }, ...others];
  return secret && value === undefined ? all.map((each) => ({ ...each, value: conceal(each.value) })) : all;
}

/**
 * The possible values of an unset variable. A default of null or "" means that the variable must be set, so it is left
 * out.
 */
export function whenUnset(variable: string, fallback: Inferred, node: Expression, unit: Unit): PossibleValue[] {
  return possibleAt(fallback, node, unit)
    .filter(({ value }) => value !== null && value !== "")
    .map((each) => ({ ...each, variable, value: namesSecret(variable) ? conceal(each.value) : each.value }));
}

/**
 * The possible values other than the known one. In conditional code, only those written inside `node` count, since the
 * condition may rule out the others.
 */
export function possibleHere(
  known: Inferred,
  node: Expression,
  { unit, mayNotRun, inFunction }: ProgramPoint,
): PossibleValue[] {
  if (!known.possible) return [];
  const all = possibleAt(known, node, unit).filter(({ value }) => value !== known.value);
  const isInside = (each: PossibleValue): boolean =>
    each.unit.source === unit.source && each.node.start >= node.start && each.node.end <= node.end;
  return mayNotRun || inFunction ? all.filter(isInside) : all;
}

/** The possible values from every definition of a key that could win. Call it only between jobs of the walk. */
export function possibleOfKey(walk: AnalysisWalk, last: Definition): PossibleValue[] {
  const { structure } = walk;
  const parts = [...structure.alternativesOf(last)].slice(0, MOST_POSSIBLE);
  return parts.flatMap((part) => {
    if (part.role === "field" || structure.mayBeOverwritten(part)) return [];
    const all = possibleAt(walk.run(resultOfItem(part)), part.node.value, part.origin.unit);
    if (part === last || part.origin.inBranch) return all;
    // This unconditional value may never be used: several branches, or the files of the stages, may always replace it.
    const mayLose = parts.length > 2 || last.origin.unit.source !== part.origin.unit.source;
    return mayLose ? [] : all.filter(({ value }) => value !== null && value !== "");
  });
}

/** Converts a variable's default as a validation rule converts the variable's text. */
export function convertedTo(to: Conversion, possible: PossibleValue): PossibleValue {
  const { value, variable } = possible;
  const text = unwrap(value);
  const converted = variable && typeof text === "string" ? convertText(text, to) : undefined;
  return converted === undefined ? possible : { ...possible, value: text === value ? converted : conceal(converted) };
}

/** Adds to the hint that the fault is in a variable's default, since the reader's own load may well pass. */
export function withDefaultHint(fault: Fault, { variable }: PossibleValue): Fault {
  if (variable === undefined) return fault;
  for (const diagnostic of fault.diagnostics) {
    const own = diagnostic.hint?.includes("environment") ? "" : (diagnostic.hint ?? "");
    diagnostic.hint = `This default fails every load in which ${variable} is unset. ${own}`.trim();
  }
  return fault;
}
