import type { Watcher } from "./backend.js";

const LINGER_MS = 1000;

/**
 * Delays the release of a closed store, so that loads in quick succession share its connection and its copies in
 * memory.
 */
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
