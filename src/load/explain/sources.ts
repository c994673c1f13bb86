/** Follows one part of a value back through the course of its evaluation, to the things that it came from. */
import { ExpressionMoment, FunctionMoment, type Local, type Moment, OperatorMoment } from "../../evaluate/course.js";
import { literalValue } from "../../evaluate/literal.js";
import { Contact, decisionOf, type Read, type Trace } from "../../evaluate/trace.js";
import { Callable, isDict, isList, unwrap, type Value } from "../../evaluate/value.js";
import { Definition, type Item } from "../../resolve/block.js";
import { bodyOf } from "../../resolve/gather.js";
import { printKeyPath } from "../../resolve/key-path.js";
import { nodeBelow } from "../../resolve/sites.js";
import type { Expression, ListNode, Member, Path, PathStep } from "../../syntax/ast.js";
import { valueBelow } from "./amended.js";
import { knownValue } from "./known.js";
import { mayAssign, mayReturn, statementsAround, targetOf } from "./statements.js";

type Keys = readonly string[];

/** What is being looked for in a value. */
interface Wanted {
  readonly keys: Keys;
  /** What the part was last called. With no name, an expression gets no line of its own. */
  readonly name?: string | undefined;
  /** It is the part that the search began with, and not something that went into it. */
  readonly isMain?: boolean | undefined;
  /** Of a list or an object, only its keys or its length count. */
  readonly isOutline?: boolean | undefined;
}

export type Source = Omit<Wanted, "keys"> &
  (
    | { readonly kind: "entry"; readonly entry: Definition }
    /** An entry that the part came through, of which only the conditions count. */
    | { readonly kind: "way"; readonly entry: Item }
    | { readonly kind: "contact"; readonly contact: Contact; readonly moment?: OperatorMoment }
    | { readonly kind: "test"; readonly moment: ExpressionMoment }
    | { readonly kind: "expression"; readonly moment: ExpressionMoment; readonly value: Value | undefined }
    | {
        readonly kind: "literal";
        readonly node: Expression;
        readonly within: Moment | Definition;
        readonly value: Value;
        readonly note?: string;
      }
  );

/** A value that an operator was given. */
interface Input {
  readonly value: Value | undefined;
  follow(wanted: Wanted): void;
}

const WHOLE: Wanted = { keys: [] };
const OUTLINE: Wanted = { keys: [], isOutline: true };
const MOST = { depth: 300, work: 200_000 };

/** Their results are items of their list, or lists of those. */
const PICKS_ITEMS = /^array\.(filter|find|first|last|slice|sort|reverse|unique|flatten)$/;
/** They see their items only through the callback. */
const ONLY_CALLS = /^array\.(map|each|reduce|any|all)$/;

export function sourceOfRead(read: Read): Source {
  return read instanceof Contact ? { kind: "contact", contact: read } : { kind: "entry", entry: read };
}

/** One search. Each method that starts one gives undefined if the course does not tell. */
export class Sources {
  private readonly found: Source[] = [];
  private readonly seen = new Map<object, Set<string>>();
  private depth = 0;
  private work = 0;

  constructor(private readonly trace: Trace) {}

  /** What went into an entry's value, or only into its keys or length. */
  ofEntry(entry: Definition, isOutline = false): Source[] | undefined {
    if (entry.role === "copy") return !decisionOf(entry) && this.copy(entry, WHOLE) ? this.found : undefined;
    const root = this.rootOf(entry);
    if (root) this.follow(root, isOutline ? OUTLINE : WHOLE);
    return root && this.found;
  }

  /** What went into the part of an entry's value at some keys. One source is marked if it is that part itself. */
  below(entry: Definition, keys: Keys): Source[] | undefined {
    if (!this.trace.course.isWhole) return undefined;
    this.entry(entry, { keys, isMain: true });
    return this.found.filter((source) => source.kind !== "way" || source.entry !== entry);
  }

  /** What a branch, spread or computed key read. Of a spread, only what went into `entry` counts. */
  ofDecision(item: Item, entry: Item): Source[] | undefined {
    const isSpread = entry instanceof Definition && entry.role === "copy" && this.copy(entry, WHOLE);
    const roots = this.trace.course.roots.get(item);
    if (!isSpread) for (const root of roots ?? []) this.follow(root, WHOLE);
    return isSpread || roots ? this.found : undefined;
  }

  ofMoment(moment: Moment): Source[] {
    if (moment instanceof OperatorMoment) this.inputs(moment, WHOLE);
    else this.follow(moment, WHOLE);
    return this.found;
  }

  private rootOf(entry: Definition): ExpressionMoment | undefined {
    return this.trace.course.roots.get(entry)?.find(({ node }) => node === entry.node.value);
  }

  private isNew(subject: object, how: string): boolean {
    const known = this.seen.get(subject) ?? new Set<string>();
    this.seen.set(subject, known);
    return known.size < known.add(how).size;
  }

  private entry(entry: Definition, wanted: Wanted): void {
    const value = knownValue(entry);
    const want = trimmed(wanted, value);
    const [key, ...rest] = want.keys;
    const name = entry.block.isInDocument ? nameBelow(entry.path, want.keys) : (want.name ?? entry.path);
    if (!this.isNew(entry, JSON.stringify([want.keys, want.isOutline]))) return;
    if (key === undefined) return void this.found.push({ ...want, kind: "entry", entry, name });
    const inner = entry.isBlock ? bodyOf(entry).keys.get(key)?.last : undefined;
    if (inner) return this.entry(inner, { ...want, keys: rest, name });

    const named = { ...want, name };
    const isCopied = entry.role === "copy" && this.copy(entry, named);
    this.found.push({ kind: "way", entry: (isCopied && decisionOf(entry)?.item) || entry });
    if (isCopied) return;
    const root = this.rootOf(entry);
    // A type may have added the part, or converted it.
    if (root && isSamePart(root.value, value, want.keys)) return this.follow(root, named);
    if (this.inBlock(value, named) || (!root && this.literal(entry.node.value, entry, named))) return;
    this.found.push({ kind: "entry", entry });
  }

  /** Follows a copy to the spread, or the typed value, that it was copied from. */
  private copy(entry: Definition, want: Wanted): boolean {
    const keys = [...want.keys];
    let from: Item | undefined = entry;
    while (from instanceof Definition && from.role === "copy") {
      keys.unshift(from.slot.key);
      if (!decisionOf(from) && from.origin.index !== undefined) keys.unshift(String(from.origin.index));
      from = decisionOf(from)?.item ?? from.origin.parent;
    }
    const root = from && this.trace.course.roots.get(from)?.at(-1);
    const part = valueBelow(root?.value, keys);
    if (!root || part === undefined || part !== valueBelow(entry.copied as Value, want.keys)) return false;
    this.follow(root, { ...want, keys });
    return true;
  }

  /** Goes to the entry that gave the part, if an object on the way to it was built from a block. */
  private inBlock(whole: Value | undefined, want: Wanted): boolean {
    for (const [at, key] of want.keys.entries()) {
      const object = valueBelow(whole, want.keys.slice(0, at));
      const entry = isDict(object) ? this.trace.blocks.get(object)?.keys.get(key)?.last : undefined;
      if (!entry) continue;
      this.entry(entry, { ...want, keys: want.keys.slice(at + 1) });
      return true;
    }
    return false;
  }

  private literal(node: Expression, within: Moment | Definition, want: Wanted): boolean {
    const value = valueBelow(literalValue(node), want.keys);
    if (value === undefined) return false;
    if (want.name && this.isNew(node, want.name))
      this.found.push({ ...want, kind: "literal", node: nodeBelow(node, want.keys), within, value });
    return true;
  }

  private follow(moment: Moment, wanted: Wanted): void {
    const want = trimmed(wanted, moment.value);
    if (!this.isNew(moment, JSON.stringify([want.keys, want.isOutline]))) return;
    const isSpent = this.depth > MOST.depth || ++this.work > MOST.work;
    if (isSpent && moment instanceof ExpressionMoment) return this.stopAt(moment, { ...want, name: want.name ?? "…" });
    this.depth++;
    if (moment instanceof FunctionMoment) this.result(moment, want);
    else if (moment instanceof OperatorMoment) this.operator(moment, want);
    else if (moment instanceof ExpressionMoment && !this.passes(moment, want)) this.stopAt(moment, want);
    this.depth--;
  }

  /** The part is computed here. */
  private stopAt(moment: ExpressionMoment, want: Wanted): void {
    if (this.inBlock(moment.value, want)) return;
    if (want.name) {
      this.found.push({ ...want, kind: "expression", moment, value: valueBelow(moment.value, want.keys) });
      return;
    }
    const { node } = moment;
    const all = want.isOutline ? OUTLINE : WHOLE;
    for (const local of node.kind === "Text" ? [] : moment.locals) {
      const named = node.kind === "Template" ? node.parts : [];
      const paths = named.flatMap((part) =>
        typeof part !== "string" && part.kind === "DollarName" && part.name === local.name ? [part.keys] : [],
      );
      for (const keys of paths.length > 0 ? paths : [[]]) this.local(local, moment.began, { keys });
    }
    for (const [at, inner] of moment.inner.entries())
      this.follow(inner, node.kind === "Generator" && at === 0 && moment.inner.length > 1 ? OUTLINE : all);
    for (const read of moment.reads) this.read(read, all);
  }

  private read(read: Read, want: Wanted): void {
    if (read instanceof Definition) this.entry(read, want);
    else if (this.isNew(read, "")) this.found.push(sourceOfRead(read));
  }

  /** False unless the expression only hands the part on, or spells it out. */
  private passes(moment: ExpressionMoment, want: Wanted): boolean {
    const { node, inner } = moment;
    const [key, ...rest] = want.keys;
    const last = inner.at(-1);
    if (this.literal(node, moment, want)) return true;
    switch (node.kind) {
      case "Name":
        return inner.length === 0 && this.reference(moment, node.name, [], want);
      case "Text": {
        const [name = "", ...keys] = node.value.split(".");
        if (moment.value !== node.value) return this.reference(moment, name, keys, want);
        return this.literal({ ...node, kind: "Literal" }, moment, want);
      }
      case "Path":
        return this.path(moment, node, node.steps.length, want);
      case "Conditional":
        if (!last || (key === undefined && (want.name || !moment.scope.frame))) return false;
        for (const test of inner.slice(0, -1)) this.test(test);
        this.follow(last, want);
        return true;
      case "Binary":
        if (!last || key === undefined) return false;
        if (node.rest[0]?.operator === "+")
          return this.locate(this.inputsOf(inner), moment.value, want, true) !== undefined;
        for (const earlier of inner.slice(0, -1)) this.follow(earlier, OUTLINE);
        this.follow(last, want);
        return true;
      case "List":
        if (key === undefined && want.isOutline) {
          const spread = new Set(node.items.flatMap((item) => (item.kind === "Spread" ? item.value : [])));
          for (const each of expressionsIn(moment)) if (spread.has(each.node)) this.follow(each, OUTLINE);
          return true;
        }
        return key !== undefined && this.item(moment, node, indexIn(moment.value, key), { ...want, keys: rest });
      case "Generator":
        return key !== undefined && this.turn(moment, key, want);
      default:
        return false;
    }
  }

  private test(moment: Moment): void {
    if (moment instanceof ExpressionMoment && this.isNew(moment, "test")) this.found.push({ kind: "test", moment });
  }

  private item(list: ExpressionMoment, { items }: ListNode, index: number, want: Wanted): boolean {
    const moments = new Map(expressionsIn(list).map((moment) => [moment.node, moment]));
    let left = index;
    for (const item of items) {
      const moment = moments.get(item.kind === "Spread" ? item.value : item);
      const length = item.kind === "Spread" ? lengthOf(moment?.value) : 1;
      if (left >= length) left -= length;
      else if (moment) {
        this.follow(moment, item.kind === "Spread" ? { ...want, keys: [String(left), ...want.keys] } : want);
        return true;
      } else return item.kind !== "Spread" && this.literal(item, list, want);
    }
    return false;
  }

  private turn(generator: ExpressionMoment, key: string, want: Wanted): boolean {
    let left = indexIn(generator.value, key);
    for (const body of generator.inner.slice(1)) {
      const isKeyed = isDict(body.value);
      if (isKeyed ? valueBelow(body.value, [key]) !== undefined : left < lengthOf(body.value)) {
        this.follow(body, isKeyed ? want : { ...want, keys: [String(left), ...want.keys.slice(1)] });
        return true;
      }
      left -= lengthOf(body.value);
    }
    return false;
  }

  /** The value that a path has after its first `count` steps. */
  private path(moment: ExpressionMoment, { head, steps }: Path, count: number, want: Wanted): boolean {
    const calls = callsIn(moment, steps);
    if (!calls) return false;
    const at = steps.slice(0, count).findLastIndex(({ kind }) => kind === "Call");
    const keys: string[] = [];
    for (const step of steps.slice(at + 1, count)) {
      const index = step.kind === "Index" ? momentOf(moment, step.index) : undefined;
      const key = step.kind === "Key" ? step.key : index?.value;
      if (typeof key !== "string" && typeof key !== "number") return false;
      if (index) this.follow(index, WHOLE);
      keys.push(String(key));
    }
    const from = at >= 0 ? calls.get(steps[at] as PathStep) : momentOf(moment, head);
    if (!from) return head.kind === "Name" && this.reference(moment, head.name, keys, want);
    // The result of most operators is made in the call, which then needs a line for its name.
    const isComputed =
      from instanceof OperatorMoment && !from.contact && !this.isHandedOn(from, [...keys, ...want.keys]);
    if (isComputed && want.name && count === steps.length) return false;
    const callee = from instanceof FunctionMoment && at === 0 && head.kind === "Name" ? head : undefined;
    if (from instanceof FunctionMoment)
      for (const entry of moment.reads) if (entry instanceof Definition) this.found.push({ kind: "way", entry });
    const name = want.name ?? (callee && nameBelow(`${callee.sigil}${callee.name}(…)`, [...keys, ...want.keys]));
    this.follow(from, { ...want, name, keys: [...keys, ...want.keys] });
    return true;
  }

  /** A name and the keys after it. The evaluator went through blocks without reading them. */
  private reference(moment: ExpressionMoment, name: string, keys: Keys, want: Wanted): boolean {
    const [local] = moment.locals;
    const [read] = moment.reads;
    if (local) this.local(local, moment.began, { ...want, keys: [...keys, ...want.keys] });
    else if (read instanceof Definition) {
      const path = [name, ...keys];
      const used = path.findLastIndex((_, at) => endsWith(read, path.slice(name === "self" ? 1 : 0, at + 1)));
      this.entry(read, used < 0 ? WHOLE : { ...want, keys: [...path.slice(used + 1), ...want.keys] });
    } else return false;
    return true;
  }

  /** @param when the time at which it was read */
  private local(local: Local, when: number, wanted: Wanted): void {
    const trim = trimmed(wanted, local.value);
    const want = { ...trim, name: nameBelow(local.name, trim.keys) };
    const maker = this.trace.course.frames.get(local.frame);
    if (maker instanceof FunctionMoment) this.assigned(maker, local, when, want);
    else if (maker instanceof ExpressionMoment) this.argument(maker, local.name === "item" ? 0 : 1, local.value, want);
    else if (!maker || !("item" in maker)) this.inBlock(local.value, want);
    else if (local.name !== maker.item) this.position(maker.subject, local.value, want);
    else this.follow(maker.subject, { ...want, keys: [textOfKey(maker.key), ...want.keys] });
  }

  /** The index or key that a loop or an operator gave with an item. */
  private position(within: ExpressionMoment, value: Value, want: Wanted): void {
    if (this.isNew(within, `${want.name} ${textOfKey(value)}`))
      this.found.push({ ...want, kind: "literal", node: within.node, within, value, note: "the place of the item" });
  }

  /** Goes back through the statements that ran before the local was read. */
  private assigned(call: FunctionMoment, local: Local, when: number, wanted: Wanted): void {
    const { name, value } = local;
    const { members, params } = call.node;
    const moments = expressionsIn(call).filter(({ ended }) => ended < when);
    const ingredient = { keys: [], name };
    let want = wanted;
    this.work += moments.length;
    for (const [at, moment] of [...moments.entries()].reverse()) {
      const [statement] = statementsAround(members, moment.node);
      if (statement?.kind === "Loop" && statement.key?.name === name) return this.position(moment, value, want);
      if (statement?.kind === "Loop" && statement.item.name === name) {
        const key = keyOfItem(moment.value, value);
        return this.follow(moment, key === undefined ? WHOLE : { ...want, keys: [key, ...want.keys] });
      }
      if (!statement || !mayAssign(statement, name)) continue;
      if (statement.kind === "If" || statement.kind === "Switch") {
        if (want.keys.length === 0 || want === wanted) this.test(moment);
        continue;
      }
      const target = statement.kind === "Entry" && statement.key === name ? targetOf(statement) : undefined;
      const replaces = target && target.leaf.operator !== "+=" && target.leaf.value === moment.node;
      if (target?.keys.some((key, depth) => key !== (want.keys[depth] ?? key))) continue;
      const isSpread = statement.kind === "Spread";
      if (isSpread && valueBelow(moment.value, [name]) === undefined) continue;
      if (isSpread || (replaces && target.keys.length <= want.keys.length)) {
        this.guards(members, moments.slice(0, at + 1));
        return this.follow(moment, {
          ...want,
          keys: isSpread ? [name, ...want.keys] : want.keys.slice(target?.keys.length),
        });
      }
      if (want.keys.length > 0) {
        // Items are added one by one, so the statement that added this one is all that counts.
        if (statement.kind === "Loop" || this.locate(this.inputsOf([moment]), value, want, true) === undefined)
          continue;
        return this.guards(members, moments.slice(0, at + 1));
      }
      this.follow(moment, statement.kind === "Loop" ? OUTLINE : ingredient);
      want = ingredient;
    }
    const position = params.findIndex((parameter) => parameter.name === name);
    const fallback = moments.find(({ node }) => node === params[position]?.fallback);
    if (fallback) this.follow(fallback, want);
    else if (position >= 0) this.argument(call, position, value, want);
    else if (!this.inBlock(value, want)) for (const moment of moments) this.follow(moment, WHOLE);
  }

  /** The tests of the branches around the last of some statements that ran. */
  private guards(members: readonly Member[], moments: readonly ExpressionMoment[]): void {
    const last = moments.at(-1);
    for (const branch of last ? statementsAround(members, last.node).reverse() : []) {
      const tests = branch.kind === "If" ? branch.arms.map(({ test }) => test) : [];
      if (branch.kind === "Switch") tests.push(branch.subject);
      const first = moments.findLastIndex(({ node }) => node === tests[0]);
      for (const moment of first < 0 ? [] : moments.slice(first)) if (tests.includes(moment.node)) this.test(moment);
    }
  }

  private argument(call: Moment, position: number, value: Value, want: Wanted): void {
    const { outer } = call;
    if (outer instanceof OperatorMoment) return this.callbackArgument(outer, call, position, value, want);
    if (!(outer instanceof ExpressionMoment) || outer.node.kind !== "Path") return void this.inBlock(value, want);
    const step = [...(callsIn(outer, outer.node.steps) ?? [])].find(([, moment]) => moment === call)?.[0];
    if (step?.kind !== "Call") {
      for (const moment of expressionsIn(outer)) this.follow(moment, WHOLE);
      return;
    }
    const parameter = call instanceof FunctionMoment ? call.node.params[position]?.name : undefined;
    const given =
      step.args.find(({ name }) => name === parameter) ?? step.args.filter(({ name }) => name === undefined)[position];
    const moment = given && momentOf(outer, given.value);
    if (moment) this.follow(moment, want);
    else if (given) this.literal(given.value, outer, want);
  }

  private callbackArgument(call: OperatorMoment, run: Moment, position: number, value: Value, want: Wanted): void {
    const inputs = this.inputsOfCall(call);
    const [list] = inputs;
    const runs = callbacksIn(call);
    const turn = runs.indexOf(run);
    const folds = call.operator.name === "array.reduce";
    // With no initial value, a fold starts at the second item.
    const index = folds ? turn + lengthOf(list?.value) - runs.length : turn;
    const item = (at: number): void => list?.follow({ ...want, keys: [String(at), ...want.keys] });
    if (folds && position === 0) {
      const before = runs[turn - 1];
      if (before) this.follow(before, want);
      else if (index > 0) item(0);
      else inputs[1]?.follow(want);
    } else if (!call.operator.name.startsWith("array.")) {
      if (this.locate(inputs, value, want, false) === undefined) for (const input of inputs) input.follow(WHOLE);
    } else if (position === (folds ? 1 : 0)) item(index);
    else if (call.outer instanceof ExpressionMoment) this.position(call.outer, value, want);
  }

  private result(call: FunctionMoment, want: Wanted): void {
    const { members } = call.node;
    const { frame } = call.scope;
    const moments = expressionsIn(call);
    const last = moments.at(-1);
    const [key, ...rest] = want.keys;
    const [ending] = last ? statementsAround(members, last.node) : [];
    if (last && (ending?.kind === "Return" || ending?.kind === "Effect")) {
      for (const moment of moments) {
        const [statement] = statementsAround(members, moment.node);
        if ((statement?.kind === "If" || statement?.kind === "Switch") && mayReturn(statement)) this.test(moment);
      }
      this.guards(members, moments);
      this.follow(last, want);
    } else if (key !== undefined && frame?.holder(key) === frame && frame) {
      this.assigned(call, { name: key, frame, value: frame.peek(key) }, Infinity, { ...want, keys: rest });
    } else for (const moment of call.inner) this.follow(moment, WHOLE);
  }

  private operator(call: OperatorMoment, want: Wanted): void {
    const { contact, operator, value } = call;
    // A part of an imported or cached value has an entry of its own, and then the rest of the call does not count.
    if (contact)
      return void this.found.push({ kind: "contact", contact, moment: call, isOutline: this.inBlock(value, want) });
    const [key, ...rest] = want.keys;
    const runs = callbacksIn(call);
    const run = operator.name === "array.map" && key !== undefined ? runs[indexIn(value, key)] : undefined;
    if (run) return this.follow(run, { ...want, keys: rest });
    const folded = operator.name === "array.reduce" ? runs.at(-1) : undefined;
    if (folded) return this.follow(folded, want);
    const inputs = this.inputsOfCall(call);
    const found = this.locate(inputs, value, want, PICKS_ITEMS.test(operator.name), operator.name);
    if (!found) return this.inputs(call, want);
    // The others chose it, as the condition of an `@if` or the bounds of a slice do.
    for (const input of inputs) if (input !== found.input && !isContainer(input.value)) input.follow(WHOLE);
    const chooser = runs[Number(found.key)];
    const verdict = chooser instanceof FunctionMoment ? chooser.inner.at(-1) : chooser;
    if (verdict && operator.name === "array.sort") this.follow(verdict, WHOLE);
    else if (verdict) this.test(verdict);
  }

  private isHandedOn(call: OperatorMoment, keys: Keys): boolean {
    const { name } = call.operator;
    if (name === "array.reduce" || (name === "array.map" && keys.length > 0)) return true;
    return placeAmong(this.inputsOfCall(call), call.value, keys, PICKS_ITEMS.test(name), name) !== undefined;
  }

  /** All that went into a call. */
  private inputs(call: OperatorMoment, { isOutline }: Wanted): void {
    const { name } = call.operator;
    const runs = callbacksIn(call);
    const seesNoItem = name === "array.length" || (ONLY_CALLS.test(name) && runs.length > 0);
    for (const [at, input] of this.inputsOfCall(call).entries())
      input.follow(at === 0 && (seesNoItem || (isOutline && PICKS_ITEMS.test(name))) ? OUTLINE : WHOLE);
    if (!isOutline || name !== "array.map") for (const run of runs) this.follow(run, WHOLE);
    for (const read of call.reads) this.read(read, WHOLE);
  }

  private inputsOf(moments: readonly Moment[]): Input[] {
    return moments.map((moment) => ({ value: moment.value, follow: (want) => this.follow(moment, want) }));
  }

  private inputsOfCall(call: OperatorMoment): Input[] {
    const { outer, subject, span, scope } = call;
    const inputs = this.inputsOf(
      expressionsIn(call).filter((each) => each.scope.frame === scope.frame && !(each.value instanceof Callable)),
    );
    if (subject === undefined || !(outer instanceof ExpressionMoment) || outer.node.kind !== "Path") return inputs;
    const path = outer.node;
    const count = path.steps.findIndex(({ end }) => end === span.end) - 1;
    const follow = (want: Wanted): void => {
      if (!this.path(outer, path, count, want)) for (const read of outer.reads) this.read(read, WHOLE);
    };
    return [{ value: subject, follow }, ...inputs];
  }

  /** Follows the part into the input that holds it, if there is one. */
  private locate(
    inputs: readonly Input[],
    whole: Value | undefined,
    want: Wanted,
    picksItems: boolean,
    operator?: string,
  ): Placement | undefined {
    const found = placeAmong(inputs, whole, want.keys, picksItems, operator);
    found?.input.follow({ ...want, keys: found.key === undefined ? found.keys : [found.key, ...found.keys] });
    return found;
  }
}

interface Placement {
  readonly input: Input;
  /** The item of the input that `keys` start from, if not from the input itself. */
  readonly key?: string;
  readonly keys: Keys;
}

/** Values are immutable, so a list or an object that is handed on is the same one. A scalar may be equal by chance. */
function placeAmong(
  inputs: readonly Input[],
  whole: Value | undefined,
  keys: Keys,
  picksItems: boolean,
  operator: string | undefined,
): Placement | undefined {
  const merged = operator?.endsWith("merge") && keys.length > 0;
  const giver = merged ? inputs.findLast(({ value }) => isSamePart(value, whole, keys)) : undefined;
  if (giver) return { input: giver, keys };
  for (let depth = 0; depth <= keys.length; depth++) {
    const part = valueBelow(whole, keys.slice(0, depth));
    if (part === undefined || !(isContainer(part) || (picksItems && depth <= 1))) return undefined;
    for (const input of inputs) {
      if (input.value === part && (isContainer(part) || !operator)) return { input, keys: keys.slice(depth) };
      const key = keyOfItem(input.value, part);
      if (key !== undefined) return { input, key, keys: keys.slice(depth) };
    }
  }
  return undefined;
}

/** Drops the keys that the value lacks, as it does `length`. */
function trimmed(want: Wanted, value: Value | undefined): Wanted {
  const lacking = want.keys.findIndex((_, at) => valueBelow(value, want.keys.slice(0, at + 1)) === undefined);
  return value === undefined || lacking < 0 ? want : { keys: want.keys.slice(0, lacking), isOutline: true };
}

function isSamePart(a: Value | undefined, b: Value | undefined, keys: Keys): boolean {
  const [left, right] = [valueBelow(a, keys), valueBelow(b, keys)];
  return left !== undefined && right !== undefined && unwrap(left) === unwrap(right);
}

export function isContainer(value: Value | undefined): boolean {
  return isList(value) || isDict(value);
}

function lengthOf(value: Value | undefined): number {
  const list = unwrap(value ?? null);
  return isList(list) ? list.length : 0;
}

function indexIn(list: Value | undefined, key: string): number {
  return Number(key) < 0 ? Number(key) + lengthOf(list) : Number(key);
}

function keyOfItem(container: Value | undefined, item: Value): string | undefined {
  if (!isList(container) && !isDict(container)) return undefined;
  for (const [key, each] of container.entries()) if (each === item) return String(key);
  return undefined;
}

/** The key of a secret is one too, and then matches nothing. */
function textOfKey(key: Value): string {
  return typeof key === "object" ? "" : String(key);
}

function nameBelow(name: string, keys: Keys): string {
  return name + printKeyPath(["_", ...keys.map((key) => (/^-?\d+$/.test(key) ? Number(key) : key))]).slice(1);
}

/** True if these are the last keys of the entry's path. */
function endsWith({ slot }: Definition, keys: Keys): boolean {
  let at: typeof slot | undefined = slot;
  for (const key of keys.toReversed()) {
    if (at?.key !== key) return false;
    at = at.block.owner;
  }
  return keys.length > 0;
}

function expressionsIn({ inner }: Moment): ExpressionMoment[] {
  return inner.filter((moment) => moment instanceof ExpressionMoment);
}

function momentOf(outer: Moment, node: Expression): ExpressionMoment | undefined {
  return expressionsIn(outer).find((moment) => moment.node === node);
}

/** The moment of each call in a path. Undefined if one has none, as a function of the host. */
function callsIn({ inner }: Moment, steps: readonly PathStep[]): Map<PathStep, Moment> | undefined {
  const calls = steps.filter(({ kind }) => kind === "Call");
  const moments = inner.filter((moment) => !(moment instanceof ExpressionMoment));
  return calls.length === moments.length ? new Map(calls.map((step, at) => [step, moments[at] as Moment])) : undefined;
}

/** Each run of an operator's callback. An expression that only names the callback is none. */
function callbacksIn({ inner, scope }: OperatorMoment): Moment[] {
  return inner.filter((moment) => moment.scope.frame !== scope.frame && !(moment.value instanceof Callable));
}
