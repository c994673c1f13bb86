/** `near-miss`: a new key in a later layer, where a key of an earlier layer was probably meant. */
import { type Diagnostic, warning } from "../source/diagnostic.js";
import type { Site } from "../source/source.js";
import { type Block, compare, Definition, type Item, type Origin, type Slot } from "./block.js";
import { namesUsedIn } from "./mentions.js";
import { plainly, Spellings } from "./misspellings.js";
import { isFromSpread, isListOrObject, literalKind, type Outline, outlineOf } from "./outline.js";

/** A key that exists. `first` and `last` are its own definitions, or those of the entry whose value holds it. */
interface Existing {
  readonly path: string;
  readonly site: Site;
  readonly first: Definition;
  readonly last: Definition;
  outline(): Outline;
}

const LEVELS_SEARCHED = 3;
const LAYERS_SEARCHED = 16;
/** Nearly any block may have these keys, so one that is also found further in is no sign of a mistake. */
const EVERYWHERE = new Set(
  "annotations description enabled env environment id kind labels name tags title type version".split(" "),
);
/** An inner block often has its own, beside that of the block around it. */
const OFTEN_NESTED = new Set(
  `address args auth command config database domain file format host hostname image ingress interval key level metrics mode namespace options
  password path persistence port prefix protocol region replicas resources retries secret service size ssl timeout tls token ttl url user username
  value`.split(/\s+/),
);

/** The search for the keys that were meant in one block. Its indexes are built when the first new key needs them. */
export class NearMisses {
  private spellings: Spellings | undefined;
  private inner: Map<string, Existing[]> | undefined;
  /** For each layer, how many more keys it adds than it changes. */
  private balances: Map<Origin | Item, number> | undefined;

  /** @param slots the block's keys, and its variables under `$name` */
  constructor(
    private readonly block: Block,
    private readonly slots: ReadonlyMap<string, Pick<Slot, "first" | "last">>,
  ) {}

  /** @param added the first definition of its key */
  of(added: Definition): Diagnostic | undefined {
    const name = `${added.slot.variable ? "$" : ""}${added.slot.key}`;
    const meant = this.misspelt(added, name) ?? (added.slot.variable ? undefined : this.misplaced(added, name));
    const { path, keySite, origin } = added;
    if (!meant) return undefined;
    const isDotted = name.includes(".") && meant.path === path;
    const message = isDotted
      ? `"${name}" is one new key with a dot in it, so \`${path}\` stays as it is`
      : `\`${path}\` is a new key, so \`${meant.path}\` stays as it is`;
    const fix = isDotted
      ? `To change it, ${origin.unit.file.data ? "nest the keys" : "leave out the quotes"}.`
      : `Did you mean \`${meant.path}\`?`;
    const hasComments = origin.unit.file.identity !== "values" && !/\.json$/i.test(origin.unit.source.name);
    const keep = hasComments ? "add the comment `# tusk-ignore near-miss`" : "define it in the earlier layer too";
    return warning("near-miss", message, keySite, {
      path,
      hint: `${fix} If a new key is meant, ${keep}.`,
      related: [{ ...meant.site, message: "the key that exists" }],
    });
  }

  private misspelt(added: Definition, name: string): Existing | undefined {
    this.spellings ??= new Spellings([...this.slots.keys()]);
    const { key, variable } = added.slot;
    const alike = this.spellings.meantBy(name).filter((other) => other.startsWith("$") === variable);
    const meant = alike.map((other) => this.own(other)).find((other) => other && this.isMissed(other, added));
    if (meant) return isUsed(key, added) || isUsed(key, meant.first) ? undefined : meant;
    // `region: "eu"` leaves `$region` as it is.
    const twin = variable || !literalKind(added) || isUsed(key, added) ? undefined : this.own(`$${key}`);
    return twin && twin.first.origin.unit !== added.origin.unit && this.isMissed(twin, added) ? twin : undefined;
  }

  private misplaced(added: Definition, key: string): Existing | undefined {
    if (key.includes(".")) return this.dotted(added, key);
    if (EVERYWHERE.has(key)) return undefined;
    const meant = this.furtherIn(added, key) ?? this.furtherOut(added, key) ?? this.wrapped(added);
    if (!meant || isUsed(key, added)) return undefined;
    return meant.last.role !== "copy" && namesUsedIn(meant.last.node.value).has(key) ? undefined : meant;
  }

  private dotted(added: Definition, key: string): Existing | undefined {
    const [head = "", ...rest] = key.split(".");
    const start = this.own(head);
    if (!start || compare(start.first, added) > 0) return undefined;
    let outline: Outline | undefined = start.outline();
    for (const each of rest) {
      if (outline?.kind === "list" ? /^\d+$/.test(each) : outline?.kind === "unknown") break;
      outline = outline?.keys?.get(each)?.outline();
    }
    return outline && { ...start, path: added.path };
  }

  /**
   * Finds the key in a nested block. If several have it, it is a common word of this document, and none is suggested.
   */
  private furtherIn(added: Definition, key: string): Existing | undefined {
    if (!this.inner) {
      this.inner = new Map();
      for (const slot of this.block.keys.values()) this.indexBelow(slot, 1);
    }
    const [only, other] = this.inner.get(plainly(key)) ?? [];
    if (!only || other || !this.isMissed(only, added)) return undefined;
    return OFTEN_NESTED.has(key) && this.mostlyAdds(added) ? undefined : only;
  }

  /**
   * True if the layer adds more keys than it changes. A file that imports `db.tsk` and has many settings of its own may
   * well mean to have its own `port`.
   */
  private mostlyAdds(added: Definition): boolean {
    if (!this.balances) {
      this.balances = new Map();
      for (const { first, last = first } of this.slots.values()) {
        if (first.slot.variable || OFTEN_NESTED.has(first.slot.key)) continue;
        const [adder, changer] = [layerOf(first), layerOf(last)];
        this.balances.set(adder, (this.balances.get(adder) ?? 0) + 1);
        if (changer !== adder) this.balances.set(changer, (this.balances.get(changer) ?? 0) - 1);
      }
    }
    return (this.balances.get(layerOf(added)) ?? 0) > 0;
  }

  private furtherOut(added: Definition, key: string): Existing | undefined {
    const { owner } = this.block;
    if (owner?.key === key && added.isBlock) return this.holdsOnlyOwnKeys(added) ? existing(owner) : undefined;
    // What a template lacks is added to it freely, whatever the document around it holds.
    if (OFTEN_NESTED.has(key) || !owner?.last?.previous?.isBlock) return undefined;
    for (let around: Slot | undefined = owner; around; around = around.block.owner) {
      const outer = existing(around.block.keys.get(key));
      if (outer) return this.isMissed(outer, added, around.block) ? outer : undefined;
    }
    return undefined;
  }

  /** Finds a new block whose keys all exist already, one level further out. */
  private wrapped(added: Definition): Existing | undefined {
    const keys = added.isBlock ? outlineOf(added.slot.last ?? added).keys : undefined;
    let meant: Existing | undefined;
    for (const [key, field] of keys ?? []) {
      const own = EVERYWHERE.has(key) || OFTEN_NESTED.has(key) ? undefined : this.own(key);
      // A template's keys are often reused further in, as `cpu` is in `limits { cpu: 1 }`.
      if (!own || own.first.origin.unit.template) return undefined;
      if (!this.isMissed(own, added, this.block, field.outline())) return undefined;
      meant ??= own;
    }
    return meant;
  }

  private holdsOnlyOwnKeys(added: Definition): boolean {
    const keys = [...(outlineOf(added).keys?.keys() ?? [])];
    return keys.length > 0 && keys.every((key) => this.slots.has(key));
  }

  private own(name: string): Existing | undefined {
    return existing(this.slots.get(name));
  }

  private indexBelow(slot: Slot, level: number): void {
    const holder = slot.key.startsWith("#") ? undefined : existing(slot);
    if (!holder) return;
    if (!slot.body) return this.indexOutline(holder, level);
    for (const inner of slot.body.keys.values()) {
      this.note(inner.key, existing(inner));
      if (level < LEVELS_SEARCHED) this.indexBelow(inner, level + 1);
    }
  }

  /** Only what is written in place counts, so that a value which many keys refer to is not walked for each. */
  private indexOutline(holder: Existing, level: number): void {
    if (level === 1 && !holder.last.isBlock && holder.last.role !== "copy") return;
    for (const [key, field] of holder.outline().keys ?? []) {
      const site = field.written?.site ?? holder.site;
      const inner = { ...holder, path: `${holder.path}.${key}`, site, outline: () => field.outline() };
      this.note(key, inner);
      const isInPlace = !field.written || field.written.value.kind === "Object";
      if (level < LEVELS_SEARCHED && isInPlace) this.indexOutline(inner, level + 1);
    }
  }

  private note(key: string, place: Existing | undefined): void {
    const places = this.inner?.get(plainly(key)) ?? [];
    if (place && places.length < 2) this.inner?.set(plainly(key), [...places, place]);
  }

  /** True if `key` comes from an earlier layer, the layer of `added` leaves it alone, and the value would suit it. */
  private isMissed(key: Existing, added: Definition, common = this.block, value = outlineOf(added)): boolean {
    const layer = layerOf(added, common);
    const { unit } = added.origin;
    const { first } = key;
    if (compare(first, added) > 0 || layerOf(first, common) === layer || areAlternatives(first, added)) return false;
    let each: Definition | undefined = key.last;
    for (let count = 0; each && count < LAYERS_SEARCHED; count++, each = each.previous) {
      if (isFromSpread(each)) continue;
      if (layerOf(each, common) === layer || (each.origin.unit === unit && first.origin.unit !== unit)) return false;
    }
    const old = key.outline();
    const isOpen = [old, value].some(({ kind }) => kind === "unknown" || kind === "null");
    return isOpen || old.kind === value.kind || (!isListOrObject(old) && !isListOrObject(value));
  }
}

/**
 * Gives an object that identifies the item's layer within `block`, for comparing with `===`. Here each file, repeat of
 * a block, branch and spread counts as a layer. Dotted keys belong to the body that they are written in.
 */
export function layerOf(item: Item, block = item.block): Origin | Item {
  let at = item;
  while (at.block !== block && at.origin.parent) at = at.origin.parent;
  if (at instanceof Definition && isFromSpread(at)) return at;
  for (let outer = at.origin.parent; outer instanceof Definition; outer = at.origin.parent) {
    if (outer.node.value.kind !== "Object" || outer.node.value.style !== "dotted") break;
    at = outer;
  }
  return at.origin;
}

/** True for items in two different branches of a file. The checker gathers both, though a load may take only one. */
export function areAlternatives({ origin: a, block }: Item, { origin: b }: Item): boolean {
  return block.tree.resolver.isStatic === true && a !== b && a.inBranch && b.inBranch && a.unit === b.unit;
}

function existing(slot: Pick<Slot, "first" | "last"> | undefined): Existing | undefined {
  if (!slot?.last) return undefined;
  const { first, last } = slot;
  return { path: last.path, site: first.keySite, first, last, outline: () => outlineOf(last) };
}

/** A key that its file refers to is there on purpose. */
function isUsed(key: string, { origin }: Definition): boolean {
  const { data, members } = origin.unit.file;
  return !data && namesUsedIn(members).has(key);
}
