/** The values that something takes in some loads and not in others: the default of a variable, and what a branch gives. */
import { type Conversion, convertText } from "../../../evaluate/convert.js";
import { conceal } from "../../../evaluate/secrets.js";
import { unwrap } from "../../../evaluate/value.js";
import type { Definition } from "../../../resolve/block.js";
import type { Unit } from "../../../resolve/unit.js";
import type { Fault } from "../../../source/fault.js";
import { namesSecret } from "../../../source/secret-names.js";
import type { Expression } from "../../../syntax/ast.js";
import type { ProgramPoint } from "../facts.js";
import type { Inferred } from "../shapes/index.js";
import type { PossibleValue } from "../types.js";
import { resultOfItem, type AnalysisWalk } from "../walk.js";

const MOST_POSSIBLE = 32;

/** What an expression may be, be that its one value or some of several. */
export function possibleAt({ value, possible = [], secret }: Inferred, node: Expression, unit: Unit): PossibleValue[] {
  const others = possible.filter((each) => each.value !== value).slice(0, MOST_POSSIBLE);
  const all = value === undefined ? others : [{ value, node, unit }, ...others];
  return secret && value === undefined ? all.map((each) => ({ ...each, value: conceal(each.value) })) : all;
}

/** What a variable is when it is unset. A default of null or empty text is a way to say that it must be set. */
export function whenUnset(variable: string, fallback: Inferred, node: Expression, unit: Unit): PossibleValue[] {
  return possibleAt(fallback, node, unit)
    .filter(({ value }) => value !== null && value !== "")
    .map((each) => ({ ...each, variable, value: namesSecret(variable) ? conceal(each.value) : each.value }));
}

/** The values besides the known one. Under a condition, those from elsewhere may be what the condition rules out. */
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

/** What each definition of a key that could win may give. Call it when no entry is being worked out. */
export function possibleOfKey(walk: AnalysisWalk, last: Definition): PossibleValue[] {
  const { structure } = walk;
  const parts = [...structure.alternativesOf(last)].slice(0, MOST_POSSIBLE);
  return parts.flatMap((part) => {
    if (part.role === "field" || structure.mayBeOverwritten(part)) return [];
    const all = possibleAt(walk.run(resultOfItem(part)), part.node.value, part.origin.unit);
    if (part === last || part.origin.inBranch) return all;
    // Several branches may between them always replace it, and so may the files of the stages.
    const mayLose = parts.length > 2 || last.origin.unit.source !== part.origin.unit.source;
    return mayLose ? [] : all.filter(({ value }) => value !== null && value !== "");
  });
}

/** A rule for a key converts the default of a variable as it does the variable's text. */
export function convertedTo(to: Conversion, possible: PossibleValue): PossibleValue {
  const { value, variable } = possible;
  const text = unwrap(value);
  const converted = variable && typeof text === "string" ? convertText(text, to) : undefined;
  return converted === undefined ? possible : { ...possible, value: text === value ? converted : conceal(converted) };
}

/** Says when the value is used, since the reader's own load may well pass. */
export function withDefaultHint(fault: Fault, { variable }: PossibleValue): Fault {
  if (variable === undefined) return fault;
  for (const diagnostic of fault.diagnostics) {
    const own = diagnostic.hint?.includes("environment") ? "" : (diagnostic.hint ?? "");
    diagnostic.hint = `This default fails every load in which ${variable} is unset. ${own}`.trim();
  }
  return fault;
}
