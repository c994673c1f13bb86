import type { Counts } from "../../evaluate/host/adapters/cache.js";
import { afterListening } from "../../evaluate/host/adapters/patience.js";
import { DeferredWork } from "./deferred-work.js";

const SEND_AFTER_MS = 1000;
const CLOSE_WITHIN_MS = 300;
const MOST_ATTEMPTS = 20;

/** Gathers counts, and sends them in batches. A batch that fails is lost. */
export class CountBatcher {
  private readonly counts = new Map<string, number>();
  private readonly nextFlush = new DeferredWork(SEND_AFTER_MS, () => this.flush());

  constructor(private readonly send: (counts: readonly (readonly [string, number])[]) => Promise<unknown>) {}

  add(name: string, by: number): void {
    this.counts.set(name, (this.counts.get(name) ?? 0) + by);
    this.nextFlush.schedule();
  }

  take(): [string, number][] {
    this.nextFlush.cancel();
    const batch = [...this.counts];
    this.counts.clear();
    return batch;
  }

  async flush(): Promise<void> {
    const batch = this.take();
    if (batch.length > 0) await this.send(batch).catch(() => undefined);
  }

  /** As `flush`, but a store that is silent does not hold up the end of a load. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      const stopClock = afterListening(CLOSE_WITHIN_MS, resolve);
      void this.flush().then(stopClock).then(resolve);
    });
  }
}

/**
 * For a store that keeps its counts as one JSON text.
 * @param swap replaces the text with what `add` makes of it, and gives false if another process came between
 */
export async function addCounts(
  batch: readonly (readonly [string, number])[],
  swap: (add: (text: string | undefined) => string) => Promise<boolean>,
): Promise<void> {
  const add = (text: string | undefined): string => {
    const counts = { ...parseCounts(text) };
    for (const [name, by] of batch) counts[name] = (counts[name] ?? 0) + by;
    return JSON.stringify(counts);
  };
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) if (await swap(add)) return;
}

export function parseCounts(text = "{}"): Counts {
  try {
    return Object.fromEntries(Object.entries(JSON.parse(text) as Counts).filter(([, count]) => Number.isFinite(count)));
  } catch {
    return {};
  }
}
