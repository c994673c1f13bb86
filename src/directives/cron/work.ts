import type { Activation } from "../../evaluate/run.js";
import type { Step } from "../../evaluate/task.js";

/** What a function that is named as a job gets. */
export interface Attempt {
  readonly job: string;
  /** ISO 8601, or null when it is run by hand. */
  readonly scheduled: string | null;
  readonly attempt: number;
}

export interface JobWork {
  (attempt: Attempt, activation: Activation): Step<unknown>;
  /** Throws if it lacks a permission. */
  check?(): void;
}
