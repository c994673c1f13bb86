import { messageOf } from "../source/fault.js";
import type { AppContext } from "./directive.js";

const RETRY_MS = 250;

/** Keeps requests from waiting for a store that is down. It is tried in the background until it answers. */
export class Outage {
  isDown = false;
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;

  /** @param probe rejects while the store cannot be used */
  constructor(
    private readonly log: AppContext["log"],
    private readonly store: string,
    private readonly probe: () => Promise<unknown>,
  ) {}

  /** Logs once for each outage. */
  begin(thrown: unknown): void {
    if (this.isDown) return;
    this.isDown = true;
    this.log.warn(`${this.store} is down`, { reason: messageOf(thrown) });
    this.retry();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  private retry(): void {
    if (this.isClosed) return;
    const end = (): void => {
      this.isDown = false;
      this.log.info(`${this.store} is back`);
    };
    this.timer = setTimeout(() => void this.probe().then(end, () => this.retry()), RETRY_MS).unref();
  }
}
