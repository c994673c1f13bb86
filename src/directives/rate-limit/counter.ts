/** What the stores of counters have in common. Times are in milliseconds. */
export const LIMIT_STRATEGIES = ["sliding_window", "fixed_window", "token_bucket"] as const;
export type LimitStrategy = (typeof LIMIT_STRATEGIES)[number];

export interface Quota {
  readonly strategy: LimitStrategy;
  readonly requests: number;
  readonly period: number;
  /** How many may come at once: the size of a bucket, or `requests` for a window. */
  readonly capacity: number;
  /** How long a client that goes over it is shut out, or 0. */
  readonly block: number;
}

export interface Verdict {
  readonly isAllowed: boolean;
  readonly remaining: number;
  /** The time until `remaining` grows. */
  readonly wait: number;
}

export interface Counters {
  /** Counts one request, unless it is over the quota. Undefined when the store is down. */
  take(key: string, quota: Quota): Verdict | Promise<Verdict | undefined>;
}
