/**
 * The course of a traced evaluation: every expression and call, with its value. `Trace` tells what an entry has read,
 * and this tells which of those reads went into which part of its value.
 */
import type { Definition, Item } from "../../resolve/block.js";
import type { Span } from "../../source/source.js";
import type { Expression, FunctionNode } from "../../syntax/ast.js";
import type { Operator } from "../host/operator.js";
import type { Activation } from "../run/run.js";
import { andThen, type Eventual } from "../run/task.js";
import type { Frame } from "../scope/frame.js";
import type { Code, Leniency, Scope } from "../scope/scope.js";
import type { Value } from "../values/value.js";

export type Read = Definition | Contact;

/** A place that reached outside the document. However often a function or a loop comes by, there is one record. */
export class Contact {
  readonly reads = new Set<Read>();
  /** What happened, in words that hold no value: "cache hit". */
  readonly notes = new Set<string>();
  /** The environment variables that it asked for. */
  readonly variables = new Set<string>();
  /** The latest result. */
  value: Value | undefined;
  count = 0;

  /** @param operator undefined for a name of the context, and a variable that is read without a call */
  constructor(
    readonly scope: Scope,
    readonly span: Span,
    readonly operator: Operator | undefined,
  ) {}
}

export function contactOf({ contact }: Activation): Contact | undefined {
  return contact as Contact | undefined;
}

export function momentOf({ moment }: Activation): Moment | undefined {
  return moment as Moment | undefined;
}

/** One time that something was worked out. */
export abstract class Moment {
  readonly outer: Moment | undefined;
  readonly inner: Moment[] = [];
  /** What it read itself, and not through `inner`. */
  readonly reads: (Definition | Contact)[] = [];
  /** Undefined if it failed, and for a function, whose last statement has the value. */
  value: Value | undefined;
  /** By the clock of the `Course`. */
  began = 0;
  ended = Infinity;

  constructor(readonly scope: Scope) {
    this.outer = momentOf(scope.activation);
  }
}

/** A local, as it was when it was read. */
export interface LocalRead {
  readonly name: string;
  readonly frame: Frame;
  readonly value: Value;
}

export class ExpressionMoment extends Moment {
  /** The locals that it names itself. */
  readonly locals: LocalRead[] = [];

  constructor(
    readonly node: Expression,
    scope: Scope,
  ) {
    super(scope);
    for (const name of scope.frame ? namesIn(node) : []) {
      const frame = scope.frame?.holder(name);
      if (frame) this.locals.push({ name, frame, value: frame.peek(name) });
    }
  }
}

export class OperatorMoment extends Moment {
  /** The notes of its contact that are about this time. */
  readonly notes = new Set<string>();

  /** @param subject for a method: the value before the dot */
  constructor(
    readonly operator: Operator,
    readonly span: Span,
    scope: Scope,
    readonly subject: Value | undefined,
    readonly contact: Contact | undefined,
  ) {
    super(scope);
  }
}

export class FunctionMoment extends Moment {
  constructor(
    readonly node: FunctionNode,
    scope: Scope,
  ) {
    super(scope);
  }
}

/** One turn of a loop in data. */
export interface Turn {
  readonly subject: ExpressionMoment;
  readonly key: Value;
  /** The name of the local that holds the item. */
  readonly item: string;
}

/** A longer course is dropped, so that an open document does not hold on to all that a heavy computation made. */
const MOST_MOMENTS = 100_000;

export class Course {
  /** The moments that each member began with. */
  readonly roots = new Map<Item, ExpressionMoment[]>();
  /** What made each frame: a function, a callback that is a bare expression, or a turn. */
  readonly frames = new Map<Frame, Moment | Turn>();
  private count = 0;
  private clock = 0;
  private latest: ExpressionMoment | undefined;

  get isWhole(): boolean {
    return this.count <= MOST_MOMENTS;
  }

  /** The code of an expression, for a host with a trace. */
  recording(node: Expression, code: Code): Code {
    return {
      run: (scope, guard) =>
        this.admits(scope) ? this.record(new ExpressionMoment(node, scope), code, guard) : code.run(scope, guard),
    };
  }

  /** The scope to call an operator in. */
  operator(moment: OperatorMoment): Scope {
    return this.admits(moment.scope) ? this.begin(moment) : moment.scope;
  }

  /** Call it before a function's body runs in `scope`. */
  function(node: FunctionNode, scope: Scope): Scope {
    if (!this.admits(scope)) return scope;
    const moment = new FunctionMoment(node, scope);
    if (scope.frame) this.frames.set(scope.frame, moment);
    return this.begin(moment);
  }

  /** Call it as soon as a loop has its subject, and what it gives for each turn. */
  loop(node: Expression, item: string): (turn: Scope, key: Value) => void {
    const subject = this.latest;
    return ({ frame }, key) => {
      if (frame && subject?.node === node && this.isWhole) this.frames.set(frame, { subject, key, item });
    };
  }

  private record(moment: ExpressionMoment, code: Code, guard: Leniency | undefined): Eventual<Value> {
    const { outer, scope } = moment;
    const { item, frame } = scope;
    if (!outer && item && !this.roots.get(item)?.push(moment)) this.roots.set(item, [moment]);
    if (outer instanceof OperatorMoment && frame && frame !== outer.scope.frame) this.frames.set(frame, moment);
    return andThen(code.run(this.begin(moment), guard), (value) => {
      moment.ended = ++this.clock;
      this.latest = moment;
      return (moment.value = value);
    });
  }

  private begin(moment: Moment): Scope {
    moment.began = ++this.clock;
    moment.outer?.inner.push(moment);
    return moment.scope.withActivation({ ...moment.scope.activation, moment });
  }

  /** A call from the host belongs to no member, so it is not recorded. */
  private admits({ activation }: Scope): boolean {
    if (!activation.member || !this.isWhole) return false;
    if (++this.count <= MOST_MOMENTS) return true;
    this.roots.clear();
    this.frames.clear();
    return false;
  }
}

function namesIn(node: Expression): string[] {
  const head = node.kind === "Path" ? node.head : node;
  if (head.kind === "Name") return [head.name];
  if (node.kind === "Text") return node.value.split(".", 1);
  if (node.kind !== "Template") return [];
  return node.parts.flatMap((part) => (typeof part !== "string" && part.kind === "DollarName" ? part.name : []));
}
