/** Turns a trace into a tree of bounded size, in which each entry is spelled out once. */
import { itemOf } from "../../evaluate/run/run.js";
import { type ExpressionEvent, ExternalRead, type Read, type TraceEvent } from "../../evaluate/trace/timeline.js";
import { type Change, decisionOf, type Trace } from "../../evaluate/trace/trace.js";
import { literalValue } from "../../evaluate/values/literal.js";
import { conceal, derivedFromSecret, holdsSecret } from "../../evaluate/values/secrets.js";
import { isDict, isTruthy, Secret, type Value } from "../../evaluate/values/value.js";
import { compare, type Decision, Definition, type Item } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { siteBelow } from "../../resolve/sites.js";
import { isExtension, isTemplate } from "../../resolve/templates.js";
import type { Site } from "../../source/source.js";
import { shorten, spell } from "./display.js";
import type { Reason } from "./explanation.js";
import { finalEntriesOf, knownValue } from "./known.js";
import { describeDecision, fileAndLineOf, kindOfExternalRead, originNotes } from "./labels.js";
import { historyFrom, isSelection } from "./list-history.js";
import { Redactor } from "./redactor.js";
import { SourceFinder } from "./sources/index.js";
import { isListOrDict } from "./sources/parts.js";
import { sourceOfRead, type ValueSource } from "./sources/search.js";

const MOST = { depth: 16, siblings: 50, lines: 500 };

/** A reason is built only when there is room for it. */
type LazyReason = (depth: number) => Reason;

export class Reasons {
  private readonly shown = new Set<Item | TraceEvent>();
  private linesLeft = MOST.lines;

  constructor(
    private readonly trace: Trace,
    private readonly redactor: Redactor,
  ) {}

  /** @param isBare leaves out the reasons for what its expression read */
  entry(entry: Definition, depth: number, isInBlock = false, isBare = false): Reason {
    const { node, isBlock, role } = entry;
    const value = this.redactor.valueOf(entry);
    const reason = this.reason("entry", entry.path, entry.keySite, value);
    if (this.shown.has(entry)) return { ...reason, notes: ["shown above"] };
    reason.notes.push(...(role === "field" ? ["a field that was given no value"] : originNotes(entry)));
    if (value === undefined && entry.state === undefined && entry.reads === 0) reason.notes.push("not evaluated yet");
    const selects = isSelection(entry);
    const sources = isBlock || selects ? [] : this.sourcesOf(entry);
    const comparesSecret = typeof value === "boolean" && this.redactor.readsSecret(entry);
    const isOneCall =
      !isBare && sources.some((source) => source.kind === "external" && isAt(source.externalRead, entry));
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
      const givesSecret = node.value.kind === "Path" && this.redactor.hasSecretFields(entry);
      reason.expression = this.redactor.quote(entry, node.value, comparesSecret || givesSecret);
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
    return this.reason("overridden", shorten(spell(this.redactor.data(value))), site, value);
  }

  /** The reasons for the definitions that an entry replaced or builds on, the latest first. */
  private earlier(entry: Definition, masks: boolean): LazyReason[] {
    const found: LazyReason[] = [];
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
    const value = this.redactor.valueOf(entry);
    const reason = this.reason("entry", entry.path, entry.keySite, value);
    reason.notes.push("before it was changed", ...originNotes(entry));
    if (literalValue(entry.node.value) === undefined && entry.role !== "copy")
      reason.expression = this.redactor.quote(entry, entry.node.value);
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
        : source.kind === "expression" && source.event.node === entry.node.value;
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
  private from(sources: readonly ValueSource[], masks: boolean): LazyReason[] {
    const isShownWhole = new Set(
      sources.flatMap((each) => (each.kind === "entry" && !each.isShapeOnly ? each.entry : [])),
    );
    return sources.flatMap((source): LazyReason | LazyReason[] => {
      switch (source.kind) {
        case "way":
          return this.conditions(source.entry, false);
        case "external":
          return (depth) => this.externalRead(source, depth, masks);
        case "test":
          return (depth) => this.test(source.event, depth, masks);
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
    const reason = this.reason("entry", entry.path, entry.keySite, this.redactor.valueOf(entry));
    reason.notes.push(isDict(knownValue(entry)) ? "for its keys" : "for its length");
    const sources = entry.isBlock ? [] : new SourceFinder(this.trace).ofEntry(entry, true);
    return this.fill(reason, this.from(sources ?? [], masks), depth);
  }

  /** The reason for a value that has no entry of its own: an argument, a local, a function's result or an item. */
  private unnamed(source: ValueSource & { kind: "expression" | "literal" }, depth: number, masks: boolean): Reason {
    const within = source.kind === "literal" ? source.within : source.event;
    const node = source.kind === "literal" ? source.node : source.event.node;
    const isEntry = within instanceof Definition;
    const isHidden =
      !this.redactor.reveal && (masks || (isEntry ? this.redactor.isTainted(within) : this.redactor.isHidden(within)));
    const value = isHidden && source.value !== undefined ? derivedFromSecret(source.value) : source.value;
    const { unit } = isEntry ? within.origin : within.scope;
    const reason = this.reason("entry", source.name ?? "", unit.site(node), value);
    if (source.kind === "literal") return { ...reason, notes: source.note ? [source.note] : [] };
    if (this.shown.has(source.event)) return { ...reason, notes: ["shown above"] };
    const seesSecret = this.redactor.seesSecret(source.event);
    reason.expression = this.redactor.quoteAt(source.event, isHidden || seesSecret);
    const below = this.from(
      new SourceFinder(this.trace).ofEvent(source.event),
      masks || (seesSecret && typeof value === "boolean"),
    );
    if (below.length > 0 && depth < MOST.depth) this.shown.add(source.event);
    return this.fill(reason, below, depth);
  }

  /** The reason for a condition in a function or a callback. */
  private test(event: ExpressionEvent, depth: number, masks: boolean): Reason {
    const { node, scope, value = null } = event;
    const isHidden = this.redactor.isHidden(event) || this.redactor.seesSecret(event);
    const outcome =
      typeof value === "boolean" || isHidden ? isTruthy(value) : shorten(spell(this.redactor.data(value)));
    const name = `because ${this.redactor.quoteAt(event, isHidden)} is ${outcome}`;
    const reason = this.reason("condition", name, scope.unit.site(node), undefined);
    const below = this.from(new SourceFinder(this.trace).ofEvent(event), masks || isHidden);
    if (below.length > 0 && this.shown.has(event)) return { ...reason, notes: ["shown above"] };
    this.shown.add(event);
    return this.fill(reason, below, depth);
  }

  /** What the entry read, except its own fields and copies, which were read only to apply its type. */
  private readsOf(entry: Definition): Read[] {
    return [...(this.trace.reads.get(entry) ?? [])].filter(
      (read) => read instanceof ExternalRead || read.origin.parent !== entry || !(read.role === "copy" || read.isField),
    );
  }

  private change(selection: Definition, { index, before, after }: Change, depth: number): Reason {
    const masks = this.redactor.isTainted(selection) || holdsSecret(after ?? null);
    const value = after !== undefined && this.redactor.isTainted(selection) ? derivedFromSecret(after) : after;
    const kind = after === undefined ? "deleted" : "entry";
    const reason = this.reason(kind, `${selection.path}[${index}]`, selection.keySite, value);
    const { base, keys, steps } = historyFrom(selection.previous, index, [], this.trace);
    const site = steps[0]?.selection.keySite ?? (base ? siteBelow(base, keys) : selection.keySite);
    const old: LazyReason = () => this.replaced(before, site, masks && !holdsSecret(before));
    return this.fill(reason, [...this.conditions(selection, true), old], depth);
  }

  /**
   * The reason for a read from outside the document. If a function or a loop made it several times, the source's event
   * picks one.
   */
  private externalRead(source: ValueSource & { kind: "external" }, depth: number, masks: boolean): Reason {
    const { externalRead: read, event, isShapeOnly } = source;
    const { scope, span, operator, count, variables } = read;
    const { unit, activation } = scope;
    const isHidden = this.redactor.isTainted(read) || this.redactor.isTainted(itemOf(activation));
    const name = this.redactor.quoteCall(read, isHidden);
    const result = (event ?? read).value;
    const value = result !== undefined && isHidden ? derivedFromSecret(result) : result;
    const reason = this.reason(kindOfExternalRead(read), name, unit.site(span), value);
    reason.notes.push(...(event && count > 1 ? event : read).notes);
    if (!event && count > 1 && (operator ?? variables.size > 0)) reason.notes.push(`the last of ${count} times`);
    if (isShapeOnly) return reason;
    const sources = event ? new SourceFinder(this.trace).ofEvent(event) : [...read.reads].map(sourceOfRead);
    return this.fill(reason, this.from(sources, masks), depth);
  }

  private overridden(older: Definition, masks: boolean): Reason {
    const known = older.isBlock ? undefined : this.redactor.valueOf(older);
    const value = known !== undefined && masks ? conceal(known) : known;
    const isData = older.role === "copy" || literalValue(older.node.value) !== undefined;
    const name = older.isBlock
      ? "a block"
      : isData && value !== undefined
        ? shorten(spell(this.redactor.data(value)))
        : this.redactor.quote(older, older.node.value, masks);
    const reason = this.reason("overridden", name, older.keySite, value);
    reason.notes.push(...originNotes(older));
    if (older.origin.inBranch) reason.notes.push("in a branch");
    return reason;
  }

  /**
   * The conditions that brought an entry into its block, outermost first. Those of a block that is already shown are
   * left out.
   */
  private conditions(entry: Item, isInBlock: boolean): LazyReason[] {
    const found: LazyReason[] = [];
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
    const reason = this.reason("condition", describeDecision(this.redactor, decision), item.site, undefined);
    // A template is not evaluated by itself, so it has no value to show.
    const reads = [...(this.trace.reads.get(item) ?? [])];
    const sources =
      new SourceFinder(this.trace).ofDecision(item, brought) ??
      reads.filter((read) => read instanceof ExternalRead || !isExtension(item) || !isTemplate(read)).map(sourceOfRead);
    const below = this.from(sources, brought instanceof Definition && this.redactor.valueOf(brought) instanceof Secret);
    // Each copy of a spread has sources of its own.
    const isCopy = brought instanceof Definition && brought.role === "copy" && this.trace.timeline.roots.has(item);
    if (below.length > 0 && this.shown.has(item) && !isCopy) return { ...reason, notes: ["shown above"] };
    this.shown.add(item);
    return this.fill(reason, below, depth);
  }

  private fill(reason: Reason, below: readonly LazyReason[], depth: number): Reason {
    // Siblings reserve their lines before any is expanded, so that one deep branch does not crowd the others out.
    const room = depth < MOST.depth ? Math.min(below.length, MOST.siblings, this.linesLeft) : 0;
    this.linesLeft -= room;
    return { ...reason, reasons: below.slice(0, room).map((build) => build(depth + 1)), omitted: below.length - room };
  }

  private reason(kind: Reason["kind"], name: string, site: Site, value: Value | undefined): Reason {
    const data = value === undefined ? {} : { value: this.redactor.data(value) };
    return { kind, name, ...data, notes: [], ...fileAndLineOf(site), reasons: [], omitted: 0 };
  }
}

function isAt({ scope, span }: ExternalRead, { origin, node: { value } }: Definition): boolean {
  return scope.unit.source === origin.unit.source && span.start === value.start && span.end === value.end;
}
