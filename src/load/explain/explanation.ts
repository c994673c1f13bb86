/** One line of an explanation, with the lines below it. */
export interface Reason {
  /**
   * - `entry`: a key or a `$variable`
   * - `overridden`: an earlier definition of the entry above
   * - `deleted`: a `delete`, with what it took away below it
   * - `condition`: the branch, spread, `@extend`, computed key or computed import that brought the entry above
   * - `environment`, `file`, `query`, `cache`, `network`, `context`, `call`: something from outside the document
   */
  kind:
    | "entry"
    | "overridden"
    | "deleted"
    | "condition"
    | "environment"
    | "file"
    | "query"
    | "cache"
    | "network"
    | "context"
    | "call";
  /** An entry's path, or else what is written. */
  name: string;
  /** Absent if it was not evaluated. A secret is `"[secret]"`, and `"…"` stands for the rest of a very large value. */
  value?: unknown;
  /** What is written for an entry that is computed. */
  expression?: string;
  /** Such as `PORT is not set`, `cache hit` or `shown above`. */
  notes: string[];
  /** `<values>` for the `values` option and `--set`, and `<env NAME>` for a variable that `envPrefix` takes. */
  file: string;
  /** Absent for `<values>` and data files. */
  line?: number;
  reasons: Reason[];
  /** How many further reasons there was no room for. */
  omitted: number;
}

/** Where a value came from. */
export interface Explanation extends Reason {
  /** The text that `tusk explain` prints. */
  toString(): string;
}
