/**
 * Finds the values that are not marked as secret but would reveal one: everything that flowed into a `@secret(…)` or a
 * `secret` key.
 */
import { ExternalRead, type Read } from "../../evaluate/trace/timeline.js";
import { CONCEALING, decisionOf, type Trace } from "../../evaluate/trace/trace.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import { isDict, isList, unwrap, type Value } from "../../evaluate/values/value.js";
import { type Block, Definition, type Item, type Slot } from "../../resolve/block.js";
import { holdsSecrets } from "../../resolve/types.js";
import { secretKeysOf, secretsIn, typesOfSlot } from "./declared-secrets.js";
import { knownValue } from "./known.js";

/** A shorter secret is not searched for inside other text, where it would match by chance. */
const SHORTEST_SOUGHT = 4;
const MOST_SOUGHT = 1000;

export class SecretTaint {
  private readonly parts = new Set<Item | ExternalRead>();
  private readonly variables = new Set<string>();

  /** The strings among the tainted values. Other entries may have copied them. */
  private readonly texts = new Set<string>();
  private readonly sought: string[];

  /** The values that types make secret, from every layer. */
  private readonly declared = new Set<Value>();

  constructor(trace: Trace, root: Block) {
    this.findDeclared(trace, root);
    for (const [item, reads] of trace.reads) this.findConcealed(item, reads);
    // Iterating a set also visits what is added meanwhile, so this follows a chain of any length without recursion.
    for (const part of this.parts) {
      for (const read of (part instanceof ExternalRead ? part.reads : trace.reads.get(part)) ?? [])
        this.parts.add(read);
      if (part instanceof ExternalRead) for (const name of part.variables) this.variables.add(name);
      const isCopy = part instanceof Definition && part.role === "copy" && !isSecretKey(part.slot);
      const spread = isCopy ? decisionOf(part) : undefined;
      if (spread) this.parts.add(spread.item);
    }
    const values = new Set<Value | undefined>(this.declared);
    for (const part of this.parts) {
      if (part instanceof ExternalRead) values.add(part.value);
      else if (part instanceof Definition) values.add(knownValue(part));
    }
    for (const value of values) {
      if (typeof value === "string" && value.length >= SHORTEST_SOUGHT) this.texts.add(value);
      else if (isList(value) || isDict(value)) for (const item of value.values()) values.add(item);
    }
    this.sought = [...this.texts].slice(0, MOST_SOUGHT);
  }

  isIn(value: Value): boolean {
    if (typeof value !== "string") return this.declared.has(value);
    return this.declared.has(value) || this.texts.has(value) || this.sought.some((part) => value.includes(part));
  }

  /** The keys inside an entry's value that its types make secret. */
  keysIn(item: Item): ReadonlySet<string> {
    return secretKeysOf(item instanceof Definition ? typesOfSlot(item.slot) : []);
  }

  has(part: Item | ExternalRead): boolean {
    if (part instanceof ExternalRead)
      return this.parts.has(part) || [...part.variables].some((name) => this.variables.has(name));
    if (this.parts.has(part) || (part instanceof Definition && isSecretKey(part.slot))) return true;
    const last = part instanceof Definition ? part.slot.last : undefined;
    // What a secret replaced is likely to be an older secret.
    if (last && last !== part && (this.parts.has(last) || (!last.isBlock && this.holdsUndeclared(last)))) {
      return true;
    }
    const outer = part.block.owner?.last;
    return outer !== undefined && this.has(outer);
  }

  /**
   * True if the entry's value holds a secret outside the `secret` fields of its type. Those fields are hidden one by
   * one.
   */
  private holdsUndeclared(entry: Definition): boolean {
    const isUndeclared = (value: Value): boolean =>
      holdsSecret(value) &&
      (isList(value) || isDict(value) ? [...value.values()].some(isUndeclared) : !this.declared.has(unwrap(value)));
    const value = knownValue(entry) ?? null;
    return this.keysIn(entry).size > 0 ? isUndeclared(value) : holdsSecret(value);
  }

  private findDeclared(trace: Trace, root: Block): void {
    const slots = new Set(slotsOf(root));
    for (const [item, reads] of trace.reads) {
      for (const each of [item, ...reads]) if (each instanceof Definition) slots.add(each.slot);
    }
    for (const slot of slots) {
      if (slot.body) for (const inner of slotsOf(slot.body)) slots.add(inner);
      const types = typesOfSlot(slot);
      const isSecret = types.some(holdsSecrets);
      if (!isSecret && secretKeysOf(types).size === 0) continue;
      for (const definition of definitionsOf(slot)) {
        if (isSecret) this.parts.add(definition);
        for (const value of secretsIn(knownValue(definition) ?? null, types)) this.declared.add(value);
      }
    }
    for (const value of this.declared) {
      if (isList(value) || isDict(value)) for (const item of value.values()) this.declared.add(unwrap(item));
    }
    for (const value of [null, true, false, ""]) this.declared.delete(value);
    if (this.declared.size === 0) return;
    // An entry with the same value as a declared secret is its source or a copy, so it is tainted too.
    for (const { last } of slots)
      if (last && !last.isBlock && this.declared.has(knownValue(last) ?? null)) this.parts.add(last);
  }

  private findConcealed(item: Item, reads: ReadonlySet<Read>): void {
    const pending = [...reads];
    for (const read of pending) {
      if (!(read instanceof ExternalRead)) continue;
      for (const inner of read.reads) pending.push(inner);
      if (!CONCEALING.has(read.operator?.name ?? "")) continue;
      this.parts.add(read);
      // In a function, the argument may be a local that holds anything the entry or those around it have read. All of
      // them are tainted.
      const isOnlyNamed = read.operator?.readsEnv && !read.scope.unit.source.slice(read.span).includes(",");
      if (!read.scope.frame || isOnlyNamed) continue;
      this.parts.add(item);
      for (let outer = item.origin.parent; outer && !item.block.isInDocument; outer = outer.origin.parent) {
        this.parts.add(outer);
        if (outer.block.isInDocument) break;
      }
    }
  }
}

function isSecretKey(slot: Slot): boolean {
  return typesOfSlot(slot).some(holdsSecrets);
}

function slotsOf({ keys, variables }: Block): Slot[] {
  return [...keys.values(), ...(variables?.values() ?? [])];
}

/** Every definition of the key, including those that were overridden or deleted. */
function definitionsOf({ last, deletions = [] }: Slot): Set<Definition> {
  const all = new Set(last ? [last, ...deletions] : deletions);
  for (const { previous } of all) if (previous) all.add(previous);
  return all;
}
