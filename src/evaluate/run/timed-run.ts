/** Evaluation with a time limit of its own, inside a run. */
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import { mayBeCaught, recoverable } from "../errors/faults.js";
import { type Activation, Run } from "./run.js";
import { awaited, begin, prefer, type Step, Strength, Task } from "./task.js";

const STEPS_BETWEEN_CLOCK_READS = 1000;

/**
 * A part of a run with a deadline of its own. Its steps count for the whole run, and the entries that it reads are
 * evaluated without that deadline.
 */
export class TimedRun extends Run {
  private end: number;
  private stepsToClock = STEPS_BETWEEN_CLOCK_READS;
  /** Ends what is still running. No `@try` inside can catch it. */
  private expiry: Fault | undefined;
  private readonly expired = new AbortController();
  private combined: AbortSignal | undefined;
  private readonly rejections = new Set<(fault: Fault) => void>();

  /** @param late makes a new `limit` fault at each call */
  constructor(
    private readonly parent: Run,
    seconds: number,
    private readonly late: () => Fault,
  ) {
    super(parent.host, parent.mode, parent.now);
    this.end = performance.now() + seconds * 1000;
  }

  override get root(): Run {
    return this.parent.root;
  }

  override get msLeft(): number {
    return Math.min(this.parent.msLeft, this.end - performance.now());
  }

  override get activation(): Activation {
    return this.parent.activation;
  }

  override get signal(): AbortSignal {
    return (this.combined ??= Run.shared(AbortSignal.any([this.parent.signal, this.expired.signal])));
  }

  override spend(steps: number): boolean {
    return this.parent.spend(steps) || (this.stepsToClock -= steps) <= 0;
  }

  override check(site: Site, at?: { readonly path: string | undefined }): void {
    this.parent.check(site, at);
    this.checkWanted();
    this.stepsToClock = STEPS_BETWEEN_CLOCK_READS;
  }

  override checkWanted(): void {
    this.parent.checkWanted();
    if (this.expiry || performance.now() > this.end) throw this.expire();
  }

  override bound<T>(promise: Promise<T>, site: Site, path?: string): Promise<T> {
    const limited = new Promise<T>((resolve, reject) => {
      this.rejections.add(reject);
      promise.finally(() => this.rejections.delete(reject)).then(resolve, reject);
      if (this.expiry) reject(this.expiry);
    });
    return this.parent.bound(limited, site, path);
  }

  /** The result of work that is done in this part, or a fault that a fallback can catch when time is up. */
  *finish<T>(work: () => Step<T>): Step<T> {
    const task = new Task(deferred(work));
    yield* begin(task);
    if (!task.finished) yield* this.waitFor(task);
    if (performance.now() > this.end) this.expire();
    // The result may be a function that is called later, so the deadline is lifted.
    if (!this.expiry) this.end = Infinity;
    if (!this.expiry || (task.failed && this.isMistake(task.outcome))) return task.result();
    throw recoverable(this.late());
  }

  /** True for an error that the caller must see in place of the timeout. */
  private isMistake(thrown: unknown): boolean {
    if (!(thrown instanceof Fault)) return true;
    return thrown.diagnostics.some((one) => one !== this.expiry?.diagnostic && !mayBeCaught(one));
  }

  /**
   * Waits for the task or the deadline. It waits on the task itself, so that the scheduler can find a cycle through it.
   * At the deadline, the waiter is moved to an alarm task, which then ends.
   */
  private *waitFor(task: Task): Step<void> {
    if (this.mode === "sync") return yield* prefer(task, Strength.Needs);
    let timer: NodeJS.Timeout | undefined;
    const delay = Math.min(Math.max(0, this.end - performance.now()), LONGEST_TIMER_MS);
    const ringing = new Promise<void>((resolve) => (timer = setTimeout(resolve, delay).unref()));
    const alarm: Task = new Task(this.ring(ringing, () => handOver(task, alarm)));
    try {
      yield* begin(alarm);
      yield* prefer(task, Strength.Needs);
    } finally {
      clearTimeout(timer);
    }
  }

  private *ring(ringing: Promise<void>, release: () => void): Step<void> {
    yield* awaited(ringing);
    this.expire();
    // One turn of the event loop lets the cancelled work release its locks before the caller goes on.
    yield* awaited(new Promise((resolve) => setImmediate(resolve)));
    release();
  }

  private expire(): Fault {
    const expiry = (this.expiry ??= this.late());
    this.stepsToClock = 0;
    for (const reject of this.rejections) reject(expiry);
    this.expired.abort(expiry);
    return expiry;
  }
}

function handOver(from: Task, to: Task): void {
  to.waiters = from.waiters?.filter((waiter) => waiter.waitingFor === from);
  from.waiters = undefined;
  for (const waiter of to.waiters ?? []) waiter.waitingFor = to;
}

function* deferred<T>(work: () => Step<T>): Step<T> {
  return yield* work();
}
