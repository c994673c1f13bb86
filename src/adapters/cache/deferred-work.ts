/** Work that is put off without keeping the process alive: it is done after a delay, or when nothing else is left. */
const waiting = new Set<DeferredWork>();

function runAll(): void {
  for (const work of waiting) work.run();
}

export class DeferredWork {
  private timer: NodeJS.Timeout | undefined;

  /** @param work its failure is ignored */
  constructor(
    private readonly delay: number,
    private readonly work: () => Promise<unknown>,
  ) {}

  schedule(): void {
    if (this.timer) return;
    this.timer = setTimeout(() => this.run(), Math.min(this.delay, 2 ** 31 - 1)).unref();
    if (waiting.size === 0) process.on("beforeExit", runAll);
    waiting.add(this);
  }

  cancel(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    waiting.delete(this);
    if (waiting.size === 0) process.off("beforeExit", runAll);
  }

  run(): void {
    this.cancel();
    this.work().catch(() => undefined);
  }
}
