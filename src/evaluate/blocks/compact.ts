/**
 * Most blocks are only plain entries with distinct keys, and nothing merges into them. Such a block is first evaluated as a
 * compact block: from top to bottom, straight into its object, with no `Block`, `Definition` or `Task`.
 *
 * Its entries run the same code as any others. When that code fails, waits, or asks its scope for the `Block`, the compact
 * block is expanded: the `Block` is built and given the values so far, and the general evaluation goes on from there. So
 * nothing is evaluated twice, and every error and warning comes from the general code.
 */
import { type Block, Definition, originOf } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import type { Expression, ObjectNode } from "../../syntax/ast.js";
import { calleeOf } from "../../syntax/calls.js";
import { failureOf, located } from "../errors/faults.js";
import { type Activation, activationFor } from "../run/run.js";
import { type Eventual, Pending, Task } from "../run/task.js";
import { type Code, type Compact, type Evaluator, evaluatorOf, Scope } from "../scope/scope.js";
import { isPlainEntry, type PlainEntry } from "../values/literal.js";
import type { Dict, Value } from "../values/value.js";
import { blockIn, type CompactBody, isEvaluatedOnce, progressOf, scopeOf } from "./progress.js";

/** Up to this many keys, comparing each is faster than building an index. */
const FEW_KEYS = 8;

/** What all the evaluations of one written block share: the place of each key, and the code of each value. */
export class BlockLayout {
  readonly entries: readonly PlainEntry[];
  /** False if the block cannot be compact. */
  readonly isPlain: boolean;
  private readonly indexes: Map<string, number> | undefined;
  private readonly parts: (Code | BlockLayout | undefined)[];

  constructor(
    readonly node: ObjectNode,
    private readonly host: Evaluator,
  ) {
    const { members } = node;
    this.entries = members as PlainEntry[];
    this.indexes = members.length > FEW_KEYS ? new Map() : undefined;
    this.parts = Array<Code | BlockLayout | undefined>(members.length);
    this.isPlain = this.addEntries();
  }

  indexOf(key: string): number {
    if (this.indexes) return this.indexes.get(key) ?? -1;
    const { entries } = this;
    for (let index = 0; index < entries.length; index++) if ((entries[index] as PlainEntry).key === key) return index;
    return -1;
  }

  /** The layout of a block, and the code of any other value. */
  partAt(index: number, value: Expression): Code | BlockLayout {
    return (this.parts[index] ??=
      value.kind === "Object" ? new BlockLayout(value, this.host) : this.host.compiler.compile(value));
  }

  private addEntries(): boolean {
    const { members } = this.node;
    for (let index = 0; index < members.length; index++) {
      const member = members[index];
      if (!member || !isPlainEntry(member) || member.operator === "+=" || this.mayBeRule(member)) return false;
      const isRepeated = this.indexes
        ? this.indexes.set(member.key, index).size <= index
        : this.indexOf(member.key) < index;
      if (isRepeated) return false;
    }
    return true;
  }

  /** `port: @validate.port("port")` adds a rule, and no value. */
  private mayBeRule({ value }: PlainEntry): boolean {
    const callee = calleeOf(value);
    return callee?.args[0]?.value.kind === "Literal" && this.host.operators.find(callee.name)?.rule !== undefined;
  }
}

/** An explanation is made of blocks and definitions, so a host with a trace has them all. */
export function mayBeCompact({ skipsBlocks, trace }: Evaluator): boolean {
  return skipsBlocks && !trace;
}

/** Where a block stands: as the value of the entry around it, or inside an expression. */
export const enum BlockPosition {
  Body,
  Expression,
}

export class CompactBlock implements Compact, CompactBody {
  readonly entries: readonly PlainEntry[];
  private readonly object = new Map<string, Value>();
  private block: Block | undefined;
  /** For the entry that is being evaluated: its compact block, or the task that it got when this block was expanded. */
  private current: CompactBlock | Task<Value> | undefined;

  /** @param listIndex its place in a list that is an entry's value, for paths in messages */
  constructor(
    private readonly layout: BlockLayout,
    readonly outer: Scope,
    private readonly position: BlockPosition,
    private readonly listIndex?: number,
  ) {
    this.entries = layout.entries;
  }

  /** Undefined if the block has been expanded. The caller must then complete that `Block` at once. */
  evaluate(): Dict | undefined {
    const { entries, object, outer } = this;
    // The next expression checks the limit. Nothing may throw here, where no entry could take the failure.
    if (outer.frame || this.position === BlockPosition.Expression) outer.activation.run.spend(entries.length);
    for (let index = 0; index < entries.length; index++) {
      const { key, value: node } = entries[index] as PlainEntry;
      const value = node.kind === "Literal" ? node.value : this.evaluateEntry(index, node);
      if (this.block) return undefined;
      object.set(key, value as Value);
    }
    outer.host.onObject?.(object, entries);
    return object;
  }

  indexOf(key: string): number {
    return this.layout.indexOf(key);
  }

  valueAt(index: number): Value | undefined {
    const { key, value } = this.entries[index] as PlainEntry;
    return value.kind === "Literal" ? value.value : this.object.get(key);
  }

  expand(): Block {
    if (this.block) return this.block;
    const { outer } = this;
    const isBody = this.position === BlockPosition.Body;
    const block = isBody
      ? bodyOf(outer.item as Definition)
      : blockIn(this.layout.node, outer, originOf(outer.unit, outer.item, this.listIndex));
    // A reference from outside may have reached a body first, so `progressOf` is what gives its entries their states.
    if (isBody) progressOf(block);
    else this.fill(block);
    return (this.block = block);
  }

  fill(block: Block): void {
    const { object } = this;
    this.block = block;
    progressOf(block).hasCompactBodies = true;
    for (const entry of block.items as Definition[]) entry.state = object.get(entry.slot.key);
    const running = block.items[object.size] as Definition | undefined;
    if (!running) return;
    if (!running.isBlock) this.current = Object.assign(new Task<Value>(undefined, running), { started: true });
    running.state = this.current;
  }

  /** Gives the entry's value. If the block has to be expanded, the result goes to the entry's task instead. */
  private evaluateEntry(index: number, node: Expression): Value | undefined {
    const scope = this.scopeAt(index);
    let value: Eventual<Value>;
    try {
      const part = this.layout.partAt(index, node);
      if (part instanceof BlockLayout) return this.evaluateBody(part, scope);
      value = part.run(scope);
    } catch (thrown) {
      const entry = this.expand().items[index] as Definition;
      if (this.current instanceof Task) this.current.takeFailure(failureOf(thrown, entry));
      else entry.state = Task.failedWith(failureOf(thrown, entry));
      return undefined;
    }
    if (!this.block && !(value instanceof Pending)) return value;
    const entry = this.expand().items[index] as Definition;
    (this.current as Task<Value>).take(located(value, entry));
    return undefined;
  }

  private evaluateBody(layout: BlockLayout, scope: Scope): Dict | undefined {
    if (!layout.isPlain) return void this.expand();
    const object = (this.current = new CompactBlock(layout, scope, BlockPosition.Body)).evaluate();
    this.current = undefined;
    if (this.block && object) (scope.item as Definition).state = object;
    return object;
  }

  /** The scope of an entry. Outside a function the entry is also what errors name, so it gets an activation of its own. */
  private scopeAt(index: number): Scope {
    const { unit, fullBlock, fullItem, frame, inFunction, activation } = this.outer;
    const scope = new Scope(unit, fullBlock, fullItem, frame, inFunction, activation, this, index);
    if (!inFunction) scope.activation = activationFor(activation, scope, activation.depth);
    return scope;
  }
}

const sharedLayouts = new WeakMap<Evaluator, WeakMap<ObjectNode, BlockLayout>>();

/**
 * Evaluates the body of an entry as a compact block, if it can be one. Call it only while the entry's own block is being
 * completed, since no branch can add to the body any more. True if the entry has its value afterwards.
 */
export function completeCompactly(entry: Definition, caller: Activation): boolean {
  const { slot, node, origin, block } = entry;
  const host = evaluatorOf(caller);
  if (node.value.kind !== "Object" || !mayBeCompact(host) || host.deferred) return false;
  const isAlone = entry.role === "entry" && !entry.previous && !entry.amends && !slot.constraints && !slot.body;
  if (!isAlone || origin.settingsDepth > 0) return false;
  const layout = isEvaluatedOnce(entry) ? new BlockLayout(node.value, host) : sharedLayout(node.value, host);
  if (!layout.isPlain) return false;
  progressOf(block).hasCompactBodies = true;
  const compact = new CompactBlock(layout, scopeOf(entry, caller), BlockPosition.Body);
  entry.state = compact;
  const object = compact.evaluate();
  if (object) entry.state = object;
  return object !== undefined;
}

function sharedLayout(node: ObjectNode, host: Evaluator): BlockLayout {
  let layouts = sharedLayouts.get(host);
  if (!layouts) sharedLayouts.set(host, (layouts = new WeakMap()));
  let layout = layouts.get(node);
  if (!layout) layouts.set(node, (layout = new BlockLayout(node, host)));
  return layout;
}
