/** Finds entries by a path that is given as text: the subjects of rules, and the settings of directives. */
import { Definition, type Slot } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { parseKeyPath } from "../../resolve/key-path.js";
import { findBinding } from "../../resolve/meanings.js";
import { findName, keysOf, namesIn, NO_WAITING } from "../../resolve/names.js";
import { siteBelow } from "../../resolve/sites.js";
import type { Span } from "../../source/source.js";
import { didYouMean, nearest } from "../../source/suggest.js";
import { valueOf } from "../blocks/entries.js";
import { scopeOf } from "../blocks/progress.js";
import { settled } from "../blocks/settle.js";
import { variableBehind } from "../environment/variables.js";
import { throwBlockFaults } from "../errors/missing.js";
import type { Found, Settings } from "../host/operator.js";
import { type Step, waitFor } from "../run/task.js";
import { isDict } from "../values/value.js";
import { ambiguityFault, findEntry } from "./lookup.js";
import { follow, type Referent, valueAt } from "./referents.js";
import type { Scope } from "./scope.js";

export function* findByPath(path: string, from: Scope, span: Span): Step<Found | undefined> {
  const scope = from.seeingItself();
  const [name = "", ...keys] = parseKeyPath(path) ?? [];
  const wanted = { name, sigil: "", key: keys[0] } as const;
  let start: Referent | undefined = findBinding(scope, wanted);
  if (start === undefined) {
    const entry = yield* waitFor(findEntry(scope, wanted, true));
    if (entry && !(entry instanceof Definition)) throw ambiguityFault(scope, entry, span);
    if (!entry) throwBlockFaults(scope);
    start = entry;
  }
  return start === undefined ? undefined : yield* found(start, keys, path, scope, span);
}

/** Starts from the outermost key, since a later layer may have replaced any block on the way. */
export function* findOwnSubject(rule: Definition, from: Scope): Step<Found | undefined> {
  const keys: string[] = [];
  let slot: Slot = rule.slot;
  for (; slot.block.owner; slot = slot.block.owner) keys.unshift(slot.key);
  const subject = slot.last && (yield* found(slot.last, keys, rule.path, from.seeingItself(), rule.node));
  if (!subject) throwBlockFaults(from);
  return subject;
}

function* found(
  start: Referent,
  keys: readonly string[],
  path: string,
  scope: Scope,
  span: Span,
): Step<Found | undefined> {
  const { referent, count, entry } = yield* follow(start, keys, scope);
  if (count < keys.length) return undefined;
  const value = yield* waitFor(valueAt(referent, scope));
  const isEntry = referent instanceof Definition;
  const fromEnv =
    isEntry && (yield* waitFor(variableBehind(referent.node.value, scopeOf(referent, scope.activation)))) !== undefined;
  const site = entry ? siteBelow(entry, []) : scope.unit.site(span);
  return { value, path: isEntry ? referent.path : path, site, fromEnv };
}

export function suggestPath(path: string, { block }: Scope): string | undefined {
  const [name = "", ...keys] = path.split(".");
  let entry = findName(block, { name, sigil: "", key: keys[0] }, NO_WAITING);
  if (!entry) {
    const meant = nearest(name, namesIn(block));
    return meant && `Did you mean \`${[meant, ...keys].join(".")}\`?`;
  }
  for (const key of keys) {
    if (!(entry instanceof Definition) || !entry.isBlock) break;
    const body = bodyOf(entry);
    if (!body.keys.get(key)?.last) return didYouMean(key, keysOf(body), `${entry.path}.`);
    entry = body.keys.get(key)?.last;
  }
  return undefined;
}

/** A file that is imported as a value has its own settings, or else those of the main document. */
export function* findSettings(scope: Scope, directive: string, name: string | undefined): Step<Settings | undefined> {
  for (const tree of [scope.block.tree, scope.host.trees.main]) {
    if (!tree) continue;
    yield* settled(tree.root, scope.activation);
    const [home, key] = name === undefined ? [tree.root, `#${directive}`] : [tree.named, `#${directive} ${name}`];
    const entry = home.keys.get(key)?.last;
    if (!entry && scope.activation.deciding) (home.missed ??= new Set()).add(key);
    const values = entry && (yield* waitFor(valueOf(entry, scope.activation)));
    if (entry && isDict(values)) return { values, siteOf: (...keys) => siteBelow(entry, keys) };
  }
  return undefined;
}
