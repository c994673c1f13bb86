/** Follows keys from an entry. Blocks are entered without being evaluated, so an entry may refer into its own. */
import { Definition } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { mayGiveFunction, type Named, wantedBy } from "../../resolve/meanings.js";
import type { Wanted } from "../../resolve/names.js";
import type { Callee } from "../../syntax/calls.js";
import { valueIfAny, valueOf } from "../blocks/entries.js";
import { andThen, type Eventual, start, type Step, Strength, waitFor } from "../run/task.js";
import { memberOf } from "../values/members.js";
import { Callable, type Value } from "../values/value.js";
import { ambiguityFault, findInBlock, findMeaning, NameSite, Use } from "./lookup.js";
import type { Scope } from "./scope.js";

/** An entry that has not been evaluated, or a value. */
export type Referent = Definition | Value;

export interface Reached {
  readonly place: Referent;
  /** How many of the keys were found. */
  readonly count: number;
  /** The last entry on the way. */
  readonly entry: Definition | undefined;
}

/** Goes as far as the keys exist. With a `strength`, an entry that fails or waits for the asker only ends the way. */
export function* follow(from: Referent, keys: readonly string[], scope: Scope, strength?: Strength): Step<Reached> {
  let place = from;
  let entry = from instanceof Definition ? from : undefined;
  let count = 0;
  for (const key of keys) {
    let next: Referent | undefined;
    if (!(place instanceof Definition)) next = memberOf(place, key);
    else if (place.isBlock) {
      next = yield* waitFor(findInBlock(scope, bodyOf(place), key, count + 1 < keys.length));
      if (!next && strength === undefined) bodyOf(place).throwIfFailed();
    } else {
      const { activation } = scope;
      const value = yield* strength === undefined
        ? waitFor(valueOf(place, activation))
        : valueIfAny(place, activation, strength);
      next = memberOf(value ?? null, key);
    }
    if (next === undefined) break;
    if (next instanceof Definition) entry = next;
    place = next;
    count++;
  }
  return { place, count, entry };
}

export function valueAt(place: Referent, scope: Scope): Eventual<Value> {
  return place instanceof Definition ? valueOf(place, scope.activation) : place;
}

/** The local, context value or entry with this name. Undefined if there is none, or more than one. */
export function* findReferent(scope: Scope, wanted: Wanted): Step<Referent | undefined> {
  const named = yield* waitFor(findMeaning(scope, wanted));
  return named?.kind === "entry" ? named.entry : named?.kind === "rivals" ? undefined : named?.held;
}

/** Undefined if the name or one of the keys is not there, or if its entry fails. */
export function* valueAtPath(wanted: Wanted, keys: readonly string[], scope: Scope): Step<Value | undefined> {
  const start = yield* findReferent(scope, wanted);
  if (start === undefined) return undefined;
  const { place, count } = yield* follow(start, keys, scope, Strength.WouldLike);
  if (count < keys.length) return undefined;
  return place instanceof Definition ? yield* valueIfAny(place, scope.activation, Strength.WouldLike) : place;
}

/** A file's own function wins over an operator of the same name, and any other entry does not. */
export function ownFunction(callee: Callee, scope: Scope, name = nameCalledBy(callee)): Eventual<Callable | undefined> {
  const named = name.find(scope);
  return named && andThen(named, functionNamed.bind(undefined, callee, scope));
}

export function nameCalledBy({ head, path }: Callee): NameSite {
  return new NameSite(wantedBy(head, path.steps), false, Use.Call);
}

function functionNamed(callee: Callee, scope: Scope, named: Named<Value> | undefined): Eventual<Callable | undefined> {
  return named && start(functionAt(named, callee, scope));
}

function* functionAt(named: Named<Value>, { head, name }: Callee, scope: Scope): Step<Callable | undefined> {
  const keys = name === head.name ? [] : name.split(".").slice(1);
  const { operators } = scope.host;
  if (named.kind === "rivals") {
    if (named.rivals.some(({ node }) => node.value.kind === "Function"))
      throw ambiguityFault(scope, named.rivals, head);
    return undefined;
  }
  let place: Referent | undefined = named.kind === "entry" ? named.entry : named.held;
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
