import { Later } from "./later.js";

const SEND_AFTER_MS = 1000;

/** Gathers counts, and sends them in batches. A batch that fails is lost. */
export class Tally {
  private readonly counts = new Map<string, number>();
  private readonly later = new Later(SEND_AFTER_MS, () => this.flush());

  constructor(private readonly send: (counts: readonly (readonly [string, number])[]) => Promise<unknown>) {}

  add(name: string, by: number): void {
    this.counts.set(name, (this.counts.get(name) ?? 0) + by);
    this.later.schedule();
  }

  take(): [string, number][] {
    this.later.cancel();
    const batch = [...this.counts];
    this.counts.clear();
    return batch;
  }

  async flush(): Promise<void> {
    const batch = this.take();
    if (batch.length > 0) await this.send(batch).catch(() => undefined);
  }
}
