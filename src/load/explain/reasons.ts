/** Turns a trace into a tree of bounded size, in which each entry is spelled out once. */
import type { ExpressionMoment, Moment } from "../../evaluate/course.js";
import { literalValue } from "../../evaluate/literal.js";
import { conceal, derivedFromSecret, holdsSecret } from "../../evaluate/secrets.js";
import { type Change, Contact, type Decision, decisionOf, type Read, type Trace } from "../../evaluate/trace.js";
import { isDict, Secret, isTruthy, type Value } from "../../evaluate/value.js";
import { type Block, compare, Definition, type Item, templateOf } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { siteBelow } from "../../resolve/sites.js";
import { isExtension, isTemplate } from "../../resolve/templates.js";
import type { Site, Span } from "../../source/source.js";
import type { Node } from "../../syntax/ast.js";
import { ANY_KEY, spellType } from "../../syntax/types.js";
import { type Masking, quote, shorten, shownData, spell } from "./display.js";
import type { Reason } from "./explanation.js";
import { finalEntriesOf, knownValue } from "./known.js";
import { historyFrom, isSelection } from "./list-history.js";
import { SourceFinder } from "./sources/index.js";
import { isListOrDict } from "./sources/parts.js";
import { type ValueSource, sourceOfRead } from "./sources/search.js";
import { SecretTaint } from "./taint.js";

const MOST = { depth: 16, siblings: 50, lines: 500, items: 20 };
const KINDS = {
  env: "environment",
  read: "file",
  write: "file",
  net: "network",
  run: "call",
  database: "query",
  cache: "cache",
} as const;

/** A reason is built only when there is room for it. */
type Pending = (depth: number) => Reason;

export class Reasons {
  private readonly taint: SecretTaint | undefined;
  private readonly shown = new Set<Item | Moment>();
  private linesLeft = MOST.lines;

  constructor(
    private readonly trace: Trace,
    root: Block,
    private readonly reveal: boolean,
  ) {
    this.taint = reveal ? undefined : new SecretTaint(trace, root);
  }

  /** The entry's value, with each part that would reveal a secret marked as secret. */
  valueOf(entry: Definition): Value | undefined {
    const value = knownValue(entry);
    if (value === undefined || !this.taint) return value;
    if (this.taint.has(entry)) return derivedFromSecret(value);
    if (!entry.isBlock || !isDict(value)) return value;
    const inner = new Map(finalEntriesOf(entry).map((each) => [each.slot.key, each]));
    const safe = (key: string, item: Value): Value => {
      const each = inner.get(key);
      return (each && this.valueOf(each)) ?? item;
    };
    return new Map([...value].map(([key, item]) => [key, safe(key, item)]));
  }

  data(value: Value, room = MOST.items): unknown {
    return shownData(value, this.reveal, room, this.taint);
  }

  /** @param isBare leaves out the reasons for what its expression read */
  entry(entry: Definition, depth: number, isInBlock = false, isBare = false): Reason {
    const { node, isBlock, role } = entry;
    const value = this.valueOf(entry);
    const reason = this.reason("entry", entry.path, entry.keySite, value);
    if (this.shown.has(entry)) return { ...reason, notes: ["shown above"] };
    reason.notes.push(...(role === "field" ? ["a field that was given no value"] : originNotes(entry)));
    if (value === undefined && entry.state === undefined && entry.reads === 0) reason.notes.push("not evaluated yet");
    const selects = isSelection(entry);
    const sources = isBlock || selects ? [] : this.sourcesOf(entry);
    const comparesSecret = typeof value === "boolean" && this.readsSecret(entry);
    const isOneCall = !isBare && sources.some((source) => source.kind === "contact" && isAt(source.contact, entry));
    if (
      !isBlock &&
      !selects &&
      role !== "copy" &&
      role !== "field" &&
      !isOneCall &&
      node.value.kind !== "Invalid" &&
      literalValue(node.value) === undefined
    ) {
      // An argument may have gone into a field that the entry's type makes secret.
      const givesSecret = node.value.kind === "Path" && (this.taint?.keysIn(entry).size ?? 0) > 0;
      reason.expression = this.quote(entry, node.value, comparesSecret || givesSecret);
    }

    const below = [...this.conditions(entry, isInBlock), ...this.earlier(entry, holdsSecret(value ?? null))];
    if (isBlock) {
      for (const inner of finalEntriesOf(entry)) below.push((at) => this.entry(inner, at, true));
      for (const { last, deletions } of bodyOf(entry).orderedSlots()) {
        const deletion = last ? undefined : deletions?.at(-1);
        if (deletion) below.push((at) => this.deleted(deletion, at, true));
      }
    }
    if (!isBare)
      for (const pending of this.from(sources, value instanceof Secret || comparesSecret)) below.push(pending);
    if (below.length > 0 && depth < MOST.depth && !isBare) this.shown.add(entry);
    return this.fill(reason, below, depth);
  }

  deleted(deletion: Definition, depth: number, isInBlock = false): Reason {
    const reason = this.reason("deleted", deletion.path, deletion.keySite, undefined);
    return this.fill(reason, [...this.conditions(deletion, isInBlock), ...this.earlier(deletion, false)], depth);
  }

  /** The reason for a value in a list that a selection replaced. */
  replaced(old: Value, site: Site, masks: boolean): Reason {
    const value = masks ? conceal(old) : old;
    return this.reason("overridden", shorten(spell(this.data(value))), site, value);
  }

  /** The reasons for the definitions that an entry replaced or builds on, the latest first. */
  private earlier(entry: Definition, masks: boolean): Pending[] {
    const found: Pending[] = [];
    const { changes } = this.trace;
    let oldest = entry;
    let merges = entry.isBlock;
    for (let next: Definition | undefined = entry; next; next = next.previous) {
      const older = next;
      // An amendment builds on the value before it, so that value has reasons of its own.
      const isBase = changes.has(oldest) || (merges && oldest.amends !== undefined);
      merges &&= older.isBlock;
      oldest = older;
      for (const change of changes.get(older) ?? []) found.push((at) => this.change(older, change, at));
      if (older === entry || merges || older.role === "field" || changes.has(older)) continue;
      found.push(isBase && !older.isBlock ? (at) => this.base(older, at) : () => this.overridden(older, masks));
    }
    const deletion = entry.slot.deletions?.findLast((each) => compare(each, oldest) < 0);
    if (deletion) found.push((at) => this.deleted(deletion, at));
    return found;
  }

  /** The reason for the value that amendments start from. */
  base(entry: Definition, depth: number, isBare = false): Reason {
    const value = this.valueOf(entry);
    const reason = this.reason("entry", entry.path, entry.keySite, value);
    reason.notes.push("before it was changed", ...originNotes(entry));
    if (literalValue(entry.node.value) === undefined && entry.role !== "copy")
      reason.expression = this.quote(entry, entry.node.value);
    return this.fill(reason, isBare ? [] : this.from(this.sourcesOf(entry), value instanceof Secret), depth);
  }

  /**
   * The part of a computed value at some keys, with only what went into that part. Undefined if it comes from the
   * entry's expression as a whole.
   */
  part(entry: Definition, keys: readonly string[], value: Value | undefined): Reason | undefined {
    const sources = new SourceFinder(this.trace).below(entry, keys) ?? [];
    const isWhole = (source: ValueSource): boolean =>
      source.kind === "entry"
        ? source.entry === entry
        : source.kind === "expression" && source.moment.node === entry.node.value;
    if (sources.length === 0 || sources.some(isWhole)) return undefined;
    const masks = value instanceof Secret;
    const main = sources.findLast(({ isMain }) => isMain);
    const own = main
      ? this.from([main], masks)[0]?.(0)
      : this.reason("entry", entry.path, siteBelow(entry, keys), value);
    const others = this.from(
      sources.filter((source) => source !== main),
      masks,
    );
    const { reasons, omitted } = this.fill(own as Reason, others, 0);
    return own && { ...own, reasons: [...own.reasons, ...reasons], omitted: own.omitted + omitted };
  }

  private sourcesOf(entry: Definition): ValueSource[] {
    return new SourceFinder(this.trace).ofEntry(entry) ?? this.readsOf(entry).map(sourceOfRead);
  }

  /**
   * The reasons for some sources.
   * @param masks the sources make up a secret, so a value that has no entry of its own is hidden
   */
  private from(sources: readonly ValueSource[], masks: boolean): Pending[] {
    const isShownWhole = new Set(
      sources.flatMap((each) => (each.kind === "entry" && !each.isShapeOnly ? each.entry : [])),
    );
    return sources.flatMap((source): Pending | Pending[] => {
      switch (source.kind) {
        case "way":
          return this.conditions(source.entry, false);
        case "contact":
          return (depth) => this.contact(source, depth, masks);
        case "test":
          return (depth) => this.test(source.moment, depth, masks);
        case "entry": {
          const { entry, isShapeOnly, name = entry.path } = source;
          if (!isShapeOnly || !isListOrDict(knownValue(entry)))
            return (depth) => ({ ...this.entry(entry, depth), name });
          return isShownWhole.has(entry) ? [] : (depth) => ({ ...this.outline(entry, depth, masks), name });
        }
        default:
          return (depth) => this.unnamed(source, depth, masks);
      }
    });
  }

  /** The reason for a list or an object of which only the keys or the length were used. */
  private outline(entry: Definition, depth: number, masks: boolean): Reason {
    const reason = this.reason("entry", entry.path, entry.keySite, this.valueOf(entry));
    reason.notes.push(isDict(knownValue(entry)) ? "for its keys" : "for its length");
    const sources = entry.isBlock ? [] : new SourceFinder(this.trace).ofEntry(entry, true);
    return this.fill(reason, this.from(sources ?? [], masks), depth);
  }

  /** The reason for a value that has no entry of its own: an argument, a local, a function's result or an item. */
  private unnamed(source: ValueSource & { kind: "expression" | "literal" }, depth: number, masks: boolean): Reason {
    const within = source.kind === "literal" ? source.within : source.moment;
    const node = source.kind === "literal" ? source.node : source.moment.node;
    const isEntry = within instanceof Definition;
    const isHidden = !this.reveal && (masks || (isEntry ? this.taint?.has(within) === true : this.isHidden(within)));
    const value = isHidden && source.value !== undefined ? derivedFromSecret(source.value) : source.value;
    const { unit } = isEntry ? within.origin : within.scope;
    const reason = this.reason("entry", source.name ?? "", unit.site(node), value);
    if (source.kind === "literal") return { ...reason, notes: source.note ? [source.note] : [] };
    if (this.shown.has(source.moment)) return { ...reason, notes: ["shown above"] };
    const seesSecret = this.seesSecret(source.moment);
    reason.expression = this.quoteAt(source.moment, isHidden || seesSecret);
    const below = this.from(
      new SourceFinder(this.trace).ofMoment(source.moment),
      masks || (seesSecret && typeof value === "boolean"),
    );
    if (below.length > 0 && depth < MOST.depth) this.shown.add(source.moment);
    return this.fill(reason, below, depth);
  }

  /** The reason for a condition in a function or a callback. */
  private test(moment: ExpressionMoment, depth: number, masks: boolean): Reason {
    const { node, scope, value = null } = moment;
    const isHidden = this.isHidden(moment) || this.seesSecret(moment);
    const outcome = typeof value === "boolean" || isHidden ? isTruthy(value) : shorten(spell(this.data(value)));
    const name = `because ${this.quoteAt(moment, isHidden)} is ${outcome}`;
    const reason = this.reason("condition", name, scope.unit.site(node), undefined);
    const below = this.from(new SourceFinder(this.trace).ofMoment(moment), masks || isHidden);
    if (below.length > 0 && this.shown.has(moment)) return { ...reason, notes: ["shown above"] };
    this.shown.add(moment);
    return this.fill(reason, below, depth);
  }

  private isHidden({ scope: { item, activation } }: Moment): boolean {
    return [item, activation.item, activation.contact].some((part) => part && this.taint?.has(part));
  }

  private seesSecret(moment: Moment): boolean {
    const moments = new Set([moment]);
    for (const { inner, reads } of moments) {
      for (const each of inner) moments.add(each);
      // The entries of an object in the expression are evaluated on their own.
      for (const read of reads) {
        if (read instanceof Contact || read.block.isInDocument) continue;
        for (const root of this.trace.course.roots.get(read) ?? []) moments.add(root);
      }
    }
    return [...moments].some(
      ({ value, reads }) => holdsSecret(value ?? null) || reads.some((read) => this.taint?.has(read)),
    );
  }

  private quoteAt({ node, scope }: ExpressionMoment, masks: boolean): string {
    return quote(scope.unit.source, node, node, this.masking(masks), this.hides(scope.activation.item));
  }

  /** What the entry read, except its own fields and copies, which were read only to apply its type. */
  private readsOf(entry: Definition): Read[] {
    return [...(this.trace.reads.get(entry) ?? [])].filter(
      (read) => read instanceof Contact || read.origin.parent !== entry || !(read.role === "copy" || read.isField),
    );
  }

  private change(selection: Definition, { index, before, after }: Change, depth: number): Reason {
    const masks = this.taint?.has(selection) === true || holdsSecret(after ?? null);
    const value = after !== undefined && this.taint?.has(selection) ? derivedFromSecret(after) : after;
    const kind = after === undefined ? "deleted" : "entry";
    const reason = this.reason(kind, `${selection.path}[${index}]`, selection.keySite, value);
    const { base, keys, steps } = historyFrom(selection.previous, index, [], this.trace);
    const site = steps[0]?.selection.keySite ?? (base ? siteBelow(base, keys) : selection.keySite);
    const old: Pending = () => this.replaced(before, site, masks && !holdsSecret(before));
    return this.fill(reason, [...this.conditions(selection, true), old], depth);
  }

  /**
   * The reason for a read from outside the document. If a function or a loop made it several times, the source's moment
   * picks one.
   */
  private contact(source: ValueSource & { kind: "contact" }, depth: number, masks: boolean): Reason {
    const { contact: read, moment, isShapeOnly } = source;
    const { scope, span, operator, count, variables } = read;
    const { unit, activation } = scope;
    const isHidden = this.taint?.has(read) === true || (activation.item && this.taint?.has(activation.item)) === true;
    const around = unit.file.members.find(({ start, end }) => start <= span.start && span.end <= end);
    const name = around
      ? quote(unit.source, around, span, this.masking(isHidden), this.hides(activation.item))
      : `@${operator?.name}(…)`;
    const result = (moment ?? read).value;
    const value = result !== undefined && isHidden ? derivedFromSecret(result) : result;
    const reason = this.reason(kindOf(read), name, unit.site(span), value);
    reason.notes.push(...(moment && count > 1 ? moment : read).notes);
    if (!moment && count > 1 && (operator ?? variables.size > 0)) reason.notes.push(`the last of ${count} times`);
    if (isShapeOnly) return reason;
    const sources = moment ? new SourceFinder(this.trace).ofMoment(moment) : [...read.reads].map(sourceOfRead);
    return this.fill(reason, this.from(sources, masks), depth);
  }

  private overridden(older: Definition, masks: boolean): Reason {
    const known = older.isBlock ? undefined : this.valueOf(older);
    const value = known !== undefined && masks ? conceal(known) : known;
    const isData = older.role === "copy" || literalValue(older.node.value) !== undefined;
    const name = older.isBlock
      ? "a block"
      : isData && value !== undefined
        ? shorten(spell(this.data(value)))
        : this.quote(older, older.node.value, masks);
    const reason = this.reason("overridden", name, older.keySite, value);
    reason.notes.push(...originNotes(older));
    if (older.origin.inBranch) reason.notes.push("in a branch");
    return reason;
  }

  /**
   * The conditions that brought an entry into its block, outermost first. Those of a block that is already shown are
   * left out.
   */
  private conditions(entry: Item, isInBlock: boolean): Pending[] {
    const found: Pending[] = [];
    for (let item: Item | undefined = entry; item;) {
      const decision: Decision | undefined = decisionOf(item);
      const brought = item;
      if (decision) found.unshift((depth) => this.condition(decision, brought, depth));
      item =
        decision?.item ?? (isInBlock && this.shown.has(item.origin.parent ?? entry) ? undefined : item.origin.parent);
    }
    return found;
  }

  private condition(decision: Decision, brought: Item, depth: number): Reason {
    const { item } = decision;
    const reason = this.reason("condition", this.describe(decision), item.site, undefined);
    // A template is not evaluated by itself, so it has no value to show.
    const reads = [...(this.trace.reads.get(item) ?? [])];
    const sources =
      new SourceFinder(this.trace).ofDecision(item, brought) ??
      reads.filter((read) => read instanceof Contact || !isExtension(item) || !isTemplate(read)).map(sourceOfRead);
    const below = this.from(sources, brought instanceof Definition && this.valueOf(brought) instanceof Secret);
    // Each copy of a spread has sources of its own.
    const isCopy = brought instanceof Definition && brought.role === "copy" && this.trace.course.roots.has(item);
    if (below.length > 0 && this.shown.has(item) && !isCopy) return { ...reason, notes: ["shown above"] };
    this.shown.add(item);
    return this.fill(reason, below, depth);
  }

  private describe({ item, members }: Decision): string {
    const { node } = item;
    const isSecret = this.readsSecret(item);
    if (node.kind === "If") {
      const chosen = node.arms.find((arm) => arm.members === members);
      if (chosen) return `because ${this.quote(item, chosen.test, isSecret)} is true`;
      return `because ${node.arms.map(({ test }) => `${this.quote(item, test, isSecret)} is false`).join(" and ")}`;
    }
    if (node.kind === "Switch") {
      const label = node.arms.find((arm) => arm.members === members)?.label;
      return `because ${this.quote(item, node.subject)} selects ${isSecret && !this.reveal ? "this case" : JSON.stringify(label)}`;
    }
    if (node.kind === "Entry" && typeof node.key !== "string") return `named by ${this.quote(item, node.key)}`;
    return `added by ${this.quote(item, node)}`;
  }

  /**
   * True if the item's expression read a secret. Its literals are then masked, since one that a secret is compared with
   * may equal it.
   */
  private readsSecret(item: Item): boolean {
    if (this.trace.course.roots.get(item)?.some((root) => this.seesSecret(root))) return true;
    return [...(this.trace.reads.get(item) ?? [])].some(
      (read) => this.taint?.has(read) || holdsSecret((read instanceof Contact ? read.value : knownValue(read)) ?? null),
    );
  }

  private fill(reason: Reason, below: readonly Pending[], depth: number): Reason {
    // Siblings reserve their lines before any is expanded, so that one deep branch does not crowd the others out.
    const room = depth < MOST.depth ? Math.min(below.length, MOST.siblings, this.linesLeft) : 0;
    this.linesLeft -= room;
    return { ...reason, reasons: below.slice(0, room).map((build) => build(depth + 1)), omitted: below.length - room };
  }

  private reason(kind: Reason["kind"], name: string, site: Site, value: Value | undefined): Reason {
    const data = value === undefined ? {} : { value: this.data(value) };
    return { kind, name, ...data, notes: [], ...fileAndLineOf(site), reasons: [], omitted: 0 };
  }

  private quote(item: Item, node: Node & Span, masks = false): string {
    return quote(
      item.origin.unit.source,
      node,
      node,
      this.masking(masks || this.taint?.has(item) === true),
      this.hides(item),
    );
  }

  /**
   * A test for the nodes to mask in an item's text: fields that a type makes secret, and literals that equal a secret.
   */
  private hides(item: Item | undefined): (node: Node) => boolean {
    const { taint } = this;
    const keys = item && taint?.keysIn(item);
    return (node) => {
      if (node.kind === "Literal" || node.kind === "Text") return taint?.isIn(node.value) === true;
      if (node.kind !== "Entry") return false;
      const isDeclared = node.type !== undefined && /\bsecret\b/.test(spellType(node.type));
      return (
        isDeclared || keys?.has(ANY_KEY) === true || (typeof node.key === "string" && keys?.has(node.key) === true)
      );
    };
  }

  private masking(isHidden: boolean): Masking {
    return this.reveal ? "nothing" : isHidden ? "literals" : "secrets";
  }
}

/** The notes for an entry that comes from a template or a type, or that a selection has copied. */
function originNotes({ origin, role }: Definition): string[] {
  if (role === "copy" && origin.parent instanceof Definition && isSelection(origin.parent))
    return ["as the item had it"];
  const template = templateOf(origin.unit);
  if (!template) return [];
  if (!template.isType) return [`in the template ${template.name}`];
  let named = template;
  // A record inside a type has no name of its own.
  while (!named.name && named.asker) named = named.asker;
  return [named.name ? `the default of the type ${named.name}` : "the default of its type"];
}

export function fileAndLineOf({ source, span }: Site): Pick<Reason, "file" | "line"> {
  return span.end === 0 ? { file: source.name } : { file: source.name, line: source.position(span.start).line };
}

function isAt({ scope, span }: Contact, { origin, node: { value } }: Definition): boolean {
  return scope.unit.source === origin.unit.source && span.start === value.start && span.end === value.end;
}

function kindOf({ operator, variables }: Contact): Reason["kind"] {
  if (!operator) return variables.size > 0 ? "environment" : "context";
  if (operator.permission) return KINDS[operator.permission];
  return operator.name === "import" || operator.name.endsWith(".tsk.get") ? "file" : "call";
}
