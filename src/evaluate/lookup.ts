/** Looks for names and keys in the document, waiting for the blocks on the way to be settled. */
import { Block, Definition } from "../resolve/block.js";
import { findNamed, type Named, type Rivals } from "../resolve/meanings.js";
import { findKey, findName, type Viewer, type Wanted } from "../resolve/names.js";
import type { Fault } from "../source/fault.js";
import type { Span } from "../source/source.js";
import type { Scope } from "./scope.js";
import { isWorthWaitingFor, settled } from "./settle.js";
import type { Step } from "./task.js";
import type { Value } from "./value.js";

/** @param binds the answer is final, so a branch may not add what was looked for in vain */
export function* search<T>(scope: Scope, find: (viewer: Viewer) => T | Block, binds = false): Step<T> {
  const { activation, item } = scope;
  let waited: Set<Block> | undefined;
  const viewer: Viewer = {
    item,
    unit: scope.unit,
    waitsFor: (block) => isWorthWaitingFor(block, activation) && !waited?.has(block),
    misses(block, name, variable) {
      if (binds && (activation.deciding ?? waited?.has(block))) recordMiss(scope, block, variable ? `$${name}` : name);
    },
  };
  for (;;) {
    const found = find(viewer);
    if (!(found instanceof Block)) return found;
    (waited ??= new Set()).add(found);
    yield* settled(found, activation);
  }
}

/** A condition may test for a key that its branch then adds. An entry may not, since it must see final values. */
function recordMiss({ activation }: Scope, block: Block, name: string): void {
  if (activation.item instanceof Definition) (block.missed ??= new Set()).add(name);
}

export function findEntry(scope: Scope, wanted: Wanted, binds = false): Step<Definition | Rivals | undefined> {
  return search(scope, (viewer) => findName(scope.block, wanted, viewer), binds);
}

/** @param descends further keys follow */
export function* findInBlock(scope: Scope, body: Block, key: string, descends: boolean): Step<Definition | undefined> {
  if (body.pending.length > 0) yield* settled(body, scope.activation);
  markKeysRead(body);
  const found = findKey(body, key, scope.item, descends);
  if (!found && scope.activation.deciding) recordMiss(scope, body, key);
  return found;
}

export function markKeysRead(body: Block): void {
  if (body.owner?.read === "no" && body.owner.body === body) body.owner.read = "keys";
}

/** The local, the name of the context or the entry. */
export function findMeaning(scope: Scope, wanted: Wanted, binds = false): Step<Named<Value> | undefined> {
  return search(scope, (viewer) => findNamed<Value>(scope, wanted, viewer), binds);
}

export function* isInScope(scope: Scope, wanted: Wanted): Step<boolean> {
  return (yield* findMeaning(scope, wanted)) !== undefined;
}

export function ambiguityFault(scope: Scope, [first, second]: Rivals, span: Span): Fault {
  return scope.fail("unknown-name", `More than one section has \`${first.slot.key}\``, span, {
    hint: `Name the one that you mean: \`@${first.path}\` or \`@${second.path}\`.`.replaceAll(".$", "."),
    related: [first, second].map((entry) => ({ ...entry.keySite, message: `\`${entry.path}\`` })),
  });
}
