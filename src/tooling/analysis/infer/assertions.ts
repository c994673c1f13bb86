/** An `@assert` that compares a key with a literal, tried on each value that a branch or a default gives that key. */
import { applyOperator, type StrictOperator } from "../../../evaluate/arithmetic.js";
import { literalValue } from "../../../evaluate/literal.js";
import { isTruthy } from "../../../evaluate/value.js";
import type { Definition } from "../../../resolve/block.js";
import { locate } from "../../../source/diagnostic.js";
import type { Expression } from "../../../syntax/ast.js";
import type { Place } from "../facts.js";
import type { Invocation } from "../constant-folder.js";
import { isRivals, keyAt, lookUp, mayBeHidden, type Position, Reached } from "./names.js";
import { possibleOfKey, withOccasion } from "./possible-values.js";
import { exactly, type Inferred } from "../shapes/index.js";
import type { Possible } from "../types.js";
import type { Walk } from "../walk.js";

/** `==` and `!=` are left out: they are how a file refuses one of its own branches on purpose. */
const BOUNDS = /^([<>]=?|in)$/;

export function judgeAssertion(
  walk: Walk,
  invocation: Invocation,
  condition: Expression,
  values: ReadonlyMap<Expression, Inferred>,
  place: Place,
): void {
  const { folder, facts } = walk;
  if (values.get(condition)?.value === false) return;
  for (const possible of breaches(walk, condition, place)) {
    const failing = new Map([...values, [condition, exactly(false)]]);
    const fault = folder.faultOf(() => folder.call(place, invocation, failing));
    if (!fault) continue;
    fault.diagnostic.related = [{ ...locate(possible.unit.site(possible.node)), message: "The value is given here" }];
    facts.failures.push({ place, fault: withOccasion(fault, possible) });
  }
}

function breaches(walk: Walk, node: Expression, place: Place): Possible[] {
  const [link, further] = node.kind === "Binary" ? node.rest : [];
  if (node.kind !== "Binary" || !link) return [];
  if (link.operator === "&&") {
    return [node.first, ...node.rest.map(({ operand }) => operand)].flatMap((each) => breaches(walk, each, place));
  }
  const [left, right] = [literalValue(node.first), literalValue(link.operand)];
  if (further || !BOUNDS.test(link.operator) || (left === undefined) === (right === undefined)) return [];
  const entry = entryNamed(walk, left === undefined ? node.first : link.operand, place);
  return (entry ? possibleOfKey(walk, entry) : []).filter(({ value }) => {
    let holds = true;
    // An operator that fails on the value is another rule's to report.
    walk.folder.faultOf(() =>
      walk.folder.attempt(place, (scope) => {
        holds = isTruthy(applyOperator(link.operator as StrictOperator, left ?? value, right ?? value, scope, node));
        return holds;
      }),
    );
    return !holds;
  });
}

/** The entry that a name, or a path of keys, leads to. */
function entryNamed(walk: Walk, node: Expression, place: Place): Definition | undefined {
  const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
  const keys = steps.filter((step) => step.kind === "Key");
  if (head.kind !== "Name" || keys.length < steps.length) return undefined;
  const start = lookUp(walk, { name: head.name, sigil: head.sigil, key: keys[0]?.key }, place);
  if (isRivals(start) || !(start instanceof Reached) || mayBeHidden(walk, place, start.entry.block)) return undefined;
  let position: Position | undefined = start;
  walk.run(
    (function* () {
      for (const { key, end } of keys) position &&= yield* keyAt(walk, position, key, place, end, true);
    })(),
  );
  return position instanceof Reached ? position.entry : undefined;
}
