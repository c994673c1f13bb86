/** What is known of an expression. Every operand is visited, whether or not a load would reach it. */
import { applyOperator, negate, type StrictOperator } from "../../evaluate/arithmetic.js";
import { literalValue } from "../../evaluate/literal.js";
import { conceal } from "../../evaluate/secrets.js";
import { describeType, isList, isTruthy, textOf, unwrap, type Value } from "../../evaluate/value.js";
import { originOf } from "../../resolve/block.js";
import type { Binary, Conditional, Expression, ListNode, ObjectNode, Template } from "../../syntax/ast.js";
import { inferBlock, localBlock } from "./blocks.js";
import type { Place } from "./facts.js";
import { visitFunction } from "./functions.js";
import { inferDollarName, inferText } from "./names.js";
import { inferPath } from "./paths.js";
import { ANY, BOOLEAN, builtFrom, exactly, FUNCTION, type Inferred, NAMED, NUMBER, oneOf, STRING } from "./shapes.js";
import { union, UNKNOWN, withoutNull } from "./shapes.js";
import type { Shape } from "./types.js";
import { type Guard, type Job, perhaps, type Walk } from "./walk.js";

const LONGEST_FOLDED = 1 << 18;

export function* inferExpression(walk: Walk, node: Expression, place: Place, guard?: Guard): Job {
  let known = UNKNOWN;
  switch (node.kind) {
    case "Literal":
    case "Range":
      return exactly(literalValue(node) ?? null);
    case "Text":
      known = yield* inferText(walk, node, place);
      break;
    case "Template":
      known = yield* template(walk, node, place, guard === "binding");
      break;
    case "List":
      known = yield* list(walk, node, place);
      break;
    case "Object":
      known = yield* object(walk, node, place);
      break;
    case "Name":
    case "Path":
      known = yield* inferPath(walk, node, place, guard);
      break;
    case "Unary": {
      const isNot = node.operator === "!";
      const operand = yield* isNot ? inferTest(walk, node.operand, place) : walk.infer(node.operand, place);
      const { value } = operand;
      const result =
        value === undefined
          ? undefined
          : walk.folder.attempt(place, (scope) => (isNot ? !isTruthy(value) : negate(value, scope, node)));
      known = result === undefined ? builtFrom([operand], isNot ? BOOLEAN : NUMBER) : exactly(result);
      break;
    }
    case "Binary":
      known = yield* (/^(&&|\|\||\?\?)$/.test(node.rest[0]?.operator ?? "") ? logical : strict)(
        walk,
        node,
        place,
        guard,
      );
      break;
    case "Conditional":
      known = yield* conditional(walk, node, place, guard);
      break;
    case "Function":
      walk.later(visitFunction(walk, node, place, inferTest));
      known = { ...builtFrom([], FUNCTION), written: node };
      break;
    case "Invalid":
  }
  walk.inferred.set(node, known);
  return known;
}

/** An expression whose truth is asked for. In a function, that is how a missing key is tested. */
export function* inferTest(walk: Walk, node: Expression, place: Place): Job {
  const known = yield* walk.infer(node, place, place.inFunction ? "comparison" : undefined);
  walk.facts.noteTest(node, known, place);
  return known;
}

/** @param binds the values are bound as parameters of SQL, so they need not be text */
function* template(walk: Walk, { parts }: Template, place: Place, binds: boolean): Job {
  const pieces: Inferred[] = [];
  let text: string | undefined = "";
  for (const part of parts) {
    if (typeof part === "string") {
      if (text !== undefined) text += part;
      continue;
    }
    const known = yield* part.kind === "DollarName" ? inferDollarName(walk, part, place) : walk.infer(part, place);
    pieces.push(known);
    const { value } = known;
    const piece = value === undefined ? undefined : textOf(unwrap(value));
    if (value !== undefined && piece === undefined && !binds) {
      walk.folder.attempt(place, (scope) => {
        const hint = value === null ? "Give it a default with `??`." : "Pick one value from it, or use `@join`.";
        throw scope.fail("type", `Cannot put ${describeType(value)} into a string`, part, { hint });
      });
    }
    text = text === undefined || piece === undefined || text.length > LONGEST_FOLDED ? undefined : text + piece;
  }
  const built = builtFrom(pieces, STRING);
  return text === undefined ? built : exactly(built.secret ? conceal(text) : text);
}

function* object(walk: Walk, node: ObjectNode, place: Place, index?: number): Job {
  const depth = index === undefined ? 0 : (place.item?.origin.settingsDepth ?? 0);
  const origin = { ...originOf(place.unit, place.item, index), settingsDepth: depth && depth + 1 };
  return yield* inferBlock(walk, localBlock(walk, node, place, origin), !place.maybe);
}

function* list(walk: Walk, node: ListNode, place: Place): Job {
  const isEntry = place.item?.node.kind === "Entry" && place.item.node.value === node;
  const parts: Inferred[] = [];
  const shapes: Shape[] = [];
  let value: Value[] | undefined = [];
  for (const [index, item] of node.items.entries()) {
    const known =
      item.kind === "Literal"
        ? exactly(item.value)
        : item.kind === "Object"
          ? yield* object(walk, item, place, isEntry ? index : undefined)
          : yield* walk.infer(item.kind === "Spread" ? item.value : item, place);
    if (item.kind === "Text") walk.facts.listedTexts.push({ place, node: item });
    parts.push(known);
    shapes.push(item.kind !== "Spread" ? known.shape : known.shape.kind === "array" ? known.shape.items : ANY);
    if (known.value === undefined) value = undefined;
    else if (item.kind !== "Spread") value?.push(known.value);
    else value = isList(known.value) && known.value.length < 1000 ? value?.concat(known.value) : undefined;
  }
  return { ...builtFrom(parts, { kind: "array", items: union(shapes) }), value };
}

function* conditional(walk: Walk, { arms, otherwise }: Conditional, from: Place, guard: Guard | undefined): Job {
  const results: Inferred[] = [];
  let place = from;
  let isDecidable = true;
  let value: Value | undefined;
  for (const arm of [...arms, { test: undefined, value: otherwise }]) {
    const test = arm.test ? (yield* inferTest(walk, arm.test, place)).value : true;
    const isTaken: boolean = isDecidable && test !== undefined && isTruthy(test);
    const result = yield* walk.infer(arm.value, isTaken ? place : perhaps(place), guard);
    results.push(result);
    if (isTaken) value = result.value;
    isDecidable &&= test !== undefined && !isTaken;
    if (!isDecidable) place = perhaps(place);
  }
  return { ...oneOf(results), value };
}

function* logical(walk: Walk, { first, rest }: Binary, from: Place, guard: Guard | undefined): Job {
  const operator = rest[0]?.operator;
  const operands = [first, ...rest.map(({ operand }) => operand)];
  const last = operands.at(-1) ?? first;
  const results: Inferred[] = [];
  let place = from;
  let isDecidable = true;
  let value: Value | undefined;
  for (const operand of operands) {
    const isLast = operand === last;
    const own = operator === "&&" ? (place.inFunction ? "comparison" : guard) : { fallback: last };
    const known = yield* walk.infer(operand, place, isLast ? guard : own);
    if (operator === "&&" && !isLast) walk.facts.noteTest(operand, known, place);
    results.push(known);
    const stops =
      known.value !== undefined &&
      (isLast || (operator === "??" ? known.value !== null : isTruthy(known.value) === (operator === "||")));
    if (isDecidable && stops) value = known.value;
    isDecidable &&= known.value !== undefined && !stops;
    if (!isDecidable) place = perhaps(place);
  }
  if (operator === "&&") return { ...oneOf(results), value };
  // Before a literal, the text of a variable takes the literal's type.
  const fallback = results.at(-1) ?? UNKNOWN;
  const { kind } = fallback.shape;
  const converts = /^(Literal|List|Unary)$/.test(last.kind) && /^(number|boolean|array)$/.test(kind);
  const shapes = results.flatMap(({ shape, variable }, at) => {
    if (at === results.length - 1) return shape;
    if (!converts || !variable) return withoutNull(shape);
    return shape === STRING ? [STRING, NAMED[kind] ?? ANY] : (NAMED[kind] ?? ANY);
  });
  const variable = converts || fallback.value === "" ? undefined : results[0]?.variable;
  return { ...builtFrom(results, union(shapes)), value, variable: fallback.shape === STRING ? variable : undefined };
}

function* strict(walk: Walk, { first, rest }: Binary, place: Place): Job {
  const compares = rest[0]?.operator === "==" || rest[0]?.operator === "!=";
  const guardBeside = (other: Expression | undefined): Guard | undefined =>
    compares && other?.kind === "Literal" && other.value === null ? "comparison" : undefined;
  let left = yield* walk.infer(first, place, guardBeside(rest[0]?.operand));
  for (const { operator, operand } of rest) {
    const right = yield* walk.infer(operand, place, guardBeside(first));
    const span = { start: first.start, end: operand.end };
    const compared = right.shape === BOOLEAN ? left : left.shape === BOOLEAN ? right : undefined;
    if (compares && compared) walk.facts.noteTruth(span, compared, place);
    const [a, b] = [left.value, right.value];
    const value =
      a === undefined || b === undefined
        ? undefined
        : walk.folder.attempt(place, (scope) => applyOperator(operator as StrictOperator, a, b, scope, span));
    left = value === undefined ? builtFrom([left, right], resultOf(operator, left.shape, right.shape)) : exactly(value);
  }
  return left;
}

function resultOf(operator: string, left: Shape, right: Shape): Shape {
  if (operator !== "+") return /^[-*/%]$/.test(operator) ? NUMBER : BOOLEAN;
  if (left === STRING || right === STRING) return STRING;
  if (left.kind === "array" && right.kind === "array")
    return { kind: "array", items: union([left.items, right.items]) };
  return [left, right].every(({ kind }) => kind === "number" || kind === "integer") ? NUMBER : ANY;
}
