/** Gives the values and the source text that an explanation may show, with secrets masked. */
import { itemOf } from "../../evaluate/run/run.js";
import { type ExpressionEvent, ExternalRead, externalReadOf, type TraceEvent } from "../../evaluate/trace/timeline.js";
import type { Trace } from "../../evaluate/trace/trace.js";
import { derivedFromSecret, holdsSecret } from "../../evaluate/values/secrets.js";
import { isDict, type Value } from "../../evaluate/values/value.js";
import { type Block, Definition, type Item } from "../../resolve/block.js";
import type { Span } from "../../source/source.js";
import type { Node } from "../../syntax/ast.js";
import { ANY_KEY, spellType } from "../../syntax/types.js";
import { type Masking, quote, shownData } from "./display.js";
import { finalEntriesOf, knownValue } from "./known.js";
import { SecretTaint } from "./taint.js";

const MOST_ITEMS = 20;

export class Redactor {
  /** Undefined when secrets are revealed. */
  private readonly taint: SecretTaint | undefined;

  constructor(
    private readonly trace: Trace,
    root: Block,
    readonly reveal: boolean,
  ) {
    this.taint = reveal ? undefined : new SecretTaint(trace, root);
  }

  /** True if showing its value would reveal a secret. */
  isTainted(part: Item | ExternalRead | undefined): boolean {
    return part !== undefined && this.taint?.has(part) === true;
  }

  hasSecretFields(entry: Definition): boolean {
    return (this.taint?.keysIn(entry).size ?? 0) > 0;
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

  data(value: Value, room = MOST_ITEMS): unknown {
    return shownData(value, this.reveal, room, this.taint);
  }

  /** True if the step was evaluated for a tainted entry or call. */
  isHidden({ scope: { item, activation } }: TraceEvent): boolean {
    return [item, itemOf(activation), externalReadOf(activation)].some((part) => part && this.taint?.has(part));
  }

  /** True if the step, or one inside it, gave or read a secret. */
  seesSecret(event: TraceEvent): boolean {
    const events = new Set([event]);
    for (const { inner, reads } of events) {
      for (const each of inner) events.add(each);
      // The entries of an object in the expression are evaluated on their own.
      for (const read of reads) {
        if (read instanceof ExternalRead || read.block.isInDocument) continue;
        for (const root of this.trace.timeline.roots.get(read) ?? []) events.add(root);
      }
    }
    return [...events].some(
      ({ value, reads }) => holdsSecret(value ?? null) || reads.some((read) => this.taint?.has(read)),
    );
  }

  /**
   * True if the item's expression read a secret. Its literals are then masked, since one that a secret is compared with
   * may equal it.
   */
  readsSecret(item: Item): boolean {
    if (this.trace.timeline.roots.get(item)?.some((root) => this.seesSecret(root))) return true;
    return [...(this.trace.reads.get(item) ?? [])].some(
      (read) =>
        this.taint?.has(read) || holdsSecret((read instanceof ExternalRead ? read.value : knownValue(read)) ?? null),
    );
  }

  /** The text of a node. With `masks`, or in a tainted item, all its literals are masked. */
  quote(item: Item, node: Node & Span, masks = false): string {
    return quote(
      item.origin.unit.source,
      node,
      node,
      this.masking(masks || this.taint?.has(item) === true),
      this.hides(item),
    );
  }

  quoteAt({ node, scope }: ExpressionEvent, masks: boolean): string {
    return quote(scope.unit.source, node, node, this.masking(masks), this.hides(itemOf(scope.activation)));
  }

  /** The text of a call that reached outside the document. */
  quoteCall({ scope: { unit, activation }, span, operator }: ExternalRead, masks: boolean): string {
    const around = unit.file.members.find(({ start, end }) => start <= span.start && span.end <= end);
    if (!around) return `@${operator?.name}(…)`;
    return quote(unit.source, around, span, this.masking(masks), this.hides(itemOf(activation)));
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
