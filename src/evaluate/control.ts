/** What branches, loops, spreads and computed keys mean, in data and in functions alike. */
import type { Entry, GeneratorNode, If, Loop, Member, Spread, Switch } from "../syntax/ast.js";
import { entriesOf } from "./copies.js";
import type { Scope } from "./scope.js";
import { derivedFromSecret } from "./secrets.js";
import type { Step } from "./task.js";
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
} from "./value.js";

export function* chosenBranch(node: If | Switch, scope: Scope): Step<readonly Member[]> {
  if (node.kind === "If") {
    for (const { test, members } of node.arms) if (isTruthy(yield* scope.evaluate(test))) return members;
    return node.otherwise;
  }
  const wanted = labelOf(yield* scope.evaluate(node.subject));
  const arm = node.arms.find(({ label }) => label === wanted) ?? node.arms.find(({ label }) => label === "default");
  return arm?.members ?? [];
}

/** The key of a `switch` that a value selects. */
export function labelOf(subject: Value): string | undefined {
  return subject === null ? "null" : textOf(unwrap(subject));
}

/** The index or key, and the item, of each turn. Null has none. */
export function* turnsOf(node: Loop | GeneratorNode, scope: Scope): Step<Iterable<readonly [Value, Value]>> {
  const written = yield* scope.evaluate(node.subject);
  const subject = unwrap(written) ?? [];
  if (!isList(subject) && !isDict(subject)) {
    throw scope.fail("type", `A loop goes over a list or an object, not ${describeType(subject)}`, node.subject, {
      hint: "To count, write `@range(1, n)`.",
    });
  }
  if (!(written instanceof Secret)) return subject.entries();
  return [...subject.entries()].map(([key, item]) => [derivedFromSecret(key), derivedFromSecret(item)] as const);
}

/** The scope of each turn, with the loop's variables as its locals. */
export function* turnScopes(node: Loop | GeneratorNode, scope: Scope): Step<Iterable<Scope>> {
  const turns = yield* turnsOf(node, scope);
  const traced = scope.host.trace?.course.loop(node.subject, node.item.name);
  return (function* () {
    for (const [key, value] of turns) {
      const locals = new Map<string, Value>([[node.item.name, value]]);
      if (node.key) locals.set(node.key.name, key);
      const turn = scope.withLocals(locals);
      traced?.(turn, key);
      yield turn;
    }
  })();
}

/** The keys of a secret object become keys of the body, and its values stay secret. */
export function* spreadEntries(node: Spread, scope: Scope): Step<Dict> {
  const written = yield* scope.evaluate(node.value);
  const value = entriesOf(written ?? new Map());
  if (!value) throw scope.fail("type", `Only an object can be spread here, not ${describeType(written)}`, node);
  scope.charge(value.size, node);
  return value;
}

/** @param given the value of the spread's expression, if the caller has it */
export function* spreadItems(node: Spread, scope: Scope, given?: Value): Step<List> {
  const written = given === undefined ? yield* scope.evaluate(node.value) : given;
  const value = unwrap(written) ?? [];
  if (!isList(value)) throw scope.fail("type", `Only a list can be spread here, not ${describeType(value)}`, node);
  return written instanceof Secret ? value.map(derivedFromSecret) : value;
}

export function* keyOf({ key }: Entry, scope: Scope): Step<string> {
  if (typeof key === "string") return key;
  const value = yield* scope.evaluate(key);
  if (typeof value === "string") return value;
  throw scope.fail("type", "A key cannot be built from a secret, since keys are always shown", key, {
    hint: "If it may be shown, write `@reveal(…)` around it.",
  });
}
