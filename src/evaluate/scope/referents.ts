/**
 * Follows keys from an entry or a value. A block is entered without being evaluated, so an entry may refer to a key of
 * its own block.
 */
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
  readonly referent: Referent;
  /** How many of the keys were found. */
  readonly count: number;
  /** The last entry on the way. */
  readonly entry: Definition | undefined;
}

/**
 * Follows as many of the keys as exist. With a `strength`, it also stops, without throwing, at an entry that fails or
 * would form a cycle.
 */
export function* follow(from: Referent, keys: readonly string[], scope: Scope, strength?: Strength): Step<Reached> {
  let referent = from;
  let entry = from instanceof Definition ? from : undefined;
  let count = 0;
  for (const key of keys) {
    let next: Referent | undefined;
    if (!(referent instanceof Definition)) next = memberOf(referent, key);
    else if (referent.isBlock) {
      next = yield* waitFor(findInBlock(scope, bodyOf(referent), key, count + 1 < keys.length));
      if (!next && strength === undefined) bodyOf(referent).throwIfFailed();
    } else {
      const { activation } = scope;
      const value = yield* strength === undefined
        ? waitFor(valueOf(referent, activation))
        : valueIfAny(referent, activation, strength);
      next = memberOf(value ?? null, key);
    }
    if (next === undefined) break;
    if (next instanceof Definition) entry = next;
    referent = next;
    count++;
  }
  return { referent, count, entry };
}

export function valueAt(referent: Referent, scope: Scope): Eventual<Value> {
  return referent instanceof Definition ? valueOf(referent, scope.activation) : referent;
}

/** The local, context value or entry with this name. Undefined if there is none, or more than one. */
export function* findReferent(scope: Scope, wanted: Wanted): Step<Referent | undefined> {
  const named = yield* waitFor(findMeaning(scope, wanted));
  return named?.kind === "entry" ? named.entry : named?.kind === "ambiguous" ? undefined : named?.binding;
}

/** Undefined if the name or one of the keys is not there, or if its entry fails. */
export function* valueAtPath(wanted: Wanted, keys: readonly string[], scope: Scope): Step<Value | undefined> {
  const start = yield* findReferent(scope, wanted);
  if (start === undefined) return undefined;
  const { referent, count } = yield* follow(start, keys, scope, Strength.WouldLike);
  if (count < keys.length) return undefined;
  return referent instanceof Definition ? yield* valueIfAny(referent, scope.activation, Strength.WouldLike) : referent;
}

/**
 * The function of the file, a local or the context that a call names, if there is one. It wins over an operator of the
 * same name.
 */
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
  if (named.kind === "ambiguous") {
    if (named.ambiguity.some(({ node }) => node.value.kind === "Function"))
      throw ambiguityFault(scope, named.ambiguity, head);
    return undefined;
  }
  let referent: Referent | undefined = named.kind === "entry" ? named.entry : named.binding;
  for (const key of keys) {
    if (
      referent === undefined ||
      (referent instanceof Definition && !referent.isBlock && !mayGiveFunction(referent, operators))
    )
      return undefined;
    const next: Reached = yield* follow(referent, [key], scope, Strength.WouldLike);
    referent = next.count === 1 ? next.referent : undefined;
  }
  if (referent instanceof Definition && mayGiveFunction(referent, operators)) {
    const isWritten = referent.node.value.kind === "Function";
    referent = yield* isWritten
      ? waitFor(valueOf(referent, scope.activation))
      : valueIfAny(referent, scope.activation, Strength.WouldLike);
  }
  return referent instanceof Callable ? referent : undefined;
}
