import type { Watcher } from "./backend.js";

const LINGER_MS = 1000;

/** Puts off letting go of a closed store, so that loads which follow one another share a connection and its copies. */
export class DelayedRelease {
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly watchers: ReadonlySet<Watcher>,
    private readonly release: () => void,
  ) {}

  start(): void {
    this.cancel();
    this.timer = setTimeout(() => {
      if (![...this.watchers].some((watcher) => watcher.isWaiting())) this.release();
    }, LINGER_MS).unref();
  }

  cancel(): void {
    clearTimeout(this.timer);
  }
}
