/** The `@lazy` entries that a `Document` evaluates only when they are first read. */
import type { Block, Definition } from "../../resolve/block.js";
import { calleeOf } from "../../syntax/calls.js";
import type { Activation } from "../run/run.js";
import { type Step, waitFor } from "../run/task.js";
import { type Evaluator, evaluatorOf } from "../scope/scope.js";
import type { Dict, Value } from "../values/value.js";
import { valueOf } from "./entries.js";

/** True for an entry that an open document leaves until it is first read. */
export function isDeferred(definition: Definition, caller: Activation): boolean {
  const host = evaluatorOf(caller);
  return host.deferred !== undefined && defers(definition, host);
}

function defers({ node, block }: Definition, { deferred, operators, trees }: Evaluator): boolean {
  const callee = calleeOf(node.value);
  const isCall = callee?.isWhole === true && deferred !== undefined && operators.find(callee.name) === deferred;
  return isCall && block.tree === trees.main && block.isInDocument;
}

/** The value of a completed block, with null in the place of each deferred entry. */
export function* valueWithoutDeferred(block: Block, caller: Activation): Step<Dict> {
  const object = new Map<string, Value>();
  for (const { key, last, body, constraints } of block.orderedSlots()) {
    if (!last || last.role === "request" || last.role === "field") continue;
    if (isDeferred(last, caller)) object.set(key, null);
    else
      object.set(
        key,
        yield* body && !constraints ? valueWithoutDeferred(body, caller) : waitFor(valueOf(last, caller)),
      );
  }
  evaluatorOf(caller).trace?.built(caller, block, object);
  return object;
}

/** Each deferred entry below a block, with the keys that lead to it. */
export function deferredEntries(block: Block, host: Evaluator): [string[], Definition][] {
  return [...block.keys.values()].flatMap(({ key, last, body, constraints }): [string[], Definition][] => {
    if (last && defers(last, host)) return [[[key], last]];
    return body && !constraints ? deferredEntries(body, host).map(([keys, entry]) => [[key, ...keys], entry]) : [];
  });
}
