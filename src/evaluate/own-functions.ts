/** A file's own function wins over an operator of the same name, and any other entry does not. */
import { Definition } from "../resolve/block.js";
import { mayGiveFunction } from "../resolve/meanings.js";
import type { Callee } from "../syntax/calls.js";
import { valueIfAny, valueOf } from "./entries.js";
import { ambiguityFault, findMeaning } from "./lookup.js";
import { follow, type Place } from "./places.js";
import type { Scope } from "./scope.js";
import { type Step, Strength } from "./task.js";
import { Callable } from "./value.js";

export function* ownFunction({ head, name }: Callee, scope: Scope): Step<Callable | undefined> {
  const keys = name === head.name ? [] : name.split(".").slice(1);
  const { operators } = scope.host;
  const named = yield* findMeaning(scope, { name: head.name, sigil: head.sigil, key: keys[0] });
  if (named?.kind === "rivals") {
    if (named.rivals.some(({ node }) => node.value.kind === "Function"))
      throw ambiguityFault(scope, named.rivals, head);
    return undefined;
  }
  let place: Place | undefined = named?.kind === "entry" ? named.entry : named?.held;
  for (const key of keys) {
    if (place === undefined || (place instanceof Definition && !place.isBlock && !mayGiveFunction(place, operators)))
      return undefined;
    const next = yield* follow(place, [key], scope, Strength.WouldLike);
    place = next.count === 1 ? next.place : undefined;
  }
  if (place instanceof Definition && mayGiveFunction(place, operators)) {
    const isWritten = place.node.value.kind === "Function";
    place = yield* isWritten
      ? valueOf(place, scope.activation)
      : valueIfAny(place, scope.activation, Strength.WouldLike);
  }
  return place instanceof Callable ? place : undefined;
}
