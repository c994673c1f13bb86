/** Reloads a document on the same connections, and keeps its last good version. */
import { Resources } from "../evaluate/host/resources.js";
import { Trace } from "../evaluate/trace/trace.js";
import type { Value } from "../evaluate/values/value.js";
import type { Diagnostic } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { Freshness } from "../source/freshness.js";
import { TuskError } from "../source/tusk-error.js";
import { emitter, type HostSetup } from "./create-host.js";
import { checkOptions, type Options } from "./options.js";
import { type Input, Session } from "./session.js";
import { UnfinishedWrites } from "./unfinished-writes.js";

export interface Version {
  readonly session: Session;
  readonly value: Value;
  readonly warnings: Diagnostic[];
}

export interface LoadWatcher<Built> {
  loaded(next: Built, previous: Built | undefined): void;
  /** Not called again for the same failure. */
  failed(thrown: unknown): void;
}

/** With `pinned`, a change to a file is never seen: only cached values that expire cause a load. */
type Mode = Pick<HostSetup, "deferred" | "serves" | "onObject" | "pinned"> & {
  readonly isTraced?: boolean;
  /** The path of the only value to evaluate. */
  readonly select?: string;
};

/** Paths are polled, since events are lost when a file is renamed over, a link is swapped or a disk is remote. */
const POLL_MS = 100;
const LEAST_MS_BETWEEN_LOADS = 250;
const RETRY_MS = { first: 1000, longest: 30_000 };
/** Failures with these codes may end without any change to a file, so the load is retried. */
const OUTAGES = new Set(["database", "cache", "network", "file", "function", "limit", "validation"]);

export class Live<Built> {
  /** Undefined until a load has succeeded. */
  current: Built | undefined;
  private readonly resources = new Resources();
  private readonly watchers = new Set<LoadWatcher<Built>>();
  private readonly warn: (diagnostic: Diagnostic) => void;
  private warnedOf = new Set<string>();
  /** What the latest load read, even if it failed. */
  private freshness = new Freshness();
  /** Undefined until a load has succeeded. */
  private writes: UnfinishedWrites | undefined;
  private loading: Promise<unknown> = Promise.resolve();
  private queued = 0;
  private loadedAt = 0;
  private failure: { readonly text: string; readonly retryMs: number } | undefined;
  private changesSeen = "";
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;

  /** @param build makes what is served from a version, or throws to refuse it */
  constructor(
    private readonly inputs: readonly Input[],
    private readonly options: Options,
    private readonly build: (version: Version) => Built | Promise<Built>,
    private readonly mode: Mode = {},
  ) {
    checkOptions(options);
    this.warn = options.onWarning ?? emitter();
  }

  /** Loads the files as they are now. Unlike a load that polling starts, it accepts a file that has become empty. */
  reload(): Promise<{ next: Built; previous: Built | undefined }> {
    return this.enqueue(false);
  }

  /** Loads after any load that is under way, since that may have read a file before it changed. */
  private enqueue(isUnasked: boolean): Promise<{ next: Built; previous: Built | undefined }> {
    this.queued++;
    const loading = this.loading
      .then(() => this.load(isUnasked ? this.writes : undefined))
      .finally(() => this.queued--);
    this.loading = loading.catch(() => {});
    return loading;
  }

  /**
   * Polls for changes until the returned function is called. That keeps the process alive, unless the files are pinned.
   */
  watch(watcher: LoadWatcher<Built>): () => void {
    this.checkOpen();
    this.watchers.add(watcher);
    this.timer ??= setInterval(() => this.poll(), POLL_MS);
    if (this.mode.pinned) this.timer.unref();
    return () => {
      if (this.watchers.delete(watcher) && this.watchers.size === 0) this.stopPolling();
    };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.watchers.clear();
    this.stopPolling();
    await this.loading;
    await this.resources.close();
  }

  checkOpen(): void {
    if (this.isClosed) throw new Error("The document is closed.");
  }

  private stopPolling(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  /** Reloads once a change has stayed the same for one poll, or for longer if a file looks half written. */
  private poll(): void {
    if (this.queued > 0) return;
    const before = this.changesSeen;
    const changes = (this.changesSeen = this.mode.pinned ? "" : this.freshness.changes());
    const isDue = Date.now() >= Math.max(this.freshness.expiry, this.loadedAt + LEAST_MS_BETWEEN_LOADS);
    if (changes === "" && !isDue) return;
    if (this.writes?.areUnderWay()) return;
    if (changes === "" || changes === before) this.enqueue(true).catch(() => {});
  }

  private async load(writes: UnfinishedWrites | undefined): Promise<{ next: Built; previous: Built | undefined }> {
    this.checkOpen();
    const { resources, current: previous, warnedOf } = this;
    const { isTraced, select, ...hostSetup } = this.mode;
    const freshness = new Freshness();
    const trace = isTraced ? new Trace() : undefined;
    const warnings: Diagnostic[] = [];
    const reported = new Set<string>();
    let isLoading = true;
    const onWarning = (warning: Diagnostic): void => {
      if (!isLoading && hostSetup.serves) return this.warn(warning);
      const identity = `${warning.file}:${warning.line}:${warning.column}:${warning.message}`;
      warnings.push(warning);
      reported.add(identity);
      if (!warnedOf.has(identity)) this.warn(warning);
    };
    let next: Built;
    try {
      if (!hostSetup.pinned) writes?.refuseBefore(freshness);
      const session = new Session(
        this.inputs,
        { ...this.options, onWarning },
        { ...hostSetup, resources, freshness, trace },
      );
      // If a file was emptied, that error replaces any other, since it is their cause.
      const value = await (select === undefined ? session.evaluate() : session.get(select)).finally(() =>
        writes?.refuseAfter(freshness),
      );
      next = await this.build({ session, value, warnings });
    } catch (thrown) {
      this.recordFailure(thrown, freshness);
      throw thrown;
    } finally {
      isLoading = false;
      this.freshness = freshness;
      this.warnedOf = reported;
      this.loadedAt = Date.now();
      this.changesSeen = "";
    }
    this.current = next;
    this.writes = new UnfinishedWrites(freshness);
    this.failure = undefined;
    this.tell((watcher) => watcher.loaded(next, previous));
    return { next, previous };
  }

  private recordFailure(thrown: unknown, freshness: Freshness): void {
    const { failure } = this;
    const retryMs = failure ? Math.min(failure.retryMs * 2, RETRY_MS.longest) : RETRY_MS.first;
    const isLocated = thrown instanceof TuskError || thrown instanceof Fault;
    const mayPass = !isLocated || thrown.diagnostics.some(({ code }) => OUTAGES.has(code));
    if (mayPass) freshness.expiry = Date.now() + retryMs;
    this.failure = { text: String(thrown), retryMs };
    if (failure?.text !== this.failure.text) this.tell((watcher) => watcher.failed(thrown));
  }

  /**
   * Notifies the watchers. If one throws, its error becomes uncaught, like an event listener's, and the others still
   * run.
   */
  private tell(message: (watcher: LoadWatcher<Built>) => void): void {
    for (const watcher of this.watchers) {
      try {
        message(watcher);
      } catch (thrown) {
        queueMicrotask(() => {
          throw thrown;
        });
      }
    }
  }
}
