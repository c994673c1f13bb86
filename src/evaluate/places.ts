/** Follows keys from an entry. Blocks are entered without being evaluated, so an entry may refer into its own. */
import { Definition } from "../resolve/block.js";
import { bodyOf } from "../resolve/gather.js";
import type { Wanted } from "../resolve/names.js";
import { valueIfAny, valueOf } from "./entries.js";
import { findInBlock, findMeaning } from "./lookup.js";
import { memberOf } from "./members.js";
import type { Scope } from "./scope.js";
import { type Eventual, type Step, Strength, waitFor } from "./task.js";
import type { Value } from "./value.js";

/** An entry that has not been evaluated, or a value. */
export type Place = Definition | Value;

export interface Reached {
  readonly place: Place;
  /** How many of the keys were found. */
  readonly count: number;
  /** The last entry on the way. */
  readonly entry: Definition | undefined;
}

/** Goes as far as the keys exist. With a `strength`, an entry that fails or waits for the asker only ends the way. */
export function* follow(from: Place, keys: readonly string[], scope: Scope, strength?: Strength): Step<Reached> {
  let place = from;
  let entry = from instanceof Definition ? from : undefined;
  let count = 0;
  for (const key of keys) {
    let next: Place | undefined;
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

export function valueAt(place: Place, scope: Scope): Eventual<Value> {
  return place instanceof Definition ? valueOf(place, scope.activation) : place;
}

/** The local, context value or entry with this name. Undefined if there is none, or more than one. */
export function* findPlace(scope: Scope, wanted: Wanted): Step<Place | undefined> {
  const named = yield* waitFor(findMeaning(scope, wanted));
  return named?.kind === "entry" ? named.entry : named?.kind === "rivals" ? undefined : named?.held;
}

/** Undefined if the name or one of the keys is not there, or if its entry fails. */
export function* valueAtPath(wanted: Wanted, keys: readonly string[], scope: Scope): Step<Value | undefined> {
  const start = yield* findPlace(scope, wanted);
  if (start === undefined) return undefined;
  const { place, count } = yield* follow(start, keys, scope, Strength.WouldLike);
  if (count < keys.length) return undefined;
  return place instanceof Definition ? yield* valueIfAny(place, scope.activation, Strength.WouldLike) : place;
}
