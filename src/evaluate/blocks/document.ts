/** Evaluates a tree: all of it, or one path. */
import { Definition, type Tree } from "../../resolve/block.js";
import { checkDirectives } from "../../resolve/directives.js";
import { bodyOf } from "../../resolve/gather.js";
import { findKey, keysOf, listKeys } from "../../resolve/names.js";
import { Fault } from "../../source/fault.js";
import { didYouMean } from "../../source/suggest.js";
import { runAll } from "../errors/faults.js";
import type { Activation } from "../run/run.js";
import { type Step, type Task, waitFor } from "../run/task.js";
import { follow, type Referent } from "../scope/referents.js";
import { evaluatorOf } from "../scope/scope.js";
import { describeType, type Dict, isDict, type Value } from "../values/value.js";
import { completion } from "./completion.js";
import { valueWithoutDeferred } from "./deferred.js";
import { blockValue, stateOf, valueOf } from "./entries.js";
import { warnOfSurprisesAt } from "./override-warnings.js";
import { scopeOf } from "./progress.js";
import { settled } from "./settle.js";

export function* evaluateTree(tree: Tree, asker: Activation): Step<Dict> {
  yield* settled(tree.root, asker);
  yield* runAll([completion(tree.root, asker)], directiveFaults(tree, asker));
  Fault.throwAny([...tree.faults, ...tree.mistakes]);
  return yield* evaluatorOf(asker).deferred ? valueWithoutDeferred(tree.root, asker) : blockValue(tree.root, asker);
}

function directiveFaults(tree: Tree, asker: Activation): Fault[] {
  return checkDirectives(tree, evaluatorOf(asker).options.directives).flatMap((diagnostic) => {
    if (diagnostic.severity === "error") return Fault.of(diagnostic);
    tree.resolver.warn(diagnostic);
    return [];
  });
}

export type Answer = { readonly value: Value } | { readonly value?: undefined; readonly hint: string };

/** Evaluates what the value needs, and the rules for it and for what is inside it. */
export function* evaluatePath(tree: Tree, [first = "", ...keys]: readonly string[], asker: Activation): Step<Answer> {
  yield* settled(tree.root, asker);
  const start =
    findKey(tree.root, first.replace(/^\$/, ""), undefined, true, first.startsWith("$")) ??
    tree.root.keys.get(first)?.last;
  Fault.throwAny(tree.faults);
  if (!start) return { hint: didYouMean(first, keysOf(tree.root)) ?? listKeys(keysOf(tree.root)) };

  const { place, count, entry = start } = yield* follow(start, keys, scopeOf(start, asker).seeingItself());
  Fault.throwAny(tree.faults);
  const missing = keys[count];
  if (missing !== undefined) return { hint: yield* hintFor(place, missing, asker) };
  evaluatorOf(asker).trace?.read(asker, entry);
  const value = place instanceof Definition ? yield* waitFor(valueOf(place, asker)) : place;
  warnOfSurprisesAt(entry, asker);
  yield* runAll(
    rulesOf(entry).map((rule) => stateOf(rule, asker) as Task),
    [...tree.faults, ...tree.mistakes],
  );
  return { value };
}

function rulesOf(entry: Definition): Definition[] {
  const own = entry.slot.constraints?.filter(({ role }) => role === "rule") ?? [];
  const inner = entry.slot.body?.keys.values() ?? [];
  return [...own, ...[...inner].flatMap((slot) => rulesOf(slot.last ?? slot.first))];
}

function* hintFor(place: Referent, key: string, asker: Activation): Step<string> {
  const isBlock = place instanceof Definition && place.isBlock;
  const value = isBlock ? null : place instanceof Definition ? yield* waitFor(valueOf(place, asker)) : place;
  const keys = isBlock ? [...keysOf(bodyOf(place))] : isDict(value) ? [...value.keys()] : undefined;
  return keys ? (didYouMean(key, keys) ?? listKeys(keys)) : `What comes before \`${key}\` is ${describeType(value)}.`;
}
