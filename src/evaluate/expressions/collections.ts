/** The code of lists, objects and generators that stand in an expression. */
import { type Block, originOf } from "../../resolve/block.js";
import { placeRecord } from "../../resolve/records.js";
import type { Expression, GeneratorNode, ListNode, ObjectNode, Spread } from "../../syntax/ast.js";
import { BlockLayout, BlockPosition, CompactBlock, mayBeCompact } from "../blocks/compact.js";
import { completion } from "../blocks/completion.js";
import { blockValue } from "../blocks/entries.js";
import { blockIn, localBlock } from "../blocks/progress.js";
import { mayWrite } from "../blocks/writes.js";
import { runAll, toFault } from "../errors/faults.js";
import { andThen, type Eventual, need, Pending, start, type Step, Task, waitFor } from "../run/task.js";
import type { Code, Compiler, Scope } from "../scope/scope.js";
import { literalValue } from "../values/literal.js";
import { type Dict, isDict, isList, type List, type Value } from "../values/value.js";
import { appendItems, takeOverridden } from "./appends.js";
import { spreadItems, turnScopes } from "./control.js";

export class ObjectCode implements Code {
  private layout: BlockLayout | undefined;

  constructor(private readonly node: ObjectNode) {}

  run(scope: Scope): Eventual<Value> {
    scope.charge(1, this.node);
    return this.runAt(scope, undefined);
  }

  /** @param index its place in a list that is an entry's value */
  runAt(scope: Scope, index: number | undefined): Eventual<Value> {
    const { node } = this;
    const { host, unit } = scope;
    const layout = (this.layout ??= new BlockLayout(node, host));
    const outerDepth = index === undefined || scope.compact ? 0 : (scope.fullItem?.origin.settingsDepth ?? 0);
    if (layout.isPlain && outerDepth === 0 && mayBeCompact(host)) {
      const compact = new CompactBlock(layout, scope, BlockPosition.Expression, index);
      return compact.evaluate() ?? start(build(compact.expand(), scope));
    }
    scope.chargeBulk(node.end - node.start, node);
    const data = host.skipsBlocks ? literalValue(node, host.onObject) : undefined;
    if (data !== undefined) return data;
    const { item } = scope;
    const origin = { ...originOf(unit, item, index), settingsDepth: outerDepth && outerDepth + 1 };
    // A plain object costs about the same steps whether it is compact or not.
    if (layout.isPlain) scope.charge(node.members.length, node);
    const block = layout.isPlain ? blockIn(node, scope, origin) : localBlock(node, scope, origin);
    if (block.extensions > 0)
      placeRecord(block, unit.site(node), index === undefined ? item?.path : `${item?.path ?? ""}[${index}]`);
    return start(build(block, scope));
  }
}

export function* build(block: Block, { activation }: Scope): Step<Dict> {
  yield* need(completion(block, activation));
  return yield* blockValue(block, activation);
}

/** What `...for` spreads: the items or the entries of all its turns. */
export class GeneratorCode implements Code {
  private readonly body: Code;

  constructor(
    private readonly node: GeneratorNode,
    compiler: Compiler,
  ) {
    this.body = compiler.compile(node.body);
  }

  run(scope: Scope): Eventual<Value> {
    scope.charge(1, this.node);
    return start(this.generate(scope));
  }

  private *generate(scope: Scope): Step<Value> {
    const { node } = this;
    const items: Value[] = [];
    const entries = new Map<string, Value>();
    for (const turn of yield* waitFor(turnScopes(node, scope))) {
      const result = this.body.run(turn);
      const value = result instanceof Pending ? yield* result : result;
      if (isList(value)) appendItems(items, value, scope, node);
      if (!isDict(value)) continue;
      for (const [key, item] of value) {
        if (entries.size === entries.set(key, item).size) {
          throw scope.fail("type", `Two turns of this generator give the key \`${key}\``, node.body, {
            hint: 'Build each key from something that differs in every turn, as in `"${item.name}": …`.',
          });
        }
      }
    }
    return node.body.kind === "List" ? items : entries;
  }
}

type ListItem = Expression | Spread;

/** In data the items overlap, and each reports its own errors, unless one of them writes. */
export class ListCode implements Code {
  private readonly codes: readonly Code[];
  private readonly hasSpread: boolean;
  /** The list, if its items are all literals. Values never change, so every run gives this one. */
  private readonly constant: Value[] | undefined;
  /** The last scope in which the items were found not to overlap, so that a long list is not searched for each wait. */
  private inOrder: Scope | undefined;

  constructor(
    private readonly node: ListNode,
    compiler: Compiler,
  ) {
    this.codes = node.items.map((item) => itemCode(item, compiler));
    this.constant = node.items.every((item) => item.kind === "Literal")
      ? node.items.map(({ value }) => value)
      : undefined;
    this.hasSpread = node.items.some(({ kind }) => kind === "Spread");
  }

  run(scope: Scope): Eventual<Value> {
    scope.charge(1 + this.codes.length, this.node);
    if (this.constant) return this.listOf(this.constant, scope);
    return this.from(scope, Array<Value>(this.codes.length), 0);
  }

  private from(scope: Scope, values: Value[], at: number): Eventual<Value> {
    for (; at < values.length; at++) {
      let value: Eventual<Value>;
      try {
        value = this.itemAt(scope, at);
      } catch (thrown) {
        if (!this.overlaps(scope)) throw thrown;
        return start(this.overlapping(scope, values, at, Task.failedWith(thrown)));
      }
      if (value instanceof Pending) return this.resume(value, scope, values, at);
      values[at] = value;
    }
    return this.listOf(values, scope);
  }

  private resume(item: Pending<Value>, scope: Scope, values: Value[], at: number): Pending<Value> {
    if (this.overlaps(scope)) return new Pending(this.overlapping(scope, values, at, new Task(waitFor(item))));
    return item.andThen((value) => {
      values[at] = value;
      return this.from(scope, values, at + 1);
    });
  }

  /** True if later items start while one waits, and run after one has failed. It is asked only when either happens. */
  private overlaps(scope: Scope): boolean {
    if (scope.inFunction || this.inOrder === scope) return false;
    if (this.node.items.filter(mayWait).length > 1 && !mayWrite(this.node, scope.block, scope.host.operators))
      return true;
    this.inOrder = scope;
    return false;
  }

  /** @param first the task of item `from`, which has begun */
  private *overlapping(scope: Scope, values: Value[], from: number, first: Task<Value>): Step<Value> {
    const tasks = [first];
    for (let at = from + 1; at < values.length; at++) tasks.push(new Task(this.itemAt.bind(this, scope, at)));
    yield* runAll(tasks);
    tasks.forEach((task, at) => (values[from + at] = task.result()));
    return this.listOf(values, scope);
  }

  private itemAt(scope: Scope, at: number): Eventual<Value> {
    const code = this.codes[at] as Code;
    try {
      const value =
        code instanceof ObjectCode ? code.runAt(scope, this.isEntry(scope) ? at : undefined) : code.run(scope);
      return value instanceof Pending ? value.andThen(undefined, this.failAt.bind(this, scope, at)) : value;
    } catch (thrown) {
      return this.failAt(scope, at, thrown);
    }
  }

  private failAt(scope: Scope, at: number, thrown: unknown): never {
    throw toFault(thrown, scope.unit.site(this.node.items[at] as ListItem), scope.path);
  }

  private isEntry({ member }: Scope): boolean {
    return member?.kind === "Entry" && member.value === this.node;
  }

  /** @param values a list for each spread */
  private listOf(values: Value[], scope: Scope): List {
    const { node } = this;
    let list = values;
    if (this.hasSpread) {
      const taken = takeOverridden(values[0], node, scope);
      list = taken ?? [];
      for (let at = taken ? 1 : 0; at < values.length; at++) {
        if (node.items[at]?.kind === "Spread") appendItems(list, values[at] as List, scope, node);
        else list.push(values[at] as Value);
      }
    }
    scope.reserve("listItems", list.length, node);
    return list;
  }
}

function itemCode(item: ListItem, compiler: Compiler): Code {
  if (item.kind === "Object") return new ObjectCode(item);
  if (item.kind !== "Spread") return compiler.operand(item);
  const code = compiler.compile(item.value);
  return { run: (scope) => andThen(code.run(scope), (value) => spreadItems(item, scope, value)) };
}

function mayWait({ kind }: ListItem): boolean {
  return kind !== "Literal" && kind !== "Text";
}
