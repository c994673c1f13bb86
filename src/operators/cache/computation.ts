/** The computations that are under way in this process, so that other callers can wait for them without polling. */
import type { Call } from "../../evaluate/host/operator.js";
import type { Run } from "../../evaluate/run/run.js";
import { prefer, type Step, Strength, type Task } from "../../evaluate/run/task.js";
import type { Value } from "../../evaluate/values/value.js";
import { type Store, within } from "./store.js";

/** A waiting caller reads the store again this often. That also limits how long a cancelled caller's timer lives. */
const LOOK_AGAIN_SECONDS = 0.25;

const running = new WeakMap<Store, Map<string, Computation>>();
const computing = new WeakSet<Task>();

export class Computation {
  /** The result. It is set only if the key was not invalidated while the value was being computed. */
  value: Value | undefined;
  freshUntil: number | undefined;
  private resolve: (() => void) | undefined;
  private readonly finished = new Promise<void>((resolve) => (this.resolve = resolve));

  /** @param owner the owner of its lock; undefined when the store is down */
  constructor(
    private readonly store: Store,
    private readonly key: string,
    readonly owner: string | undefined,
    private readonly run: Run,
    private readonly task: Task,
  ) {
    running.set(store, (running.get(store) ?? new Map<string, Computation>()).set(key, this));
    computing.add(task);
  }

  static find(store: Store, key: string): Computation | undefined {
    return running.get(store)?.get(key);
  }

  finish(): void {
    if (Computation.find(this.store, this.key) === this) running.get(this.store)?.delete(this.key);
    this.resolve?.();
  }

  /**
   * Waits until the computation ends, or only briefly if it belongs to another run. Gives false if the computation is
   * itself waiting for the caller.
   */
  *wait(call: Call): Step<boolean> {
    if (call.run.root !== this.run) {
      yield* call.wait(within(LOOK_AGAIN_SECONDS, this.finished, () => undefined));
      return true;
    }
    yield* prefer(this.task, Strength.WouldLike);
    return this.task.finished;
  }
}

/** True when the computation of some key is waiting for this task. */
export function blocksComputation(task: Task): boolean {
  const blocked = new Set([task]);
  for (const each of blocked) {
    if (computing.has(each)) return true;
    for (const waiter of each.waiters ?? []) if (waiter.waitingFor === each) blocked.add(waiter);
  }
  return false;
}
