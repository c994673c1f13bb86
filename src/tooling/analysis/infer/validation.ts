/**
 * Infers a call of `@validate.…` whose subject is not fully known, and tests the rule on the subject's possible values.
 */
import type { Match } from "../../../evaluate/host/signature.js";
import { literalValue } from "../../../evaluate/values/literal.js";
import { isDict, isList, unwrap, type Value } from "../../../evaluate/values/value.js";
import { isPath } from "../../../operators/validate/subject.js";
import { type Block, Definition } from "../../../resolve/block.js";
import { bodyOf } from "../../../resolve/gather.js";
import { locate, restated } from "../../../source/diagnostic.js";
import { Fault } from "../../../source/fault.js";
import type { Expression } from "../../../syntax/ast.js";
import { calleeOf, stringLiteral } from "../../../syntax/calls.js";
import type { FoldedCall } from "../constant-folder.js";
import type { Inferred, ProgramPoint } from "../points.js";
import { alternativesIn, ANY, builtFrom, NULL, union, UNKNOWN_VALUE } from "../shapes/index.js";
import { afterRule, type ArgumentLookup } from "../shapes/validated.js";
import type { PartialValue, PossibleValue, ValueShape } from "../types.js";
import type { AnalysisWalk } from "../walk.js";
import { knownBlock } from "./partial-values.js";
import { possibleHere, possibleOfKey, withDefaultHint } from "./possible-values.js";

export interface RuleCall extends Pick<FoldedCall, "operator" | "args" | "span"> {
  readonly match: Match;
  readonly values: ReadonlyMap<Expression, Inferred>;
  readonly named: readonly RuleSubject[];
}

/** What a rule's quoted path leads to. `entry` is undefined for a part of a computed value. */
export interface RuleSubject {
  readonly entry: Definition | undefined;
  readonly known: Inferred;
}

/**
 * With these keywords, what a schema requires of one key depends on the others, so a partly known object cannot be
 * tested.
 */
const ON_THE_WHOLE = /^(anyOf|oneOf|not|if|dependen\w+|unevaluated\w+|m(in|ax)Properties)$/;

/** Gives the type of the rule's result, and queues a test of the rule on each possible value of its subject. */
export function inferRule(walk: AnalysisWalk, call: RuleCall, point: ProgramPoint): Inferred {
  const { operator, match, values, named, span } = call;
  const rule = operator.name.slice("validate.".length);
  const nodeOf = (parameter: string): Expression | undefined => match.find(([{ name }]) => name === parameter)?.[1];
  const given: ArgumentLookup = (parameter) => values.get(nodeOf(parameter) as Expression)?.value;
  const node = nodeOf("subject");
  if (!node) return UNKNOWN_VALUE;
  if (!point.abstract) walk.finalChecks.push(() => judge(walk, call, node, given("schema"), point));

  const { item } = point;
  const isOwn = item instanceof Definition && item.role === "rule" && item.node.value.start === span.start;
  const holds = isOwn ? !item.origin.inBranch : !point.mayNotRun && !point.caught;
  const slots = isOwn ? [item.slot] : named.flatMap(({ entry }) => entry?.slot ?? []);
  for (const slot of holds ? slots : []) {
    const narrow = (shape: ValueShape): ValueShape => {
      // A standalone rule converts only a copy of a variable's text. The key keeps the text, so its shape is not
      // narrowed.
      const mayBeText = alternativesIn(shape).some(({ kind }) => kind === "string" || kind === "unknown");
      return !isOwn && operator.rule?.convertsEnvTo && mayBeText ? shape : afterRule(rule, shape, given);
    };
    walk.narrowings.set(slot, [...(walk.narrowings.get(slot) ?? []), narrow]);
  }

  const subject = isPath(stringLiteral(node))
    ? (named[0]?.known ?? UNKNOWN_VALUE)
    : (values.get(node) ?? UNKNOWN_VALUE);
  const shape = rule === "required" && node.kind === "List" ? ANY : afterRule(rule, subject.shape, given);
  const mayBeAbsent = named.some(({ entry }) => entry && walk.structure.isOptional(entry.slot));
  const result = builtFrom([subject], mayBeAbsent && rule !== "required" ? union([shape, NULL]) : shape);
  return { ...result, fromRequest: false, envVariable: subject.envVariable };
}

/**
 * True if the rule's result has a more precise type than its value alone would give: a literal, bounds or an integer.
 */
export function isNarrower({ shape }: Inferred): boolean {
  return alternativesIn(shape).some((option) => "literal" in option || "bounds" in option || option.kind === "integer");
}

function judge(
  walk: AnalysisWalk,
  call: RuleCall,
  node: Expression,
  schema: Value | undefined,
  point: ProgramPoint,
): void {
  // Only rules with fixed arguments are tested. A computed bound may depend on the same condition as the value.
  const isFixed = call.match.every(([, argument]) => {
    const known = call.values.get(argument);
    if (argument === node || literalValue(argument) !== undefined) return true;
    return known?.value !== undefined && !known.possible && argument.kind !== "Binary" && !calleeOf(argument);
  });
  if (!isFixed || call.operator.name === "validate.conditional") return;
  const report = (fault: Fault): void => void walk.facts.failures.push({ point, fault });
  const attempt = (possible: PossibleValue, path: string | undefined): Fault | undefined =>
    failureOf(walk, call, node, possible, path, point);
  const subjects = point.mayNotRun ? [] : call.named.flatMap(({ entry }) => entry ?? []);
  const written = call.values.get(node) ?? UNKNOWN_VALUE;

  const tried = [
    ...possibleHere(written, node, point).map((possible) => ({ possible, path: point.item?.path })),
    ...subjects.flatMap((entry) => possibleOfKey(walk, entry).map((possible) => ({ possible, path: entry.path }))),
  ];
  for (const { possible, path } of tried) {
    const fault = attempt(possible, path);
    if (fault) report(withDefaultHint(fault, possible));
  }

  if (schema === undefined || judgesTheWhole(schema)) return;
  const [entry] = subjects;
  const isWritten = written.value === undefined && (!point.mayNotRun || node.kind === "Object");
  const block = entry?.isBlock ? bodyOf(entry) : isWritten ? blockOf(walk, written.shape) : undefined;
  const known = block && knownBlock(walk, block, point.unit.site(node));
  if (!known || known.value !== undefined) return;
  const path = entry?.path ?? point.item?.path ?? "";
  for (let round = 0, isLast = false; !isLast; round++) {
    const parts: FilledParts = { chosen: new Map(), closed: new Set(), unknown: new Set(), hasMore: false };
    const value = filledIn(known, path, round, parts);
    const fault = attempt({ value, node, unit: point.unit }, path);
    for (const certain of fault ? certainIn(fault, parts) : []) report(certain);
    isLast = !parts.hasMore;
  }
}

/** Runs the rule on one possible value, which is passed as if a quoted path had led to it. */
function failureOf(
  walk: AnalysisWalk,
  { operator, args, span, values }: RuleCall,
  subject: Expression,
  { value, node, unit, variable }: PossibleValue,
  path: string | undefined,
  point: ProgramPoint,
): Fault | undefined {
  const stand: Expression = { kind: "Literal", value: "subject", start: subject.start, end: subject.end };
  const found = { value, path: path ?? "", site: unit.site(node), fromEnv: variable !== undefined };
  const invocation = {
    operator,
    args: args.map((argument) => (argument.value === subject ? { ...argument, value: stand } : argument)),
    span,
    subjects: new Map([["subject", found]]),
  };
  return walk.folder.faultOf(() => walk.folder.call(point, invocation, values));
}

function blockOf(walk: AnalysisWalk, shape: ValueShape): Block | undefined {
  const [key] = shape.kind === "object" && shape.name === undefined ? shape.keys.values() : [];
  return key && walk.slots.get(key)?.block;
}

function judgesTheWhole(marked: Value): boolean {
  const schema = unwrap(marked);
  if (isList(schema)) return schema.some(judgesTheWhole);
  return isDict(schema) && [...schema].some(([key, inner]) => ON_THE_WHOLE.test(key) || judgesTheWhole(inner));
}

/** Records, by path, which values `filledIn` chose for a block. */
interface FilledParts {
  readonly chosen: Map<string, PartialValue | PossibleValue>;
  /** The blocks whose keys are all known. */
  readonly closed: Set<string>;
  readonly unknown: Set<string>;
  hasMore: boolean;
}

/** A concrete value for the block. Each key has its possible value number `round`, or null if there is none. */
function filledIn(known: PartialValue, path: string, round: number, parts: FilledParts): Value {
  if (known.value === undefined && known.keys) {
    if (!known.open) parts.closed.add(path);
    parts.unknown.add(path);
    const inner = (key: string): string => (path ? `${path}.${key}` : key);
    return new Map([...known.keys].map(([key, each]) => [key, filledIn(each, inner(key), round, parts)]));
  }
  const all = known.possible ?? (known.value === undefined ? [] : [known]);
  const chosen = all[round];
  parts.hasMore ||= round + 1 < all.length;
  if (chosen) parts.chosen.set(path, chosen);
  else parts.unknown.add(path);
  return chosen?.value ?? null;
}

/** The faults that are not caused by the nulls that `filledIn` put in. Each points to where the value was given. */
function* certainIn({ diagnostics }: Fault, { chosen, closed, unknown }: FilledParts): Iterable<Fault> {
  for (const diagnostic of diagnostics) {
    const { path = "", code, message } = diagnostic;
    const outer = [...path.matchAll(/\./g)].map(({ index }) => path.slice(0, index));
    const part = [path, ...outer].map((each) => chosen.get(each)).find(Boolean);
    const isAboutKey = closed.has(outer.at(-1) ?? "") && (!unknown.has(path) || message.includes(" is not allowed "));
    if (!part && !isAboutKey && code === "validation") continue;
    const site = part && ("site" in part ? part.site : part.unit.site(part.node));
    const related = site ? [{ ...locate(site), message: "The value is given here" }] : [];
    const fault = Fault.of(site ? restated(diagnostic, { related }) : diagnostic);
    yield part && "node" in part ? withDefaultHint(fault, part) : fault;
  }
}
