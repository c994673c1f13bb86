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
import { warnOfOverridesAt } from "./override-warnings.js";
import { scopeOf } from "./progress.js";
import { settled } from "./settle.js";

export function* evaluateTree(tree: Tree, caller: Activation): Step<Dict> {
  yield* settled(tree.root, caller);
  yield* runAll([completion(tree.root, caller)], directiveFaults(tree, caller));
  Fault.throwAny([...tree.faults, ...tree.keyFaults]);
  return yield* evaluatorOf(caller).deferred ? valueWithoutDeferred(tree.root, caller) : blockValue(tree.root, caller);
}

function directiveFaults(tree: Tree, caller: Activation): Fault[] {
  return checkDirectives(tree, evaluatorOf(caller).options.directives).flatMap((diagnostic) => {
    if (diagnostic.severity === "error") return Fault.of(diagnostic);
    tree.resolver.warn(diagnostic);
    return [];
  });
}

export type Answer = { readonly value: Value } | { readonly value?: undefined; readonly hint: string };

/** Evaluates what the value needs, and the rules for it and for what is inside it. */
export function* evaluatePath(tree: Tree, [first = "", ...keys]: readonly string[], caller: Activation): Step<Answer> {
  yield* settled(tree.root, caller);
  const start =
    findKey(tree.root, first.replace(/^\$/, ""), undefined, true, first.startsWith("$")) ??
    tree.root.keys.get(first)?.last;
  Fault.throwAny(tree.faults);
  if (!start) return { hint: didYouMean(first, keysOf(tree.root)) ?? listKeys(keysOf(tree.root)) };

  const { referent, count, entry = start } = yield* follow(start, keys, scopeOf(start, caller).seeingItself());
  Fault.throwAny(tree.faults);
  const missing = keys[count];
  if (missing !== undefined) return { hint: yield* hintFor(referent, missing, caller) };
  evaluatorOf(caller).trace?.read(caller, entry);
  const value = referent instanceof Definition ? yield* waitFor(valueOf(referent, caller)) : referent;
  warnOfOverridesAt(entry, caller);
  yield* runAll(
    rulesOf(entry).map((rule) => stateOf(rule, caller) as Task),
    [...tree.faults, ...tree.keyFaults],
  );
  return { value };
}

function rulesOf(entry: Definition): Definition[] {
  const own = entry.slot.constraints?.filter(({ role }) => role === "rule") ?? [];
  const inner = entry.slot.body?.keys.values() ?? [];
  return [...own, ...[...inner].flatMap((slot) => rulesOf(slot.last ?? slot.first))];
}

function* hintFor(referent: Referent, key: string, caller: Activation): Step<string> {
  const isBlock = referent instanceof Definition && referent.isBlock;
  const value = isBlock ? null : referent instanceof Definition ? yield* waitFor(valueOf(referent, caller)) : referent;
  const keys = isBlock ? [...keysOf(bodyOf(referent))] : isDict(value) ? [...value.keys()] : undefined;
  return keys ? (didYouMean(key, keys) ?? listKeys(keys)) : `What comes before \`${key}\` is ${describeType(value)}.`;
}
