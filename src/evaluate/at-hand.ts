/** Most references lead to a value that is already there. Those are followed here, with no generator. */
import { type Block, Definition } from "../resolve/block.js";
import { bodyOf } from "../resolve/gather.js";
import { findHeld } from "../resolve/meanings.js";
import { findKey, findName } from "../resolve/names.js";
import type { KeyStep, Name, PathStep } from "../syntax/ast.js";
import { markRead, stateOf } from "./entries.js";
import { markKeysRead } from "./lookup.js";
import type { Place } from "./places.js";
import type { Scope } from "./scope.js";
import { isSettled } from "./settle.js";
import { Task } from "./task.js";
import { isDict, type Value } from "./value.js";

export const NO_STEPS: readonly PathStep[] = [];

export const isUnsettled = (block: Block): boolean => !isSettled(block);

/**
 * Undefined unless every step is a key that is there, and nothing has to be evaluated, decided or reported.
 * @param isTrial the caller may give up, so this must not start an entry, or count as the one read of a list
 */
export function valueAtHand(head: Name, steps: readonly PathStep[], scope: Scope, isTrial = false): Value | undefined {
  const { activation, item, host } = scope;
  if (host.trace || activation.deciding || head.name === "self") return undefined;
  for (const step of steps) if (step.kind !== "Key") return undefined;
  const key = (steps[0] as KeyStep | undefined)?.key;
  if (key !== undefined && (key === "length" || host.operators.readsEnv(head.name))) return undefined;

  let place: Place | undefined = findHeld<Value>(scope, head);
  if (place === undefined) {
    const found = findName(
      scope.block,
      { name: head.name, sigil: head.sigil, key },
      { item, unit: scope.unit, waitsFor: isUnsettled },
    );
    if (!(found instanceof Definition)) return undefined;
    place = found;
  }
  for (let at = 0; at < steps.length && place !== undefined; at++)
    place = memberAtHand(place, (steps[at] as KeyStep).key, at + 1 < steps.length, scope);
  return place instanceof Definition ? entryAtHand(place, scope, isTrial) : place;
}

function memberAtHand(place: Place, key: string, descends: boolean, scope: Scope): Place | undefined {
  if (!(place instanceof Definition)) return isDict(place) ? place.get(key) : undefined;
  if (isDict(place.state) && place.state.has(key)) return place.state.get(key);
  if (!place.isBlock) return undefined;
  const body = bodyOf(place);
  if (!isSettled(body)) return undefined;
  markKeysRead(body);
  return findKey(body, key, scope.item, descends);
}

function entryAtHand(entry: Definition, { activation }: Scope, isTrial: boolean): Value | undefined {
  const isLater = isTrial && entry.state === undefined && entry.node.value.kind !== "Literal";
  const state = isLater ? undefined : stateOf(entry, activation);
  const value = state instanceof Task ? (state.finished && !state.failed ? state.result() : undefined) : state;
  if (value === undefined || (isTrial && typeof value === "object")) return undefined;
  markRead(entry);
  return value;
}
