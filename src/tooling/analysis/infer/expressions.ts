/** What is known of an expression. Every operand is visited, whether or not a load would reach it. */
import { applyOperator, negate, type StrictOperator } from "../../../evaluate/arithmetic.js";
import { literalValue } from "../../../evaluate/literal.js";
import { notText } from "../../../evaluate/missing.js";
import { conceal } from "../../../evaluate/secrets.js";
import { holdsRecord } from "../../../evaluate/typed-records.js";
import { isList, isTruthy, textOf, unwrap, type Value } from "../../../evaluate/value.js";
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
import { inferBlock, localBlock } from "./blocks.js";
import { shapeOfClosure } from "../shapes/closures.js";
import type { Local, Place } from "../facts.js";
import { bind, inferTest, visitFunction } from "./functions.js";
import { turnOver } from "../shapes/keys.js";
import { inferDollarName } from "./names.js";
import { inferPath, inferText } from "./paths.js";
import { possibleAt, possibleHere, whenUnset } from "./possible-values.js";
import { ANY, BOOLEAN, builtFrom, exactly, type Inferred, NAMED, NUMBER, oneOf, STRING } from "../shapes/index.js";
import { optionsOf, union, UNKNOWN, withoutNull } from "../shapes/index.js";
import type { Possible, Shape } from "../types.js";
import { type Guard, type Job, perhaps, type Walk } from "../walk.js";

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
      if (!isNot) walk.facts.noteOperation({ place, span: node, operator: "-", operands: [operand] });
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
      walk.later(visitFunction(walk, node, place));
      known = { ...builtFrom([], shapeOfClosure({ node, place })), written: node };
      break;
    case "Generator":
      known = yield* generator(walk, node, place);
      break;
    // An entry gives these their meaning.
    case "Type":
    case "Selection":
    case "Invalid":
  }
  if (known.isInstant) walk.facts.instants.add(node);
  walk.inferred.set(node, known);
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
    if (!binds) walk.facts.noteOperation({ place, span: part, operator: "${}", operands: [known] });
    const { value } = known;
    const piece = value === undefined ? undefined : textOf(unwrap(value));
    if (value !== undefined && piece === undefined && !binds) {
      walk.folder.attempt(place, (scope) => {
        throw notText(scope, value, part);
      });
    }
    text = text === undefined || piece === undefined || text.length > LONGEST_FOLDED ? undefined : text + piece;
  }
  const built = builtFrom(pieces, STRING);
  return text === undefined ? built : exactly(built.secret ? conceal(text) : text);
}

/** An expression under a declared type. A record that is written in it gets the type's fields, as in a load. */
export function* inferAs(walk: Walk, node: Expression, type: Type | undefined, place: Place, index?: number): Job {
  if (node.kind === "Object") return yield* object(walk, node, place, index, type);
  if (!type || !holdsRecord(type)) return yield* walk.infer(node, place);
  if (node.kind === "List") return yield* list(walk, node, place, itemsIn(type));
  if (node.kind === "Generator") return yield* generator(walk, node, place, type);
  if (node.kind === "Conditional") return yield* conditional(walk, node, place, undefined, type);
  return { ...(yield* walk.infer(node, place)), typed: false };
}

function* generator(walk: Walk, { subject, key, item, body }: GeneratorNode, place: Place, type?: Type): Job {
  walk.structure.hasLayerForms = true;
  const over = yield* walk.infer(subject, place);
  const turn = { ...place, maybe: true, locals: { outer: place.locals, names: new Map<string, Local>() } };
  const each = turnOver(over);
  if (key) bind(walk, turn, key.name, key.start, each.key);
  bind(walk, turn, item.name, item.start, each.item);
  walk.regions.push({ span: body, place: turn });
  const made = yield* inferAs(walk, body, type, turn);
  return builtFrom([over, made], body.kind === "List" ? made.shape : NAMED.object);
}

function* object(walk: Walk, node: ObjectNode, place: Place, index?: number, type?: Type): Job {
  const depth = index === undefined ? 0 : (place.item?.origin.settingsDepth ?? 0);
  const origin = { ...originOf(place.unit, place.item, index), settingsDepth: depth && depth + 1 };
  const record = type && recordIn(type);
  const block = localBlock(walk, node, place, origin, (body) => {
    if (!record || !walk.structure.spend(0)) {
      // Whichever record it turns out to be may give it further names.
      if (type && holdsRecord(type)) walk.structure.partial.add(body);
      return;
    }
    const path = place.item?.path;
    placeRecord(body, place.unit.site(node), index === undefined ? path : `${path ?? ""}[${index}]`);
    walk.structure.spend(applyType(record, { block: body, origin, span: node }));
  });
  return yield* inferBlock(walk, block, !place.maybe);
}

function* list(walk: Walk, node: ListNode, place: Place, items?: Type): Job {
  const isEntry = place.item?.node.kind === "Entry" && place.item.node.value === node;
  const parts: Inferred[] = [];
  const shapes: Shape[] = [];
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
              place,
            )
          : yield* inferAs(walk, item, items, place, isEntry ? index : undefined);
    if (item.kind === "Text") walk.facts.listedTexts.push({ place, node: item });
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
  walk: Walk,
  { arms, otherwise }: Conditional,
  from: Place,
  guard: Guard | undefined,
  type?: Type,
): Job {
  const results: Inferred[] = [];
  let place = from;
  let isDecidable = true;
  let value: Value | undefined;
  const possible: Possible[] = [];
  for (const arm of [...arms, { test: undefined, value: otherwise }]) {
    const test = arm.test ? (yield* inferTest(walk, arm.test, place)).value : true;
    const isTaken: boolean = isDecidable && test !== undefined && isTruthy(test);
    const at = isTaken ? place : perhaps(place);
    const result = yield* type ? inferAs(walk, arm.value, type, at) : walk.infer(arm.value, at, guard);
    results.push(result);
    // What a key has in another branch may be just what the test rules out.
    const own = { ...result, possible: possibleHere(result, arm.value, perhaps(place)) };
    possible.push(...possibleAt(own, arm.value, place.unit));
    if (isTaken) value = result.value;
    isDecidable &&= test !== undefined && !isTaken;
    if (!isDecidable) place = perhaps(place);
  }
  return { ...oneOf(results), value, possible };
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
  const isUnset = (known: Inferred): boolean =>
    known === fallback || (!!known.variable && known.shape.kind === "union");
  const unset = results.every(isUnset) ? results[0]?.variable : undefined;
  return {
    ...builtFrom(results, union(shapes)),
    value,
    variable: fallback.shape === STRING ? variable : undefined,
    setting: unset,
    possible: unset === undefined ? undefined : whenUnset(unset, fallback, last, from.unit),
  };
}

function* strict(walk: Walk, { first, rest }: Binary, place: Place): Job {
  const compares = rest[0]?.operator === "==" || rest[0]?.operator === "!=";
  const guardBeside = (other: Expression | undefined): Guard | undefined =>
    compares && other?.kind === "Literal" && other.value === null ? "comparison" : undefined;
  let left = yield* walk.infer(first, place, guardBeside(rest[0]?.operand));
  for (const { operator, operand } of rest) {
    const right = yield* walk.infer(operand, place, guardBeside(first));
    const span = { start: first.start, end: operand.end };
    for (const { absence } of compares ? [left, right] : []) if (absence) absence.isTested = true;
    const compared = right.shape === BOOLEAN ? left : left.shape === BOOLEAN ? right : undefined;
    if (compares && compared) walk.facts.noteTruth(span, compared, place);
    if (rest.length === 1 && (compares || (operator === "in" && operand.kind === "List"))) {
      const [subject, known, against] = first.kind === "Literal" ? [operand, right, first] : [first, left, operand];
      if (against.kind === (compares ? "Literal" : "List"))
        walk.facts.comparisons.push({ place, subject, known, against });
    }
    walk.facts.noteOperation({ place, span, operator: operator as StrictOperator, operands: [left, right] });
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
  if ([left, right].some((shape) => optionsOf(shape).every(({ kind }) => kind === "string"))) return STRING;
  if (left.kind === "array" && right.kind === "array")
    return { kind: "array", items: union([left.items, right.items]) };
  return [left, right].every(({ kind }) => kind === "number" || kind === "integer") ? NUMBER : ANY;
}
