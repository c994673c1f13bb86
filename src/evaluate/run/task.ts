/**
 * Evaluation is synchronous until something waits. A function that may have to wait returns an `Eventual`: its result,
 * or a `Pending` that holds the rest of its work. Code that is not hot is written as generators, called steps, which
 * yield when they need what is not there yet. `start` and `waitFor` convert between the two.
 *
 * A `Task` is work that is done once, such as the value of an entry. It starts on the engine's stack. If it has to wait, or
 * that stack is deep, it goes to `scheduler.ts`, which resumes tasks from a stack of its own. So a load makes no promise
 * for a value, and a long chain of references cannot overflow the engine's stack.
 */

/** A piece of evaluation. Run it with `yield*`. */
export type Step<T> = Generator<Suspension, T, void>;

export type Suspension = Task | Promise<unknown> | { readonly task: Task; readonly strength: Strength };

/** How much a task needs another: a cycle is broken at its weakest wait, and is an error if all are `Needs`. */
export const enum Strength {
  Starts,
  WouldLike,
  Prefers,
  Insists,
  Needs,
}

/** Thrown into the task that closes a cycle. Each task in `chain` waits for the next, and the last for the first. */
export class CycleError extends Error {
  constructor(readonly chain: readonly Task[]) {
    super("A value depends on itself");
  }
}

export type Eventual<T> = T | Pending<T>;

interface Continuation {
  readonly onValue: ((value: never) => unknown) | undefined;
  readonly onFailure: ((thrown: unknown) => unknown) | undefined;
}

/**
 * A result that has to wait. Whoever gets one must return it or `yield*` it before evaluating anything else, so that the
 * order of evaluation does not depend on what waits.
 */
export class Pending<T> {
  /** Nearest first. */
  private readonly continuations: Continuation[] = [];

  constructor(readonly step: Step<T>) {}

  /** As a promise's `then`, but it changes this object, which has only one user. */
  andThen<U = T>(onValue?: (value: T) => Eventual<U>, onFailure?: (thrown: unknown) => Eventual<U>): Pending<U> {
    this.continuations.push({ onValue, onFailure });
    return this as unknown as Pending<U>;
  }

  /** One loop runs all continuations, so a list whose every item waits does not nest a generator for each. */
  *[Symbol.iterator](): Step<T> {
    const stack: Continuation[] = [];
    let outcome = this as unknown;
    let failed = false;
    while (stack.length > 0 || outcome instanceof Pending) {
      try {
        if (outcome instanceof Pending) {
          stack.push(...outcome.continuations.reverse());
          outcome = yield* outcome.step;
          continue;
        }
        const next = stack.pop()?.[failed ? "onFailure" : "onValue"];
        if (!next) continue;
        outcome = next(outcome as never);
        failed = false;
      } catch (thrown) {
        outcome = thrown;
        failed = true;
      }
    }
    if (failed) throw outcome;
    return outcome as T;
  }
}

/** Goes on with the result, now or once it is there. */
export function andThen<T, U>(result: Eventual<T>, next: (value: T) => Eventual<U>): Eventual<U> {
  return result instanceof Pending ? result.andThen(next) : next(result);
}

/** Runs a step until it ends or has to wait. */
export function start<T>(step: Step<T>): Eventual<T> {
  const next = step.next();
  return next.done ? next.value : new Pending(resumed(step, next.value));
}

function* resumed<T>(step: Step<T>, first: Suspension): Step<T> {
  for (let wait = first; ;) {
    try {
      yield wait;
      break;
    } catch (thrown) {
      const next = step.throw(thrown);
      if (next.done) return next.value;
      wait = next.value;
    }
  }
  return yield* step;
}

/** The result, as a step. */
export function waitFor<T>(result: Eventual<T>): Step<T> {
  return result instanceof Pending ? result[Symbol.iterator]() : done(result);
}

/** A step that is already done. */
// oxlint-disable-next-line require-yield
export function* done<T>(value: T): Step<T> {
  return value;
}

/** How many tasks and function calls are running inside each other on the engine's stack, and how many may. */
export const engineStack = { depth: 0, most: 24 };

export class Task<T = unknown> {
  finished = false;
  failed = false;
  /** The value, or what was thrown. */
  outcome: unknown;
  /** False again while it is on its way from the engine's stack to the scheduler. */
  started = false;
  waitingFor: Task | undefined;
  strength = Strength.Needs;
  waiters: Task[] | undefined;
  /** To be thrown into the task when it resumes. */
  interruption: Error | undefined;

  /** @param subject what the task works out, for reporting a cycle */
  constructor(
    public work: Step<T> | (() => Eventual<T>) | undefined,
    readonly subject?: unknown,
  ) {}

  static failedWith(thrown: unknown): Task<never> {
    const task = new Task<never>(undefined);
    task.started = true;
    task.end(thrown, true);
    return task;
  }

  /** The value of a finished task. Throws what the task threw. */
  result(): T {
    if (this.failed) throw this.outcome;
    return this.outcome as T;
  }

  /** Runs it on the engine's stack, if it has not started and there is room. It has then finished, or waits to be started. */
  tryNow(): void {
    const { work } = this;
    if (this.started || !work || engineStack.depth >= engineStack.most) return;
    this.started = true;
    engineStack.depth++;
    try {
      this.take(typeof work === "function" ? work() : start(work));
    } catch (thrown) {
      this.takeFailure(thrown);
    } finally {
      engineStack.depth--;
    }
  }

  /**
   * Takes the result of work that ran on the engine's stack. Only the scheduler can wake waiters, so a task that has
   * any is handed to it.
   */
  take(result: Eventual<T>): void {
    if (result instanceof Pending || this.waiters) this.handOver(waitFor(result));
    else this.end(result, false);
  }

  takeFailure(thrown: unknown): void {
    if (this.waiters) this.handOver(need(Task.failedWith(thrown)));
    else this.end(thrown, true);
  }

  end(outcome: unknown, failed: boolean): void {
    this.outcome = outcome;
    this.failed = failed;
    this.finished = true;
    this.work = undefined;
  }

  private handOver(rest: Step<T>): void {
    this.work = rest;
    this.started = false;
  }
}

/** The task's value, running it first if need be. */
export function resultOf<T>(task: Task<T>): Eventual<T> {
  task.tryNow();
  return task.finished ? task.result() : new Pending(scheduled(task));
}

/** As `resultOf`, for a step. */
export function* need<T>(task: Task<T>): Step<T> {
  task.tryNow();
  return task.finished ? task.result() : yield* scheduled(task);
}

/** The task's value. It runs from the scheduler, and so with the engine's stack empty. */
export function* scheduled<T>(task: Task<T>): Step<T> {
  if (!task.finished) yield task;
  return task.result();
}

/** Lets the task finish first, unless that closes a cycle. Does not throw when the task fails. */
export function* prefer(task: Task, strength: Strength = Strength.Prefers): Step<void> {
  task.tryNow();
  if (!task.finished) yield { task, strength };
}

/** Runs the task until it finishes or waits. */
export function* begin(task: Task): Step<void> {
  task.tryNow();
  if (!task.started) yield { task, strength: Strength.Starts };
}

/** Operators use `call.wait`, which also honours deadlines and synchronous loads. */
export function* awaited<T>(promise: Promise<T>): Step<T> {
  let outcome: { value: T } | { thrown: unknown } = { thrown: undefined };
  yield promise.then(
    (value) => (outcome = { value }),
    (thrown: unknown) => (outcome = { thrown }),
  );
  if ("thrown" in outcome) throw outcome.thrown;
  return (outcome as { value: T }).value;
}

export function isStep(value: unknown): value is Step<unknown> {
  return typeof value === "object" && value !== null && "next" in value && Symbol.iterator in value;
}
