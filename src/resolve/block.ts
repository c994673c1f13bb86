/**
 * The merged document. A block is a body with its members from every layer; a slot is one key of a block, with its
 * definitions in order. Nothing here is evaluated: whoever evaluates keeps its progress in `state`.
 */
import type { Diagnostic } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import type { Site } from "../source/source.js";
import type { DeclaredType, Directive, Entry, Member } from "../syntax/ast.js";
import type { Files } from "./files.js";
import type { StartupRole } from "./startup-roles.js";
import type { AppliedTemplate, Unit } from "./unit.js";

/** What resolution needs from its host. */
export interface Resolver {
  readonly files: Files;
  /** Nothing is evaluated, so an object inside an expression is gathered only once. */
  readonly isStatic?: boolean;
  /** True for the name of an operator that is a validation rule. */
  isRule(name: string): boolean;
  /** True for a name that the host gives every expression. */
  readonly isContext?: (name: string) => boolean;
  warn(diagnostic: Diagnostic): void;
}

const COMPARISONS_FOR_HINTS = 200_000;
const ALWAYS_COMPARED = 16;

/**
 * Maps a key to the top-level blocks that have it, also inside a branch. Most loads never ask, so it is built on first
 * use.
 */
class SectionIndex {
  /** Top-level blocks whose keys may not have been added. `sectionsByKey` in names.ts adds them. */
  readonly unlisted: Slot[] = [];
  private readonly byKey = new Map<string, Slot[]>();
  private readonly waiting = { sections: [] as Slot[], keys: [] as string[] };

  /** A section may be listed twice for one key. */
  get listed(): ReadonlyMap<string, readonly Slot[]> {
    const { sections, keys } = this.waiting;
    if (keys.length === 0) return this.byKey;
    keys.forEach((key, at) => this.add(sections[at] as Slot, key));
    keys.length = sections.length = 0;
    return this.byKey;
  }

  add(section: Slot, key: string): void {
    const sections = this.byKey.get(key);
    if (!sections) this.byKey.set(key, [section]);
    else if (sections[sections.length - 1] !== section) sections.push(section);
  }

  addLater(section: Slot, key: string): void {
    this.waiting.sections.push(section);
    this.waiting.keys.push(key);
  }
}

/**
 * The root block of a document, with its directives, tests and errors. A file that is imported as a value has its own
 * tree.
 */
export class Tree {
  /** The members among a directive's settings that start-up may have to skip. See `startup-roles.ts`. */
  readonly startupRoles = new Map<object, StartupRole>();
  readonly root: Block = new Block(this, undefined, undefined);
  /** Holds the settings of `#database main { … }` under the key `#database main`. */
  readonly named: Block = new Block(this, this.root, undefined);
  readonly directives: Item<Directive>[] = [];
  /** They stand apart from the directives, since only `tusk test` runs them. */
  readonly tests: Item<Directive>[] = [];
  /** The `faults` of every block that keys lead to from the root. */
  readonly faults: Fault[] = [];
  /** The `keyFaults` of those blocks. */
  readonly keyFaults: Fault[] = [];
  readonly sections = new SectionIndex();
  /** The names that an `@extend` mentions, in any of its files. */
  readonly extended = new Set<string>();
  /** Called when a block may have gained keys. */
  onGathered: ((block: Block) => void) | undefined;
  /** Called when a block has taken a template's members. `order` is the position right after them. */
  onExtended: ((block: Block, template: Slot, order: readonly number[]) => void) | undefined;
  itemCount = 0;
  private comparisonsLeft = COMPARISONS_FOR_HINTS;

  constructor(readonly resolver: Resolver) {}

  /** The names to compare a mistyped one with. After thousands of mistakes, only the first few. */
  *candidates(names: Iterable<string>): Iterable<string> {
    let count = 0;
    for (const name of names) {
      if (++count > ALWAYS_COMPARED && --this.comparisonsLeft < 0) return;
      yield name;
    }
  }
}

export class Block {
  readonly keys = new Map<string, Slot>();
  variables: Map<string, Slot> | undefined;
  /** Definitions, rules, effects and loops. */
  readonly items: Item[] = [];
  /** True if `items` is out of source order, as it is after a branch has added its members. */
  isShuffled = false;
  /** Members that must be evaluated before the keys are known: branches, spreads, computed keys, imports and their like. */
  readonly pending: Item[] = [];
  /** How many of `pending` have been started. */
  decided = 0;
  /** How many of the pending members that have not been started are an `@extend`. */
  extensions = 0;
  /** Its record types. A block that has one may hold only the fields of its types. */
  types: Map<DeclaredType, unknown> | undefined;
  /** The `*: T` field of one of its record types, which allows other keys. */
  rest: Definition | undefined;
  /** The errors of members that might have added keys, such as a failed import. */
  readonly faults: Fault[] = [];
  /** The errors about single keys, such as an unknown field or an `override` of nothing. They leave no key missing. */
  keyFaults: Fault[] | undefined;
  /** The identities of the files whose members it has, so that none is added twice. */
  joined: Set<string> | undefined;
  /**
   * The names (`$name` for variables) that an entry did not find here while keys were being decided. No branch may add
   * them.
   */
  missed: Set<string> | undefined;
  state: unknown;

  /** @param owner undefined for a root, and for an object inside an expression */
  constructor(
    readonly tree: Tree,
    readonly parent: Block | undefined,
    readonly owner: Slot | undefined,
  ) {}

  slot(key: string, variable: boolean): Slot | undefined {
    return variable ? this.variables?.get(key) : this.keys.get(key);
  }

  /** True if keys alone lead here from the root. */
  get isInDocument(): boolean {
    return this.owner ? this.owner.block.isInDocument : this === this.tree.root;
  }

  fail(fault: Fault): void {
    this.faults.push(fault);
    if (this.isInDocument) this.tree.faults.push(fault);
  }

  report(fault: Fault): void {
    (this.keyFaults ??= []).push(fault);
    if (this.isInDocument) this.tree.keyFaults.push(fault);
  }

  get problems(): readonly Fault[] {
    return this.keyFaults ? [...this.faults, ...this.keyFaults] : this.faults;
  }

  /**
   * Call it before reporting a missing key. If a member that might have added the key has failed, this throws that
   * error instead.
   */
  throwIfFailed(): void {
    Fault.throwAny(this.faults.slice(0, 1));
  }

  orderedItems(): readonly Item[] {
    if (this.isShuffled) sortInPlace(this.items, compare);
    return this.items;
  }

  /** The plain keys, each at the place where it was first written. */
  orderedSlots(): Iterable<Slot> {
    if (!this.isShuffled) return this.keys.values();
    return sortInPlace([...this.keys.values()], byFirstDefinition);
  }
}

function byFirstDefinition(a: Slot, b: Slot): number {
  return compare(a.first, b.first);
}

/** Most blocks have a few members, for which `sort` takes longer to set up than to run. */
function sortInPlace<T>(list: T[], order: (a: T, b: T) => number): T[] {
  if (list.length > 16) return list.sort(order);
  for (let next = 1; next < list.length; next++) {
    const moved = list[next] as T;
    let at = next;
    for (; at > 0 && order(list[at - 1] as T, moved) > 0; at--) list[at] = list[at - 1] as T;
    list[at] = moved;
  }
  return list;
}

export class Slot {
  /** `define` sets it at once. */
  first!: Definition;
  /** The definition that wins. Undefined while the key has only rules. */
  last: Definition | undefined;
  /** Definitions that declare a type, and rules. They hold for whichever definition wins. */
  constraints: Definition[] | undefined;
  /** Each `delete` of it, in source order. What came before the last one is not among its definitions. */
  deletions: Definition[] | undefined;
  /** The merged body, when `last` is a block. */
  body: Block | undefined;
  /** How much of it has been read. A branch may not change what has been read. */
  read: "no" | "keys" | "whole" = "no";
  /** A definition has asked for the one that it overrides. */
  isExtended = false;

  constructor(
    readonly block: Block,
    readonly key: string,
    readonly variable: boolean,
  ) {}
}

/** What the members of one written body have in common. */
export interface Origin {
  readonly unit: Unit;
  /** The item whose text holds the body, within the same function. */
  readonly parent: Item | undefined;
  /** The body's place in a list, for paths in messages. */
  readonly index?: number | undefined;
  readonly inBranch: boolean;
  readonly inSection: boolean;
  /** 1 directly in the settings of a built-in directive, more below them, and otherwise 0. */
  readonly settingsDepth: number;
  /** The body is that of `override name { … }`, so each of its entries overrides too. */
  readonly overrides?: boolean | undefined;
  /** With a trace: what brought the members into their block. */
  readonly decision?: Decision | undefined;
}

/** The branch, spread, computed key or computed import that brought a member into its block. */
export interface Decision {
  readonly item: Item;
  /** For a branch: the body that was chosen. */
  readonly members: readonly Member[] | undefined;
}

export function originOf(unit: Unit, parent?: Item, index?: number): Origin {
  return {
    unit,
    parent,
    index,
    inBranch: false,
    inSection: false,
    settingsDepth: 0,
    overrides: false,
    decision: undefined,
  };
}

export class Item<Node extends Member = Member> {
  readonly sequence: number;
  state: unknown;

  constructor(
    public node: Node,
    readonly block: Block,
    readonly origin: Origin,
  ) {
    this.sequence = block.tree.itemCount++;
  }

  get site(): Site {
    return this.origin.unit.site(this.node);
  }

  /** The dotted path of the entry that this is, or stands in. */
  get path(): string | undefined {
    const { parent, index } = this.origin;
    return index === undefined ? parent?.path : `${parent?.path ?? ""}[${index}]`;
  }
}

/**
 * The first pending item of a block that inherits members: from the record types of its key, or from the computed
 * object that it amends.
 */
export class Inheritance extends Item<Entry> {
  /** @param definition the last of those that merge into the body */
  constructor(
    readonly definition: Definition,
    body: Block,
  ) {
    super(definition.node, body, definition.origin);
  }

  override get path(): string {
    return this.definition.path;
  }
}

export class Definition extends Item<Entry> {
  /** The definition that it overrides. */
  previous: Definition | undefined;
  /** The merged body that ends with it, when a later definition refers to it. */
  body: Block | undefined;
  /** For a copy: the value that was spread. */
  copied: unknown;
  /** How often its value has been asked for. */
  reads = 0;

  /**
   * @param role an `entry` is the ordinary case, and the others are:
   * - `rule`: a validation rule for its own key, which gives no value;
   * - `copy`: a value from a spread or from computed data;
   * - `request`: a setting that is evaluated for each request, and not by a load;
   * - `settings`: the settings block of a built-in directive;
   * - `field`: a field of a record type that has no default.
   */
  constructor(
    node: Entry,
    readonly slot: Slot,
    origin: Origin,
    readonly role: "entry" | "rule" | "copy" | "request" | "settings" | "field",
  ) {
    super(node, slot.block, origin);
  }

  get isBlock(): boolean {
    return this.node.value.kind === "Object";
  }

  get amends(): Entry["amends"] {
    return this.node.amends ?? (this.origin.overrides && this.role === "entry" ? "override" : undefined);
  }

  /** It is written in the record type of its own block, and not in a default for an outer one. */
  get isField(): boolean {
    const template = templateOf(this.origin.unit);
    return template?.isType === true && template.block === this.block;
  }

  get valueSite(): Site {
    return this.origin.unit.site(this.node.value);
  }

  get keySite(): Site {
    return this.origin.unit.site({ start: this.node.start, end: this.node.keyEnd });
  }

  override get path(): string {
    const key = this.slot.variable && this.node.value.kind !== "Type" ? `$${this.slot.key}` : this.slot.key;
    const outer = super.path;
    return outer === undefined ? key : `${outer}.${key}`;
  }
}

export function templateOf({ template }: Unit): AppliedTemplate<Block> | undefined {
  return template as AppliedTemplate<Block> | undefined;
}

/** Orders items as if every import were replaced by its file, and the layers were joined. */
export function compare(a: Item, b: Item): number {
  const left = a.origin.unit.order;
  const right = b.origin.unit.order;
  // Data keeps the order that its reader gave, which a YAML merge key or a TOML table makes differ from that of the text.
  if (left === right) return (a.origin.unit.file.data ? 0 : a.node.start - b.node.start) || a.sequence - b.sequence;
  for (let level = 0; level <= Math.min(left.length, right.length); level++) {
    const difference = (left[level] ?? a.node.start) - (right[level] ?? b.node.start);
    if (difference !== 0) return difference;
  }
  return a.sequence - b.sequence;
}
