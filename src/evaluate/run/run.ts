/** A run, with its budget of steps and time, and the activation that each call passes on. */
import { setMaxListeners } from "node:events";
import { type Block, Item } from "../../resolve/block.js";
import { Fault } from "../../source/fault.js";
import { isHeapNearlyFull, outOfMemory } from "../../source/heap.js";
import { limitError, type LimitName, type Limits } from "../../source/limits.js";
import type { Site } from "../../source/source.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";

/** Values that pass from a call to everything that it calls, such as an open transaction. Keys belong to operators. */
export type Ambient = ReadonlyMap<symbol, unknown>;
const NO_AMBIENT: Ambient = new Map();

/** What a function takes from its caller, and not from the place where it was written. */
export interface Activation {
  readonly run: Run;
  /** The entry or effect on whose behalf this is evaluated. Read it with `itemOf`. */
  readonly member: Item | CompactEntry | undefined;
  readonly depth: number;
  readonly ambient: Ambient;
  readonly deciding: Deciding | undefined;
  /** While tracing: the external read that this is evaluated for. Read it with `externalReadOf`. */
  readonly externalRead?: object | undefined;
  /** While tracing: the expression or call that this is part of. Read it with `eventOf`. */
  readonly event?: object | undefined;
}

/** An entry of a compact block. Asking for its item expands that block. */
interface CompactEntry {
  readonly item: Item | undefined;
}

export function itemOf({ member }: Activation): Item | undefined {
  return member instanceof Item ? member : member?.item;
}

/**
 * Copies an activation field by field. A spread would give the copy another hidden class in V8, which slows its
 * readers.
 */
export function activationFor(
  { run, ambient, deciding, externalRead, event }: Activation,
  member: Activation["member"],
  depth: number,
): Activation {
  return { run, member, depth, ambient, deciding, externalRead, event };
}

/** The blocks whose keys are being decided by this evaluation, which therefore cannot wait for them. */
export interface Deciding {
  readonly block: Block;
  /** True if this decision, or one further out, is the condition of a branch in data. */
  readonly isCondition: boolean;
  readonly outer: Deciding | undefined;
  /** Caches whether a block is in the chain of `outer`, so that a long chain is not walked for each name. */
  includes?: Map<Block, boolean>;
}

/** Takes the place of the `loadTime` limit. */
export interface Timeout {
  readonly seconds: number;
  late(site: Site): Fault;
}

/** What a run needs of its host. `evaluatorOf` gives the whole of it. */
interface RunHost {
  readonly limits: Limits;
  readonly options: { readonly now?: Date | undefined; readonly signal?: AbortSignal | undefined };
}

const STEPS_BETWEEN_CLOCK_READS = 10_000;
/** A small evaluation is not what fills the heap. */
const STEPS_BEFORE_HEAP_READS = 1_000_000;

/** One load, or one call from the host, with its budget. */
export class Run {
  /** The one instant that every date operator sees. */
  readonly now: Date;
  private readonly deadline: number;
  private first: Activation | undefined;
  private steps = 0;
  private nextCheck = 0;
  /** Once a budget is spent, everything that is still running fails with this one fault. */
  private stopped: Fault | undefined;
  private timer: NodeJS.Timeout | undefined;
  private controller: AbortController | undefined;
  private waits: Set<() => void> | undefined;

  /**
   * @param mode a `load` may not write to a database; a `sync` load may not wait either
   */
  constructor(
    readonly host: RunHost,
    readonly mode: "load" | "sync" | "call",
    now = host.options.now ?? new Date(),
    private readonly timeout?: Timeout,
  ) {
    this.now = now;
    this.deadline = Date.now() + (timeout?.seconds ?? host.limits.loadTime) * 1000;
  }

  /** The whole load or call: the same for every part of it that has a time limit of its own. */
  get root(): Run {
    return this;
  }

  /** How long until time is up. */
  get msLeft(): number {
    return this.deadline - Date.now();
  }

  /** Throws if this is a `TimedRun` whose time is up, so that it starts nothing more. */
  checkWanted(): void {}

  /** Where an evaluation starts. */
  get activation(): Activation {
    return (this.first ??= {
      run: this,
      member: undefined,
      depth: 0,
      ambient: NO_AMBIENT,
      deciding: undefined,
      externalRead: undefined,
      event: undefined,
    });
  }

  /** Aborted when the run's time is up while it waits, or the host cancels it. */
  get signal(): AbortSignal {
    return Run.shared((this.controller ??= new AbortController()).signal);
  }

  /** Lifts Node's limit on the signal's listeners, since any number of overlapping calls may listen to it. */
  protected static shared(signal: AbortSignal): AbortSignal {
    setMaxListeners(0, signal);
    return signal;
  }

  /** Counts steps. When it returns true, call `check`. */
  spend(steps: number): boolean {
    return (this.steps += steps) >= this.nextCheck;
  }

  /** @param at its path is read only for an error */
  check(site: Site, at?: { readonly path: string | undefined }): void {
    const { limits, options } = this.host;
    if (this.steps > limits.steps) this.stop("steps", site, at?.path);
    if (Date.now() > this.deadline) this.stop("loadTime", site, at?.path);
    if (options.signal?.aborted) this.stop("cancelled", site, at?.path);
    if (this.steps > STEPS_BEFORE_HEAP_READS && isHeapNearlyFull()) this.stop("memory", site, at?.path);
    if (this.stopped) throw this.stopped;
    this.nextCheck = Math.min(this.steps + STEPS_BETWEEN_CLOCK_READS, limits.steps + 1);
  }

  /** The same promise, but rejected with a fault at `site` when time is up or the host cancels. */
  bound<T>(promise: Promise<T>, site: Site, path?: string): Promise<T> {
    const { signal } = this.host.options;
    return new Promise<T>((resolve, reject) => {
      const interrupt = (): void => reject(this.stop(signal?.aborted ? "cancelled" : "loadTime", site, path));
      const waits = (this.waits ??= new Set());
      if (waits.size === 0) {
        this.timer = setTimeout(this.interruptAll, Math.min(Math.max(0, this.deadline - Date.now()), LONGEST_TIMER_MS));
        signal?.addEventListener("abort", this.interruptAll);
      }
      waits.add(interrupt);
      promise.finally(() => this.release(interrupt)).then(resolve, reject);
      if (this.stopped || signal?.aborted) this.interruptAll();
    });
  }

  /** Ends whatever is running or waiting with this fault. */
  cancel(fault: Fault): void {
    this.stopped ??= fault;
    this.nextCheck = 0;
    this.interruptAll();
  }

  private release(interrupt: () => void): void {
    if (!this.waits?.delete(interrupt) || this.waits.size > 0) return;
    clearTimeout(this.timer);
    this.host.options.signal?.removeEventListener("abort", this.interruptAll);
  }

  private readonly interruptAll = (): void => {
    for (const interrupt of this.waits ?? []) {
      interrupt();
      this.release(interrupt);
    }
    (this.controller ??= new AbortController()).abort(this.stopped);
  };

  private stop(reason: LimitName | "cancelled" | "memory", site: Site, path: string | undefined): Fault {
    this.nextCheck = 0;
    if (reason === "memory") return (this.stopped ??= outOfMemory("The evaluation", site, path));
    if (reason === "loadTime" && this.timeout) return (this.stopped ??= this.timeout.late(site));
    return (this.stopped ??=
      reason === "cancelled"
        ? Fault.at("limit", "The evaluation was cancelled through its `signal`", site, { path })
        : Fault.of(limitError(reason, this.host.limits, site, path)));
  }
}
