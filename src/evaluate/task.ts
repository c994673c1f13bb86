/**
 * Evaluation is written as generators, which yield only when they need something that is not there yet:
 * another task, or a promise. One loop resumes them from an explicit stack. So a load is synchronous until
 * something waits, makes no promise for a value, and its depth does not grow with a chain of references.
 *
 * A task waits for at most one other, so a cycle is found by following those links. A wait may be a
 * preference (for order, or for a body's conditions to be decided); a cycle that holds one gives that up.
 */

/** A piece of evaluation. Run it with `yield*`. */
export type Step<T> = Generator<Request, T, void>;

type Request = Task | Promise<unknown> | { readonly task: Task; readonly strength: Strength };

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

export class Task<T = unknown> {
  finished = false;
  failed = false;
  /** The value, or what was thrown. */
  outcome: unknown;
  started = false;
  waitingFor: Task | undefined;
  strength = Strength.Needs;
  waiters: Task[] | undefined;
  /** To be thrown into the task when it resumes. */
  interruption: Error | undefined;

  /** @param subject what the task works out, for reporting a cycle */
  constructor(
    public step: Step<T> | undefined,
    readonly subject?: unknown,
  ) {}

  static failedWith(thrown: Error): Task {
    return Object.assign(new Task(undefined), { started: true, finished: true, failed: true, outcome: thrown });
  }

  /** The value of a finished task. Throws what the task threw. */
  result(): T {
    if (this.failed) throw this.outcome;
    return this.outcome as T;
  }
}

/** The task's value, running it first if need be. */
export function* need<T>(task: Task<T>): Step<T> {
  if (!task.finished) yield task;
  return task.result();
}

/** A step that is already done. */
// oxlint-disable-next-line require-yield
export function* done<T>(value: T): Step<T> {
  return value;
}

/** Lets the task finish first, unless that closes a cycle. Does not throw when the task fails. */
export function* prefer(task: Task, strength: Strength = Strength.Prefers): Step<void> {
  if (!task.finished) yield { task, strength };
}

/** Runs the task until it finishes or waits. */
export function* begin(task: Task): Step<void> {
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

/** Runs a step that never waits for a promise. */
export function runSync<T>(step: Step<T>): T {
  const task = new Task(step);
  drive(task);
  if (!task.finished) throw new Error("A synchronous evaluation tried to wait");
  return task.result();
}

export function runAsync<T>(step: Step<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    function* settle(): Step<void> {
      try {
        resolve(yield* step);
      } catch (thrown) {
        // oxlint-disable-next-line typescript/prefer-promise-reject-errors
        reject(thrown);
      }
    }
    drive(new Task(settle()));
  });
}

/** The value itself if the step does not wait, and otherwise a promise of it. */
export function runEagerly<T>(step: Step<T>): T | Promise<T> {
  const task = new Task(step);
  drive(task);
  return task.finished ? task.result() : runAsync(need(task));
}

export function isStep(value: unknown): value is Step<unknown> {
  return typeof value === "object" && value !== null && "next" in value && Symbol.iterator in value;
}

function drive(first: Task): void {
  const ready = [first];
  first.started = true;
  for (let task = ready.pop(); task; task = ready.pop()) {
    const request = resume(task);
    if (request === undefined) wake(task, ready);
    else if (request instanceof Task) link(task, request, Strength.Needs, ready);
    else if (request instanceof Promise) void request.then(drive.bind(undefined, task));
    else link(task, request.task, request.strength, ready);
  }
}

/** Returns what the task asks for next, or undefined when it has finished. */
function resume(task: Task): Request | undefined {
  const { step, interruption } = task;
  task.interruption = undefined;
  try {
    const next = interruption ? step?.throw(interruption) : step?.next();
    if (next && !next.done) return next.value;
    task.outcome = next?.value;
  } catch (thrown) {
    task.failed = true;
    task.outcome = thrown;
  }
  task.finished = true;
  task.step = undefined;
  return undefined;
}

function wake(finished: Task, ready: Task[]): void {
  for (const waiter of finished.waiters?.reverse() ?? []) {
    if (waiter.waitingFor !== finished) continue;
    waiter.waitingFor = undefined;
    ready.push(waiter);
  }
  finished.waiters = undefined;
}

function link(task: Task, target: Task, strength: Strength, ready: Task[]): void {
  if (strength === Strength.Starts) ready.push(task);
  else {
    task.waitingFor = target;
    task.strength = strength;
    (target.waiters ??= []).push(task);
    if (target.started && task.waiters && closesCycle(task)) breakCycle(task, ready);
  }
  if (!target.started) {
    target.started = true;
    ready.push(target);
  }
}

/** A cycle is no longer than the tasks behind this one are many, so the search stops with the shorter side. */
function closesCycle(task: Task): boolean {
  const behind = waitersOf(task);
  for (let next = task.waitingFor; next; next = next.waitingFor) {
    if (next === task) return true;
    if (next.waitingFor && behind.next().done) break;
  }
  return false;
}

function* waitersOf(task: Task): Generator<Task, void> {
  const queue = [task];
  for (const awaitedTask of queue) {
    for (const waiter of awaitedTask.waiters ?? []) {
      if (waiter.waitingFor === awaitedTask) queue.push(waiter);
      yield waiter;
    }
  }
}

function breakCycle(closing: Task, ready: Task[]): void {
  const chain = [closing];
  let weakest = closing;
  for (let next = closing.waitingFor; next && next !== closing; next = next.waitingFor) {
    chain.push(next);
    if (next.strength < weakest.strength) weakest = next;
  }
  if (weakest.strength === Strength.Needs) weakest.interruption = new CycleError(chain);
  weakest.waitingFor = undefined;
  ready.push(weakest);
}
