export interface OperatorDefinition {
  /** What follows the `@`. It may have dots, and replaces a built-in operator of that name. */
  readonly name: string;
  /**
   * Names to types, in order: `{ path: "string", version: "integer?", more: "...any" }`. Or a list, of names (of any
   * type) and of `{ name, type, optional }`.
   */
  readonly params?:
    | Readonly<Record<string, string>>
    | readonly (string | { readonly name: string; readonly type?: string; readonly optional?: boolean })[];
  /** One sentence. */
  readonly help?: string;
  /** It changes something, so it keeps its order with the input and output around it. */
  readonly writes?: boolean;
  /** Takes the arguments in order, as plain data, and gives plain data or a promise of it. */
  // oxlint-disable-next-line typescript/no-explicit-any
  run(this: OperatorContext, ...args: any[]): unknown;
}

export interface OperatorContext {
  /** The key whose value is being worked out. */
  readonly path: string | undefined;
  /** The load's instant. */
  readonly now: Date;
  /** Aborted when the load is cancelled, or its time is up. */
  readonly signal: AbortSignal;
}

declare const DEFINED: unique symbol;

/** What `defineOperator` gives. */
export interface CustomOperator {
  readonly name: string;
  readonly [DEFINED]: true;
}
