/** Looks for names and keys in the document, waiting for the blocks on the way to be settled. */
import { Block, Definition, Item } from "../../resolve/block.js";
import { type Ambiguity, findBindingNamed, findEntryNamed, type Named } from "../../resolve/meanings.js";
import { findInBodies, findKey, findName, type Searcher, type Wanted } from "../../resolve/names.js";
import type { Unit } from "../../resolve/unit.js";
import type { Fault } from "../../source/fault.js";
import type { Span } from "../../source/source.js";
import type { Entry } from "../../syntax/ast.js";
import { isSettled, isWorthWaitingFor, settled } from "../blocks/settle.js";
import type { Activation } from "../run/run.js";
import { andThen, type Eventual, Pending, start } from "../run/task.js";
import type { Dict, Value } from "../values/value.js";
import type { Scope } from "./scope.js";

type Find<T> = (from: Block, wanted: Wanted, searcher: Searcher) => T | Block;

/** One search. When it meets a block whose keys are not decided, it waits for them and starts again. */
class NameSearch implements Searcher {
  readonly unit: Unit;
  private readonly activation: Activation;
  private waited: Set<Block> | undefined;
  /** It has looked into a block whose keys may still change. */
  metUnsettled = false;

  /** @param binds the answer is used, so a branch that later adds a name which was not found is an error */
  constructor(
    scope: Scope,
    readonly item: Item | undefined,
    private readonly binds: boolean,
  ) {
    this.unit = scope.unit;
    this.activation = scope.activation;
  }

  waitsFor(block: Block): boolean {
    if (isSettled(block)) return false;
    this.metUnsettled = true;
    return isWorthWaitingFor(block, this.activation) && !this.waited?.has(block);
  }

  misses(block: Block, name: string, variable: boolean): void {
    if (this.binds && (this.activation.deciding ?? this.waited?.has(block)))
      recordMiss(this.activation, block, variable ? `$${name}` : name);
  }

  run<T>(find: Find<T>, from: Block, wanted: Wanted): Eventual<T> {
    for (;;) {
      const found = find(from, wanted, this);
      if (!(found instanceof Block)) return found;
      (this.waited ??= new Set()).add(found);
      const settling = start(settled(found, this.activation));
      if (settling instanceof Pending) return this.again(settling, find, from, wanted);
    }
  }

  private again<T>(settling: Pending<void>, find: Find<T>, from: Block, wanted: Wanted): Pending<T> {
    return settling.andThen(() => this.run(find, from, wanted));
  }
}

const NO_NAME: Wanted = { name: "", sigil: "" };

/** Runs a search of `resolve/`, which gives a block when it has to wait for it. */
export function search<T>(scope: Scope, find: (searcher: Searcher) => T | Block): Eventual<T> {
  return new NameSearch(scope, scope.item, false).run((_, __, searcher) => find(searcher), scope.fullBlock, NO_NAME);
}

/** A condition may test for a key that its branch then adds. An entry may not, since it must see final values. */
function recordMiss({ member }: Activation, block: Block, name: string): void {
  const isForEntry = member instanceof Item ? member instanceof Definition : member !== undefined;
  if (isForEntry) (block.missed ??= new Set()).add(name);
}

export function findEntry(scope: Scope, wanted: Wanted, binds = false): Eventual<Definition | Ambiguity | undefined> {
  return new NameSearch(scope, scope.item, binds).run(findName, scope.block, wanted);
}

/** @param descends further keys follow */
export function findInBlock(
  scope: Scope,
  body: Block,
  key: string,
  descends: boolean,
): Eventual<Definition | undefined> {
  const settling = isWorthWaitingFor(body, scope.activation) && body.pending.length > 0;
  if (!settling) return findInSettled(scope, body, key, descends);
  return andThen(start(settled(body, scope.activation)), findInSettled.bind(undefined, scope, body, key, descends));
}

function findInSettled(scope: Scope, body: Block, key: string, descends: boolean): Definition | undefined {
  if (body.owner?.read === "no" && body.owner.body === body) body.owner.read = "keys";
  // An entry must not find itself. `scope.item` would expand a compact block, so it is read only if that could happen.
  const found = findKey(body, key, mayBeAround(body, scope) ? scope.item : scope.fullItem, descends);
  if (!found && scope.activation.deciding) recordMiss(scope.activation, body, key);
  return found;
}

/** False if the block is surely not the expansion of a compact block around the scope. */
function mayBeAround(block: Block, { compact, fullItem }: Scope): boolean {
  if (!compact) return false;
  let outer = block;
  for (; outer.owner; outer = outer.owner.block) if (outer.owner.last === fullItem) return true;
  return outer !== block.tree.root;
}

/** What a caller of `findMeaning` can use in place of an entry that has its value. */
export const enum Use {
  /** Only the entry itself. */
  Entry,
  /** Its value, as if it were a local. */
  Value,
  /** Its value, unless it is a block, whose entries decide what a call of a method means. */
  Call,
}

/** The local, the name of the context or the entry. */
export function findMeaning(scope: Scope, wanted: Wanted, binds = false, use = Use.Entry): Eventual<Meaning> {
  return new NameSite(wanted, binds, use).find(scope);
}

export type Meaning = Named<Value> | undefined;

/** A name at one place in the code. A function finds the same entry at every call, so the last search is remembered. */
export class NameSite {
  private entry: Meaning;
  /** Where that search started, and how many members the document had. */
  private block: Block | undefined;
  private item: Item | undefined;
  private unit: Unit | undefined;
  private itemCount = 0;

  /** @param binds the answer is used, so a branch that later adds a name which was not found is an error */
  constructor(
    readonly wanted: Wanted,
    private readonly binds: boolean,
    private readonly use: Use,
  ) {}

  find(scope: Scope): Eventual<Meaning> {
    const { wanted, binds } = this;
    const binding = findBindingNamed<Value>(scope, wanted);
    if (binding) return binding;
    const near = scope.compact && findInCompact(scope, wanted, this.use);
    if (near === UNSURE) return new NameSearch(scope, scope.item, binds).run(findEntryNamed, scope.block, wanted);
    return near === undefined ? this.findOutside(scope) : { kind: "local", binding: near };
  }

  private findOutside(scope: Scope): Eventual<Meaning> {
    const { fullBlock, fullItem, unit } = scope;
    const { tree } = fullBlock;
    const isKnown = this.block === fullBlock && this.item === fullItem && this.unit === unit;
    if (isKnown && this.itemCount === tree.itemCount && !scope.activation.deciding) return this.entry;
    const search = new NameSearch(scope, fullItem, this.binds);
    const entry = search.run(findEntryNamed, fullBlock, this.wanted);
    if (entry instanceof Pending || search.metUnsettled) return entry;
    this.block = fullBlock;
    this.item = fullItem;
    this.unit = unit;
    this.itemCount = tree.itemCount;
    return (this.entry = entry);
  }
}

/** Searches from the nearest block that is not compact. */
export function searchOutside<T>(scope: Scope, find: Find<T>, wanted: Wanted): Eventual<T> {
  return new NameSearch(scope, scope.fullItem, false).run(find, scope.fullBlock, wanted);
}

/** A compact block has the name, but only `findInBodies` can tell what it means. */
export const UNSURE = Symbol("unsure");

/**
 * Looks for a name in the compact blocks around the scope, and gives undefined if none has it. `findInBodies` holds the
 * rules for choosing among entries of one name, so this answers only in the two cases that need no choice:
 * - The nearest entry of that name is all that is asked for, or is a block with the key that is asked for.
 * - No other entry in reach has that name.
 */
export function findInCompact(scope: Scope, wanted: Wanted, use: Use): Value | typeof UNSURE | undefined {
  const { name, sigil, key } = wanted;
  let only: Value | undefined;
  let isInEntry = true;
  for (let at = scope; at.compact; at = at.compact.outer) {
    isInEntry &&= at.index >= 0;
    const index = at.compact.indexOf(name);
    // In `db { host: @db.host }` and `db { host: @host }`, a search of the outer blocks would lead back to `host` itself.
    const owner = isInEntry && !at.compact.outer.compact ? scope.fullItem : undefined;
    if (owner instanceof Definition && owner.isBlock && (index === at.index || owner.slot.key === name)) return UNSURE;
    if (index < 0) continue;
    const isBlock = (at.compact.entries[index] as Entry).value.kind === "Object";
    if (isInEntry && index === at.index && (!isBlock || key === undefined)) continue;
    const value = use === Use.Entry || (use === Use.Call && isBlock) ? undefined : at.compact.valueAt(index);
    if (value === undefined || only !== undefined) return UNSURE;
    if (sigil !== "$" && (key === undefined || (isBlock && (value as Dict).has(key)))) return value;
    only = value;
  }
  if (only === undefined) return undefined;
  if (scope.activation.deciding) return UNSURE;
  return findInBodies(scope.fullBlock, wanted, new NameSearch(scope, scope.fullItem, false)) ? UNSURE : only;
}

export function isInScope(scope: Scope, wanted: Wanted): Eventual<boolean> {
  return andThen(findMeaning(scope, wanted, false, Use.Value), (named) => named !== undefined);
}

export function ambiguityFault(scope: Scope, [first, second]: Ambiguity, span: Span): Fault {
  return scope.fail("unknown-name", `More than one section has \`${first.slot.key}\``, span, {
    hint: `Name the one that you mean: \`@${first.path}\` or \`@${second.path}\`.`.replaceAll(".$", "."),
    related: [first, second].map((entry) => ({ ...entry.keySite, message: `\`${entry.path}\`` })),
  });
}
