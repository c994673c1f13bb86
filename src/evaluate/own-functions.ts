/** A file's own function wins over an operator of the same name, and any other entry does not. */
import { Definition } from "../resolve/block.js";
import type { Callee } from "../syntax/calls.js";
import { calleeOf } from "../syntax/calls.js";
import { valueIfAny, valueOf } from "./entries.js";
import { ambiguityFault, findEntry, findValue } from "./lookup.js";
import { follow, type Place } from "./places.js";
import type { Scope } from "./scope.js";
import { type Step, Strength } from "./task.js";
import { Callable } from "./value.js";

export function* ownFunction({ head, name }: Callee, scope: Scope): Step<Callable | undefined> {
  const keys = name === head.name ? [] : name.split(".").slice(1);
  let place: Place | undefined = findValue(scope, head);
  if (place === undefined) {
    const entry = yield* findEntry(scope, { name: head.name, sigil: head.sigil, key: keys[0] });
    if (entry instanceof Definition) place = entry;
    else if (entry?.some(({ node }) => node.value.kind === "Function")) throw ambiguityFault(scope, entry, head);
  }
  for (const key of keys) {
    if (place === undefined || (place instanceof Definition && !place.isBlock && !mayGiveFunction(place, scope)))
      return undefined;
    const next = yield* follow(place, [key], scope, Strength.WouldLike);
    place = next.count === 1 ? next.place : undefined;
  }
  if (place instanceof Definition && mayGiveFunction(place, scope)) {
    const isWritten = place.node.value.kind === "Function";
    place = yield* isWritten
      ? valueOf(place, scope.activation)
      : valueIfAny(place, scope.activation, Strength.WouldLike);
  }
  return place instanceof Callable ? place : undefined;
}

/** Spares `count: @query(…)` from being evaluated by every `@count(…)`. */
export function mayGiveFunction({ node: { value }, role }: Definition, scope: Scope): boolean {
  if (value.kind !== "Path") return role === "copy" || /^(Function|Name|Conditional|Binary)$/.test(value.kind);
  const operator = scope.host.operators.find(calleeOf(value)?.name ?? "");
  return !operator || !(operator.io ?? operator.permission);
}
