/**
 * The timeline of a traced evaluation: an event for every expression and call, with its value. `Trace` tells what an
 * entry has read, and this tells which of those reads went into which part of its value.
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

export type Read = Definition | ExternalRead;

/**
 * A place in the code that read from outside the document. It has one record, however often a function or a loop runs
 * it.
 */
export class ExternalRead {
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

export function externalReadOf({ externalRead }: Activation): ExternalRead | undefined {
  return externalRead as ExternalRead | undefined;
}

export function eventOf({ event }: Activation): TraceEvent | undefined {
  return event as TraceEvent | undefined;
}

/** One evaluation of an expression, an operator's call or a function's body. */
export abstract class TraceEvent {
  readonly outer: TraceEvent | undefined;
  readonly inner: TraceEvent[] = [];
  /** What it read itself, and not through `inner`. */
  readonly reads: (Definition | ExternalRead)[] = [];
  /** Undefined if it failed, and for a function, whose last statement has the value. */
  value: Value | undefined;
  /** By the clock of the `Timeline`. */
  began = 0;
  ended = Infinity;

  constructor(readonly scope: Scope) {
    this.outer = eventOf(scope.activation);
  }
}

/** A local, as it was when it was read. */
export interface LocalRead {
  readonly name: string;
  readonly frame: Frame;
  readonly value: Value;
}

export class ExpressionEvent extends TraceEvent {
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

export class OperatorEvent extends TraceEvent {
  /** The notes of its external read that are about this one call. */
  readonly notes = new Set<string>();

  /** @param subject for a method: the value before the dot */
  constructor(
    readonly operator: Operator,
    readonly span: Span,
    scope: Scope,
    readonly subject: Value | undefined,
    readonly externalRead: ExternalRead | undefined,
  ) {
    super(scope);
  }
}

export class FunctionEvent extends TraceEvent {
  constructor(
    readonly node: FunctionNode,
    scope: Scope,
  ) {
    super(scope);
  }
}

/** One turn of a loop in data. */
export interface Turn {
  readonly subject: ExpressionEvent;
  readonly key: Value;
  /** The name of the local that holds the item. */
  readonly item: string;
}

/** A longer timeline is dropped, so that an open document does not keep everything that a heavy computation made. */
const MOST_EVENTS = 100_000;

export class Timeline {
  /** The outermost events of each member. */
  readonly roots = new Map<Item, ExpressionEvent[]>();
  /** What made each frame: a function, a callback that is a bare expression, or a turn. */
  readonly frames = new Map<Frame, TraceEvent | Turn>();
  private count = 0;
  private clock = 0;
  private latest: ExpressionEvent | undefined;

  get isWhole(): boolean {
    return this.count <= MOST_EVENTS;
  }

  /** Wraps an expression's code, so that each run of it records an event. */
  recording(node: Expression, code: Code): Code {
    return {
      run: (scope, leniency) =>
        this.admits(scope) ? this.record(new ExpressionEvent(node, scope), code, leniency) : code.run(scope, leniency),
    };
  }

  /** The scope to call an operator in. */
  operator(event: OperatorEvent): Scope {
    return this.admits(event.scope) ? this.begin(event) : event.scope;
  }

  /** Call it before a function's body runs in `scope`. */
  function(node: FunctionNode, scope: Scope): Scope {
    if (!this.admits(scope)) return scope;
    const event = new FunctionEvent(node, scope);
    if (scope.frame) this.frames.set(scope.frame, event);
    return this.begin(event);
  }

  /** Call it as soon as a loop has evaluated its subject. Then call the returned function for each turn. */
  loop(node: Expression, item: string): (turn: Scope, key: Value) => void {
    const subject = this.latest;
    return ({ frame }, key) => {
      if (frame && subject?.node === node && this.isWhole) this.frames.set(frame, { subject, key, item });
    };
  }

  private record(event: ExpressionEvent, code: Code, leniency: Leniency | undefined): Eventual<Value> {
    const { outer, scope } = event;
    const { item, frame } = scope;
    if (!outer && item && !this.roots.get(item)?.push(event)) this.roots.set(item, [event]);
    if (outer instanceof OperatorEvent && frame && frame !== outer.scope.frame) this.frames.set(frame, event);
    return andThen(code.run(this.begin(event), leniency), (value) => {
      event.ended = ++this.clock;
      this.latest = event;
      return (event.value = value);
    });
  }

  private begin(event: TraceEvent): Scope {
    event.began = ++this.clock;
    event.outer?.inner.push(event);
    return event.scope.withActivation({ ...event.scope.activation, event });
  }

  /** A call from the host belongs to no member, so it is not recorded. */
  private admits({ activation }: Scope): boolean {
    if (!activation.member || !this.isWhole) return false;
    if (++this.count <= MOST_EVENTS) return true;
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
