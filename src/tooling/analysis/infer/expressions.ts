/** Infers expressions. Every operand is visited, whether or not a load would reach it. */
import { notText } from "../../../evaluate/errors/missing.js";
import { applyOperator, negate, type StrictOperator } from "../../../evaluate/expressions/arithmetic.js";
import { holdsRecord } from "../../../evaluate/types/typed-records.js";
import { literalValue } from "../../../evaluate/values/literal.js";
import { conceal } from "../../../evaluate/values/secrets.js";
import { isList, isTruthy, textOf, unwrap, type Value } from "../../../evaluate/values/value.js";
import { originOf } from "../../../resolve/block.js";
import { placeRecord } from "../../../resolve/records.js";
import { applyType } from "../../../resolve/templates.js";
import { itemsIn, recordIn, type Type } from "../../../resolve/types.js";
import type {
  Binary,
  Conditional,
  Expression,
  GeneratorNode,
  ListNode,
  ObjectNode,
  Template,
} from "../../../syntax/ast.js";
import type { Inferred, LocalBinding, ProgramPoint } from "../points.js";
import { shapeOfClosure } from "../shapes/closures.js";
import {
  alternativesIn,
  ANY,
  BOOLEAN,
  builtFrom,
  eitherOf,
  exactly,
  NUMBER,
  SHAPE_BY_NAME,
  STRING,
  union,
  UNKNOWN_VALUE,
  withoutNull,
} from "../shapes/index.js";
import { loopVariablesOf } from "../shapes/keys.js";
import type { PossibleValue, ValueShape } from "../types.js";
import { type AnalysisWalk, conditionally, type NullGuard, type WalkJob } from "../walk.js";
import { enterLocalBlock, inferBlock } from "./blocks.js";
import { bindLocal, inferTest, visitFunction } from "./functions.js";
import { inferDollarName } from "./names.js";
import { inferPath, inferText } from "./paths.js";
import { possibleAt, possibleHere, whenUnset } from "./possible-values.js";

const LONGEST_FOLDED = 1 << 18;

export function* inferExpression(
  walk: AnalysisWalk,
  node: Expression,
  point: ProgramPoint,
  guard?: NullGuard,
): WalkJob {
  let known = UNKNOWN_VALUE;
  switch (node.kind) {
    case "Literal":
    case "Range":
      return exactly(literalValue(node) ?? null);
    case "Text":
      known = yield* inferText(walk, node, point);
      break;
    case "Template":
      known = yield* template(walk, node, point, guard === "binding");
      break;
    case "List":
      known = yield* list(walk, node, point);
      break;
    case "Object":
      known = yield* object(walk, node, point);
      break;
    case "Name":
    case "Path":
      known = yield* inferPath(walk, node, point, guard);
      break;
    case "Unary": {
      const isNot = node.operator === "!";
      const operand = yield* isNot ? inferTest(walk, node.operand, point) : walk.infer(node.operand, point);
      const { value } = operand;
      if (!isNot) walk.facts.noteOperation({ point, span: node, operator: "-", operands: [operand] });
      const result =
        value === undefined
          ? undefined
          : walk.folder.fold(point, (scope) => (isNot ? !isTruthy(value) : negate(value, scope, node)));
      known = result === undefined ? builtFrom([operand], isNot ? BOOLEAN : NUMBER) : exactly(result);
      break;
    }
    case "Binary":
      known = yield* (/^(&&|\|\||\?\?)$/.test(node.rest[0]?.operator ?? "") ? logical : strict)(
        walk,
        node,
        point,
        guard,
      );
      break;
    case "Conditional":
      known = yield* conditional(walk, node, point, guard);
      break;
    case "Function":
      walk.later(visitFunction(walk, node, point));
      known = { ...builtFrom([], shapeOfClosure({ node, point })), functionNode: node };
      break;
    case "Generator":
      known = yield* generator(walk, node, point);
      break;
    // These are handled with the entry that holds them, in `members.ts`.
    case "Type":
    case "Selection":
    case "Invalid":
  }
  if (known.isInstant) walk.facts.instants.add(node);
  walk.inferred.set(node, known);
  return known;
}

/** @param binds the values are bound as parameters of SQL, so they need not be text */
function* template(walk: AnalysisWalk, { parts }: Template, point: ProgramPoint, binds: boolean): WalkJob {
  const pieces: Inferred[] = [];
  let text: string | undefined = "";
  for (const part of parts) {
    if (typeof part === "string") {
      if (text !== undefined) text += part;
      continue;
    }
    const known = yield* part.kind === "DollarName" ? inferDollarName(walk, part, point) : walk.infer(part, point);
    pieces.push(known);
    if (!binds) walk.facts.noteOperation({ point, span: part, operator: "${}", operands: [known] });
    const { value } = known;
    const piece = value === undefined ? undefined : textOf(unwrap(value));
    if (value !== undefined && piece === undefined && !binds) {
      walk.folder.fold(point, (scope) => {
        throw notText(scope, value, part);
      });
    }
    text = text === undefined || piece === undefined || text.length > LONGEST_FOLDED ? undefined : text + piece;
  }
  const built = builtFrom(pieces, STRING);
  return text === undefined ? built : exactly(built.secret ? conceal(text) : text);
}

/** Infers an expression under a declared type. An object literal in it gets the type's fields, as it does in a load. */
export function* inferAs(
  walk: AnalysisWalk,
  node: Expression,
  type: Type | undefined,
  point: ProgramPoint,
  index?: number,
): WalkJob {
  if (node.kind === "Object") return yield* object(walk, node, point, index, type);
  if (!type || !holdsRecord(type)) return yield* walk.infer(node, point);
  if (node.kind === "List") return yield* list(walk, node, point, itemsIn(type));
  if (node.kind === "Generator") return yield* generator(walk, node, point, type);
  if (node.kind === "Conditional") return yield* conditional(walk, node, point, undefined, type);
  return { ...(yield* walk.infer(node, point)), typed: false };
}

function* generator(
  walk: AnalysisWalk,
  { subject, key, item, body }: GeneratorNode,
  point: ProgramPoint,
  type?: Type,
): WalkJob {
  walk.structure.needsDryRun = true;
  const over = yield* walk.infer(subject, point);
  const turn = { ...point, mayNotRun: true, locals: { outer: point.locals, names: new Map<string, LocalBinding>() } };
  const each = loopVariablesOf(over);
  if (key) bindLocal(walk, turn, key.name, key.start, each.key);
  bindLocal(walk, turn, item.name, item.start, each.item);
  walk.regions.push({ span: body, point: turn });
  const made = yield* inferAs(walk, body, type, turn);
  return builtFrom([over, made], body.kind === "List" ? made.shape : SHAPE_BY_NAME.object);
}

function* object(walk: AnalysisWalk, node: ObjectNode, point: ProgramPoint, index?: number, type?: Type): WalkJob {
  const depth = index === undefined ? 0 : (point.item?.origin.settingsDepth ?? 0);
  const origin = { ...originOf(point.unit, point.item, index), settingsDepth: depth && depth + 1 };
  const record = type && recordIn(type);
  const block = enterLocalBlock(walk, node, point, origin, (body) => {
    if (!record || !walk.structure.spend(0)) {
      // The record type is not settled here, and may add fields that are not written in the block.
      if (type && holdsRecord(type)) walk.structure.partial.add(body);
      return;
    }
    const path = point.item?.path;
    placeRecord(body, point.unit.site(node), index === undefined ? path : `${path ?? ""}[${index}]`);
    walk.structure.spend(applyType(record, { block: body, origin, span: node }));
  });
  return yield* inferBlock(walk, block, !point.mayNotRun);
}

function* list(walk: AnalysisWalk, node: ListNode, point: ProgramPoint, items?: Type): WalkJob {
  const isEntry = point.item?.node.kind === "Entry" && point.item.node.value === node;
  const parts: Inferred[] = [];
  const shapes: ValueShape[] = [];
  let value: Value[] | undefined = [];
  for (const [index, item] of node.items.entries()) {
    const known =
      item.kind === "Literal"
        ? exactly(item.value)
        : item.kind === "Spread"
          ? yield* inferAs(
              walk,
              item.value,
              item.value.kind === "List" ? undefined : items && { kind: "list", items },
              point,
            )
          : yield* inferAs(walk, item, items, point, isEntry ? index : undefined);
    if (item.kind === "Text") walk.facts.listedTexts.push({ point, node: item });
    parts.push(known);
    if (item.kind !== "Spread") shapes.push(known.shape);
    else for (const shape of withoutNull(known.shape)) shapes.push(shape.kind === "array" ? shape.items : ANY);
    if (known.value === undefined) value = undefined;
    else if (item.kind === "Spread" && known.value === null) continue;
    else if (item.kind !== "Spread") value?.push(known.value);
    else value = isList(known.value) && known.value.length < 1000 ? value?.concat(known.value) : undefined;
  }
  return {
    ...builtFrom(parts, { kind: "array", items: union(shapes) }),
    value,
    typed: parts.every(({ typed }) => typed),
  };
}

function* conditional(
  walk: AnalysisWalk,
  { arms, otherwise }: Conditional,
  from: ProgramPoint,
  guard: NullGuard | undefined,
  type?: Type,
): WalkJob {
  const results: Inferred[] = [];
  let point = from;
  let isDecidable = true;
  let value: Value | undefined;
  const possible: PossibleValue[] = [];
  for (const arm of [...arms, { test: undefined, value: otherwise }]) {
    const test = arm.test ? (yield* inferTest(walk, arm.test, point)).value : true;
    const isTaken: boolean = isDecidable && test !== undefined && isTruthy(test);
    const at = isTaken ? point : conditionally(point);
    const result = yield* type ? inferAs(walk, arm.value, type, at) : walk.infer(arm.value, at, guard);
    results.push(result);
    // Only values written in this arm are kept. The test may rule out those that come from elsewhere.
    const own = { ...result, possible: possibleHere(result, arm.value, conditionally(point)) };
    possible.push(...possibleAt(own, arm.value, point.unit));
    if (isTaken) value = result.value;
    isDecidable &&= test !== undefined && !isTaken;
    if (!isDecidable) point = conditionally(point);
  }
  return { ...eitherOf(results), value, possible };
}

function* logical(
  walk: AnalysisWalk,
  { first, rest }: Binary,
  from: ProgramPoint,
  guard: NullGuard | undefined,
): WalkJob {
  const operator = rest[0]?.operator;
  const operands = [first, ...rest.map(({ operand }) => operand)];
  const last = operands.at(-1) ?? first;
  const results: Inferred[] = [];
  let point = from;
  let isDecidable = true;
  let value: Value | undefined;
  for (const operand of operands) {
    const isLast = operand === last;
    const own = operator === "&&" ? (point.inFunction ? "comparison" : guard) : { fallback: last };
    const known = yield* walk.infer(operand, point, isLast ? guard : own);
    if (operator === "&&" && !isLast) walk.facts.noteTest(operand, known, point);
    results.push(known);
    const stops =
      known.value !== undefined &&
      (isLast || (operator === "??" ? known.value !== null : isTruthy(known.value) === (operator === "||")));
    if (isDecidable && stops) value = known.value;
    isDecidable &&= known.value !== undefined && !stops;
    if (!isDecidable) point = conditionally(point);
  }
  if (operator === "&&") return { ...eitherOf(results), value };
  // In `@env("A") ?? 5`, the variable's text is converted to the type of the literal.
  const fallback = results.at(-1) ?? UNKNOWN_VALUE;
  const { kind } = fallback.shape;
  const converts = /^(Literal|List|Unary)$/.test(last.kind) && /^(number|boolean|array)$/.test(kind);
  const shapes = results.flatMap(({ shape, envText: variable }, at) => {
    if (at === results.length - 1) return shape;
    if (!converts || !variable) return withoutNull(shape);
    return shape === STRING ? [STRING, SHAPE_BY_NAME[kind] ?? ANY] : (SHAPE_BY_NAME[kind] ?? ANY);
  });
  const variable = converts || fallback.value === "" ? undefined : results[0]?.envText;
  const isUnset = (known: Inferred): boolean => known === fallback || (!!known.envText && known.shape.kind === "union");
  const unset = results.every(isUnset) ? results[0]?.envText : undefined;
  return {
    ...builtFrom(results, union(shapes)),
    value,
    envText: fallback.shape === STRING ? variable : undefined,
    envVariable: unset,
    possible: unset === undefined ? undefined : whenUnset(unset, fallback, last, from.unit),
  };
}

function* strict(walk: AnalysisWalk, { first, rest }: Binary, point: ProgramPoint): WalkJob {
  const compares = rest[0]?.operator === "==" || rest[0]?.operator === "!=";
  const guardBeside = (other: Expression | undefined): NullGuard | undefined =>
    compares && other?.kind === "Literal" && other.value === null ? "comparison" : undefined;
  let left = yield* walk.infer(first, point, guardBeside(rest[0]?.operand));
  for (const { operator, operand } of rest) {
    const right = yield* walk.infer(operand, point, guardBeside(first));
    const span = { start: first.start, end: operand.end };
    for (const { absence } of compares ? [left, right] : []) if (absence) absence.isTested = true;
    const compared = right.shape === BOOLEAN ? left : left.shape === BOOLEAN ? right : undefined;
    if (compares && compared) walk.facts.noteTruth(span, compared, point);
    if (rest.length === 1 && (compares || (operator === "in" && operand.kind === "List"))) {
      const [subject, known, against] = first.kind === "Literal" ? [operand, right, first] : [first, left, operand];
      if (against.kind === (compares ? "Literal" : "List"))
        walk.facts.comparisons.push({ point, subject, known, against });
    }
    walk.facts.noteOperation({ point, span, operator: operator as StrictOperator, operands: [left, right] });
    const [a, b] = [left.value, right.value];
    const value =
      a === undefined || b === undefined
        ? undefined
        : walk.folder.fold(point, (scope) => {
            // Working out the shape of the result takes far longer for each item than copying it does.
            if (operator === "+" && isList(a)) scope.charge(2 * a.length, span);
            return applyOperator(operator as StrictOperator, a, b, scope, span);
          });
    left = value === undefined ? builtFrom([left, right], resultOf(operator, left.shape, right.shape)) : exactly(value);
  }
  return left;
}

function resultOf(operator: string, left: ValueShape, right: ValueShape): ValueShape {
  if (operator !== "+") return /^[-*/%]$/.test(operator) ? NUMBER : BOOLEAN;
  if ([left, right].some((shape) => alternativesIn(shape).every(({ kind }) => kind === "string"))) return STRING;
  if (left.kind === "array" && right.kind === "array")
    return { kind: "array", items: union([left.items, right.items]) };
  return [left, right].every(({ kind }) => kind === "number" || kind === "integer") ? NUMBER : ANY;
}
