/** A file's own function wins over an operator of the same name, and any other entry does not. */
import { Definition } from "../resolve/block.js";
import { mayGiveFunction, type Named, wantedBy } from "../resolve/meanings.js";
import type { PathStep } from "../syntax/ast.js";
import type { Callee } from "../syntax/calls.js";
import { valueIfAny, valueOf } from "./entries.js";
import { ambiguityFault, findMeaning, Use } from "./lookup.js";
import { follow, type Place, type Reached } from "./places.js";
import type { Scope } from "./scope.js";
import { andThen, type Eventual, start, type Step, Strength, waitFor } from "./task.js";
import { Callable, type Value } from "./value.js";

export function ownFunction(callee: Callee, scope: Scope): Eventual<Callable | undefined> {
  const { head, path, index } = callee;
  const named = findMeaning(scope, wantedBy(head, index === 0 ? NO_STEPS : path.steps), false, Use.Call);
  return named && andThen(named, functionNamed.bind(undefined, callee, scope));
}

function functionNamed(callee: Callee, scope: Scope, named: Named<Value> | undefined): Eventual<Callable | undefined> {
  return named && start(functionAt(named, callee, scope));
}

const NO_STEPS: readonly PathStep[] = [];

function* functionAt(named: Named<Value>, { head, name }: Callee, scope: Scope): Step<Callable | undefined> {
  const keys = name === head.name ? [] : name.split(".").slice(1);
  const { operators } = scope.host;
  if (named.kind === "rivals") {
    if (named.rivals.some(({ node }) => node.value.kind === "Function"))
      throw ambiguityFault(scope, named.rivals, head);
    return undefined;
  }
  let place: Place | undefined = named.kind === "entry" ? named.entry : named.held;
  for (const key of keys) {
    if (place === undefined || (place instanceof Definition && !place.isBlock && !mayGiveFunction(place, operators)))
      return undefined;
    const next: Reached = yield* follow(place, [key], scope, Strength.WouldLike);
    place = next.count === 1 ? next.place : undefined;
  }
  if (place instanceof Definition && mayGiveFunction(place, operators)) {
    const isWritten = place.node.value.kind === "Function";
    place = yield* isWritten
      ? waitFor(valueOf(place, scope.activation))
      : valueIfAny(place, scope.activation, Strength.WouldLike);
  }
  return place instanceof Callable ? place : undefined;
}
