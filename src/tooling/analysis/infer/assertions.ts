/**
 * Tests an `@assert` that compares a key with a literal against each value that a branch or a default gives the key.
 */
import { applyOperator, type StrictOperator } from "../../../evaluate/expressions/arithmetic.js";
import { literalValue } from "../../../evaluate/values/literal.js";
import { isTruthy } from "../../../evaluate/values/value.js";
import type { Definition } from "../../../resolve/block.js";
import { locate } from "../../../source/diagnostic.js";
import type { Expression } from "../../../syntax/ast.js";
import type { FoldedCall } from "../constant-folder.js";
import type { Inferred, ProgramPoint } from "../points.js";
import { exactly } from "../shapes/index.js";
import type { PossibleValue } from "../types.js";
import type { AnalysisWalk } from "../walk.js";
import { isAmbiguity, keyAt, lookUp, mayBeShadowed, type PathValue, ReachedEntry } from "./names.js";
import { possibleOfKey, withDefaultHint } from "./possible-values.js";

/**
 * The comparisons that are tested. `==` and `!=` are not, since a file uses them to refuse one of its own branches on
 * purpose.
 */
const BOUNDS = /^([<>]=?|in)$/;

export function judgeAssertion(
  walk: AnalysisWalk,
  invocation: FoldedCall,
  condition: Expression,
  values: ReadonlyMap<Expression, Inferred>,
  point: ProgramPoint,
): void {
  const { folder, facts } = walk;
  if (values.get(condition)?.value === false) return;
  for (const possible of breaches(walk, condition, point)) {
    const failing = new Map([...values, [condition, exactly(false)]]);
    const fault = folder.faultOf(() => folder.call(point, invocation, failing));
    if (!fault) continue;
    fault.diagnostic.related = [{ ...locate(possible.unit.site(possible.node)), message: "The value is given here" }];
    facts.failures.push({ point, fault: withDefaultHint(fault, possible) });
  }
}

function breaches(walk: AnalysisWalk, node: Expression, point: ProgramPoint): PossibleValue[] {
  const [link, further] = node.kind === "Binary" ? node.rest : [];
  if (node.kind !== "Binary" || !link) return [];
  if (link.operator === "&&") {
    return [node.first, ...node.rest.map(({ operand }) => operand)].flatMap((each) => breaches(walk, each, point));
  }
  const [left, right] = [literalValue(node.first), literalValue(link.operand)];
  if (further || !BOUNDS.test(link.operator) || (left === undefined) === (right === undefined)) return [];
  const entry = entryNamed(walk, left === undefined ? node.first : link.operand, point);
  return (entry ? possibleOfKey(walk, entry) : []).filter(({ value }) => {
    let holds = true;
    // If the comparison itself fails on this value, another rule reports that, so the fault is dropped here.
    walk.folder.faultOf(() =>
      walk.folder.fold(point, (scope) => {
        holds = isTruthy(applyOperator(link.operator as StrictOperator, left ?? value, right ?? value, scope, node));
        return holds;
      }),
    );
    return !holds;
  });
}

/** The entry that a name, or a path of keys, leads to. */
function entryNamed(walk: AnalysisWalk, node: Expression, point: ProgramPoint): Definition | undefined {
  const [head, steps] = node.kind === "Path" ? [node.head, node.steps] : [node, []];
  const keys = steps.filter((step) => step.kind === "Key");
  if (head.kind !== "Name" || keys.length < steps.length) return undefined;
  const start = lookUp(walk, { name: head.name, sigil: head.sigil, key: keys[0]?.key }, point);
  if (isAmbiguity(start) || !(start instanceof ReachedEntry) || mayBeShadowed(walk, point, start.entry.block))
    return undefined;
  let position: PathValue | undefined = start;
  walk.run(
    (function* () {
      for (const { key, end } of keys) position &&= yield* keyAt(walk, position, key, point, end, true);
    })(),
  );
  return position instanceof ReachedEntry ? position.entry : undefined;
}
