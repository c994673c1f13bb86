import type { Diagnostic, Location } from "../source/diagnostic.js";
import type { Explanation } from "./explain/explanation.js";

export interface DirectiveInfo extends Location {
  /** Without the `#`. */
  name: string;
  /** As they are written. */
  arguments: string[];
  nested: DirectiveInfo[];
}

export interface Update<Config> {
  /** After a failure, the last good value. */
  readonly value: Config;
  /** The paths that were added, changed or removed. Empty after a failure. */
  readonly changed: string[];
  /** Why the document could not be loaded again: a `TuskError` for a problem in the input. */
  readonly error?: Error;
}

// oxlint-disable typescript/no-explicit-any
/** A loaded file that stays open. */
export interface Document<Config = Record<string, any>> {
  /** The last good value. A refresh replaces it, and leaves the old object as it was. */
  readonly value: Config;
  /** Those of the last good load, and of the calls since. */
  readonly warnings: Diagnostic[];
  /** Every directive that is not nested in another, in source order. */
  readonly directives: DirectiveInfo[];
  /** The value at a path such as `db.hosts[0]`, or the fallback if there is none. */
  get(path: string, fallback?: unknown): any;
  /** Calls the function, or the JavaScript in a string, at a path. */
  call(path: string, ...args: unknown[]): Promise<any>;
  /** Where the current value at a path came from. It evaluates nothing, and shows no secret. */
  explain(path: string): Explanation;
  /** Loads the files again, and gives the paths that changed. If it rejects, the value stays. */
  refresh(): Promise<string[]>;
  /** Refreshes when a file changes or a cached value expires. Gives a function that stops this listener. */
  watch(listener: (update: Update<Config>) => void): () => void;
  /** Stops watching, and closes the connections. */
  close(): Promise<void>;
}
