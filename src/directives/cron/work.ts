import type { Activation } from "../../evaluate/run/run.js";
import type { Step } from "../../evaluate/run/task.js";

/** The argument that a job's function is called with. */
interface Attempt {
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
