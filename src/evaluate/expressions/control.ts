/** What branches, loops, spreads and computed keys mean, in data and in functions alike. */
import type { Entry, GeneratorNode, If, Loop, Member, Spread, Switch } from "../../syntax/ast.js";
import { entriesOf } from "../blocks/copies.js";
import { andThen, type Eventual, Pending } from "../run/task.js";
import { Frame, slotsFor } from "../scope/frame.js";
import type { Scope } from "../scope/scope.js";
import { derivedFromSecret } from "../values/secrets.js";
import {
  describeType,
  type Dict,
  isDict,
  isList,
  isTruthy,
  type List,
  Secret,
  textOf,
  unwrap,
  type Value,
} from "../values/value.js";

export function chosenBranch(node: If | Switch, scope: Scope): Eventual<readonly Member[]> {
  return node.kind === "If"
    ? armAfter(node, scope, -1, false)
    : andThen(scope.run(node.subject), armFor.bind(undefined, node));
}

/** Goes on once the test of arm `at` has given `holds`. */
function armAfter(node: If, scope: Scope, at: number, holds: Value): Eventual<readonly Member[]> {
  for (let arm; !isTruthy(holds) && (arm = node.arms[++at]);) {
    const result = scope.run(arm.test);
    if (result instanceof Pending) return result.andThen(armAfter.bind(undefined, node, scope, at));
    holds = result;
  }
  return node.arms[at]?.members ?? node.otherwise;
}

const NO_MEMBERS: readonly Member[] = [];

function armFor({ arms }: Switch, subject: Value): readonly Member[] {
  const wanted = labelOf(subject);
  const arm = arms.find(({ label }) => label === wanted) ?? arms.find(({ label }) => label === "default");
  return arm?.members ?? NO_MEMBERS;
}

/** The key of a `switch` that a value selects. */
export function labelOf(subject: Value): string | undefined {
  return subject === null ? "null" : textOf(unwrap(subject));
}

export type Turns = IterableIterator<readonly [key: Value, item: Value]>;

/** The index or key, and the item, of each turn. Null has none. */
export function turnsOf(node: Loop | GeneratorNode, scope: Scope): Eventual<Turns> {
  return andThen(scope.run(node.subject), (given): Turns => {
    const subject = unwrap(given) ?? [];
    if (!isList(subject) && !isDict(subject)) {
      throw scope.fail("type", `A loop goes over a list or an object, not ${describeType(subject)}`, node.subject, {
        hint: "To count, write `@range(1, n)`.",
      });
    }
    if (!(given instanceof Secret)) return subject.entries();
    return [...subject.entries()]
      .map(([key, item]) => [derivedFromSecret(key), derivedFromSecret(item)] as const)
      .values();
  });
}

/** The scope of each turn, with the loop's variables as its locals. */
export function turnScopes(node: Loop | GeneratorNode, scope: Scope): Eventual<Iterable<Scope>> {
  return andThen(turnsOf(node, scope), (turns) => {
    const traced = scope.host.trace?.timeline.loop(node.subject, node.item.name);
    const slots = slotsFor(node.key ? [node.item.name, node.key.name] : [node.item.name]);
    return (function* () {
      for (const [key, value] of turns) {
        const turn = scope.withFrame(new Frame(scope.frame, slots, [value]), scope.activation);
        if (node.key) turn.frame?.set(node.key.name, key);
        traced?.(turn, key);
        yield turn;
      }
    })();
  });
}

/** The keys of a secret object become keys of the body, and its values stay secret. */
export function spreadEntries(node: Spread, scope: Scope): Eventual<Dict> {
  return andThen(scope.run(node.value), (given) => {
    const value = entriesOf(given ?? new Map());
    if (!value) throw scope.fail("type", `Only an object can be spread here, not ${describeType(given)}`, node);
    scope.charge(value.size, node);
    return value;
  });
}

/** @param given the value of the spread's expression */
export function spreadItems(node: Spread, scope: Scope, given: Value): List {
  const value = unwrap(given) ?? [];
  if (!isList(value)) throw scope.fail("type", `Only a list can be spread here, not ${describeType(value)}`, node);
  return given instanceof Secret ? value.map(derivedFromSecret) : value;
}

export function keyOf({ key }: Entry, scope: Scope): Eventual<string> {
  if (typeof key === "string") return key;
  return andThen(scope.run(key), (value) => {
    if (typeof value === "string") return value;
    throw scope.fail("type", "A key cannot be built from a secret, since keys are always shown", key, {
      hint: "If it may be shown, write `@reveal(…)` around it.",
    });
  });
}
