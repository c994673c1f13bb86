/** Makes nodes from what the grammar's rules read, and reduces each form that has two spellings to one. */
import { Fault } from "../../source/fault.js";
import { limitError } from "../../source/limits.js";
import type { Span } from "../../source/source.js";
import type {
  Argument,
  Conditional,
  Directive,
  Entry,
  Expression,
  FunctionNode,
  If,
  Loop,
  Member,
  ObjectNode,
  Parameter,
  PathStep,
  Spread,
  Unary,
} from "../ast.js";
import type { NestingRecord, ParsedBatch } from "../batches.js";
import { calleeOf, extendedBy, isImport } from "../calls.js";
import type { ParseContext } from "../context.js";
import { Char, codeAt } from "../lexer/characters.js";
import type { PendingEntry } from "../lexer/keys.js";
import { dependsOnPlace } from "../placement.js";
import type { Token } from "../tokens.js";
import { shapeDirective } from "./directive-shape.js";

export type LoopHead = Pick<Loop, "start" | "subject" | "key" | "item">;

/** Of two variables, the first is the key. */
export function loopHead(
  start: number,
  subject: Expression,
  first: Parameter,
  second: Parameter | undefined,
): LoopHead {
  return { start, subject, key: second && first, item: second ?? first };
}

export class NodeBuilder {
  private greatestDepth = 0;
  /** The conditionals that were written as `...if`. */
  private generators: Set<Expression> | undefined;
  /** Objects that stood in parentheses: `x => ({ … })` returns one, where `x => { … }` has a body. */
  private grouped: Set<Expression> | undefined;

  /**
   * @param depth how many expressions enclose the next token
   * @param deepest gets the records of `ParsedBatch.deepest`
   */
  constructor(
    readonly context: ParseContext,
    public depth: number,
    private readonly deepest?: NestingRecord[],
  ) {}

  report(message: string, span: Span, hint?: string): void {
    this.context.report(message, span, hint);
  }

  /**
   * Enforces the limit on nesting for functions, conditions and prefixes, which nest without the brackets that the
   * lexer counts.
   */
  deepen(start: number, end: number, by = 1): void {
    const depth = (this.depth += by);
    if (depth <= this.greatestDepth) return;
    const { limits, source } = this.context;
    if (depth > limits.nesting + 1) throw Fault.of(limitError("nesting", limits, { source, span: { start, end } }));
    this.greatestDepth = depth;
    this.deepest?.push({ start, end, depth });
  }

  /** Adds the nodes of a batch to those of the sequence that it is part of. */
  addBatch(into: (Member | Expression)[], { nodes, deepest }: ParsedBatch): void {
    for (const { start, end, depth } of deepest) {
      this.deepen(start, end, depth);
      this.depth -= depth;
    }
    for (const node of nodes) into.push(node);
  }

  isOptional(start: number): boolean {
    return codeAt(this.context.source.text, start) === Char.Question;
  }

  doubleComma({ startOffset: start, end }: Token): void {
    this.report("Nothing stands between these commas", { start, end }, "Remove one, or write `null` between them.");
  }

  /** Notes whether the tree must be checked for where this member stands. */
  placed<Node extends Member>(member: Node): Node {
    if (dependsOnPlace(member)) this.context.needsPlacementCheck = true;
    return member;
  }

  entry(key: PendingEntry, value: Expression, end: number): Entry {
    key.value = value;
    key.end = end;
    return key;
  }

  /** `a.b: 1` is `a { b: 1 }`. */
  dotted(parts: readonly PendingEntry[], last: Entry): Entry {
    const { end } = last;
    let inner = last;
    for (const part of parts.toReversed()) {
      part.value = { kind: "Object", start: inner.start, end, style: "dotted", members: [inner] };
      part.end = end;
      inner = part;
    }
    return inner;
  }

  /**
   * A single call that is indented under a key is the key's value. As a member of a block, its result would be lost.
   */
  indented(block: ObjectNode): Expression {
    const only = block.members[0];
    if (block.members.length !== 1 || only?.kind !== "Effect") return block;
    return isImport(only.value) || extendedBy(only.value) ? block : only.value;
  }

  effect(value: Expression): Member {
    const { start, end } = value;
    const callee = calleeOf(value);
    const [subject, table, ...others] = callee?.name === "switch" && callee.isWhole ? callee.args : [];
    if (subject && table?.value.kind === "Object" && others.length === 0) {
      const { members } = table.value;
      const arms = members.flatMap((arm) =>
        arm.kind === "Entry" && typeof arm.key === "string"
          ? [{ label: arm.key, members: this.bodyOf(arm.value) }]
          : [],
      );
      if (arms.length === members.length) return { kind: "Switch", start, end, subject: subject.value, arms };
    }
    return { kind: "Effect", start, end, value };
  }

  shortImport(keyword: Span, path: Expression): Member {
    const head: Expression = { kind: "Name", ...keyword, sigil: "@", name: "import" };
    const call: PathStep = { kind: "Call", start: path.start, end: path.end, args: [this.argument(undefined, path)] };
    return this.effect(this.path(head, [call]));
  }

  /** `if (test) { … }`, or `@if(test, then, otherwise)`. */
  branch(span: Span, args: readonly Argument[], block: ObjectNode | undefined): If {
    const [test, then, otherwise] = args;
    if (!test || test.name || (block ? args.length > 1 : !then || args.length > 3)) {
      this.report("An `if` takes one condition and a block", span, "Write `if (condition) { … }`.");
    }
    const members = block?.members ?? this.branchOf(then);
    const arms = test ? [{ test: test.value, members }] : [];
    return { kind: "If", start: span.start, end: span.end, arms, otherwise: this.branchOf(otherwise) };
  }

  private branchOf(argument: Argument | undefined): Member[] {
    if (!argument) return [];
    const { start, end, name, value } = argument;
    return name === "return" ? [{ kind: "Return", start, end, value }] : this.bodyOf(value);
  }

  private bodyOf(value: Expression): Member[] {
    return value.kind === "Object" && !this.grouped?.has(value) ? value.members : [this.effect(value)];
  }

  /** Returns true when no further `else` may follow. */
  addElse(node: If, next: If | ObjectNode): boolean {
    if (node.otherwise.length > 0) this.report("This `if` already has an `else`", next, "Remove one of them.");
    if (next.kind === "If") node.arms.push(...next.arms);
    Object.assign(node, { end: next.end, otherwise: next.kind === "If" ? next.otherwise : next.members });
    return next.kind !== "If";
  }

  loop(head: LoopHead, { end, members }: ObjectNode): Loop {
    return { kind: "Loop", start: head.start, end, subject: head.subject, key: head.key, item: head.item, members };
  }

  /** `...if (test) body` spreads `test ? body : null`. */
  ifGenerator(start: number, test: Expression, value: Expression, otherwise: Expression): Conditional {
    const rest = otherwise.kind === "Conditional" ? otherwise : { arms: [], otherwise };
    const arms = [{ test, value }, ...rest.arms];
    const node = { kind: "Conditional", start, end: otherwise.end, arms, otherwise: rest.otherwise } as const;
    (this.generators ??= new Set()).add(node);
    return node;
  }

  /** A generator's body must be of the kind that it is spread into. */
  spreadIn(kind: "Object" | "List", spread: Spread): Spread {
    const { value } = spread;
    const isIf = value.kind === "Conditional" && this.generators?.has(value);
    const bodies = isIf
      ? [...value.arms.map((arm) => arm.value), value.otherwise]
      : value.kind === "Generator"
        ? [value.body]
        : [];
    const wrong = bodies.find((body) => body.kind !== kind && body.kind !== "Literal");
    if (wrong && kind === "List") {
      this.report("In a list, a generator's body is a list", wrong, "For an object in each turn, write `[{ … }]`.");
    } else if (wrong) this.report("In a block, a generator's body is a block", wrong, "Write `{ key: value }`.");
    return spread;
  }

  directive(name: Span, args: Argument[], first: ObjectNode, second: ObjectNode | undefined): Directive {
    return shapeDirective(this.context.source.slice(name), name, args, first, second);
  }

  argument(key: PendingEntry | undefined, value: Expression): Argument {
    if (key && typeof key.key !== "string") this.report("An argument's name cannot interpolate", key.key);
    return {
      start: key?.start ?? value.start,
      end: value.end,
      name: typeof key?.key === "string" ? key.key : undefined,
      value,
    };
  }

  parameter({ start, end, name, value }: Argument): Parameter {
    if (name !== undefined) return { start, end, name, fallback: value };
    if (value.kind !== "Name") this.report("Expected the name of a parameter", value, "Write `(a, b = 1) => …`.");
    return { start, end, name: value.kind === "Name" ? value.name : "", fallback: undefined };
  }

  lambda(start: number, args: readonly Argument[], body: Expression, end: number = body.end): FunctionNode {
    const hasBody = body.kind === "Object" && !this.grouped?.has(body);
    const members: Member[] = hasBody
      ? body.members
      : [{ kind: "Return", start: body.start, end: body.end, value: body }];
    return { kind: "Function", start, end, params: args.map((argument) => this.parameter(argument)), members };
  }

  /** The expression in parentheses, with its range widened to hold them. */
  group(span: Span, args: readonly Argument[]): Expression {
    const [only] = args;
    if (!only || only.name !== undefined || args.length > 1) {
      this.report(
        "Parentheses hold one expression",
        span,
        "Write `[a, b]` for a list, or `(a, b) => …` for a function.",
      );
      return { kind: "Invalid", ...span };
    }
    const { value } = only;
    if (value.kind === "Object") (this.grouped ??= new Set()).add(value);
    return value.kind === "Binary" || value.kind === "Conditional" || value.kind === "Function"
      ? Object.assign(value, span)
      : value;
  }

  prefixed(prefixes: readonly Token[], operand: Expression): Expression {
    this.deepen(prefixes[0]?.startOffset ?? 0, operand.start, prefixes.length);
    this.depth -= prefixes.length;
    let node = operand;
    for (const { startOffset: start, payload } of prefixes.toReversed()) {
      node = { kind: "Unary", start, end: node.end, operator: payload as Unary["operator"], operand: node };
    }
    return node;
  }

  /** `@lambda(x, body)` is the function `x => body`. */
  path(head: Expression, steps: PathStep[]): Expression {
    if (steps.length === 0) return head;
    const first = steps[0];
    const body =
      head.kind === "Name" && head.name === "lambda" && first?.kind === "Call" ? first.args.at(-1) : undefined;
    if (body && first?.kind === "Call")
      return this.path(this.lambda(head.start, first.args.slice(0, -1), body.value, first.end), steps.slice(1));
    return {
      kind: "Path",
      start: head.start,
      end: (steps[steps.length - 1] as PathStep).end,
      head,
      steps,
    };
  }
}
