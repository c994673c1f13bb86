/** Lets a number of callers work at once, and the others wait in order. */

const REGROWTH_MS = 1000;

interface Waiter {
  resolve(): void;
  reject(reason: Error): void;
}

export class Semaphore {
  private readonly waiters: Waiter[] = [];
  private taken = 0;
  private allowed: number;
  private regrowth: NodeJS.Timeout | undefined;

  constructor(private readonly most: number) {
    this.allowed = most;
  }

  /** Waits for a turn. The caller must end it with `pass`. */
  take(signal: AbortSignal): Promise<void> {
    const turn = this.wait(signal, this.waiters.length);
    this.admit();
    return turn;
  }

  /** Passes a turn on, and waits for another ahead of everyone else. */
  retake(signal: AbortSignal): Promise<void> {
    const turn = this.wait(signal, 0);
    this.pass();
    return turn;
  }

  pass(): void {
    this.taken--;
    this.admit();
  }

  /** Allows only `count` at once. That doubles each second, since whatever was scarce may have come free. */
  narrow(count: number): void {
    this.allowed = Math.max(1, Math.min(count, this.most));
    clearTimeout(this.regrowth);
    if (this.allowed === this.most) return;
    this.regrowth = setTimeout(() => {
      this.narrow(this.allowed * 2);
      this.admit();
    }, REGROWTH_MS).unref();
  }

  rejectWaiters(reason: Error): void {
    for (const waiter of this.waiters.splice(0)) waiter.reject(reason);
  }

  private wait(signal: AbortSignal, position: number): Promise<void> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const abort = (): void => {
        this.waiters.splice(this.waiters.indexOf(waiter), 1);
        reject(signal.reason as Error);
      };
      const leave = (): void => signal.removeEventListener("abort", abort);
      const waiter: Waiter = { resolve: () => (leave(), resolve()), reject: (reason) => (leave(), reject(reason)) };
      signal.addEventListener("abort", abort, { once: true });
      this.waiters.splice(position, 0, waiter);
    });
  }

  private admit(): void {
    while (this.taken < this.allowed && this.waiters.length > 0) {
      this.taken++;
      this.waiters.shift()?.resolve();
    }
  }
}
