/** What `run` receives for each type of parameter. */
interface ParameterValues {
  any: unknown;
  null: null;
  string: string;
  /** A string, or a number or boolean as text. */
  text: string;
  number: number;
  integer: number;
  boolean: boolean;
  list: unknown[];
  object: Record<string, unknown>;
  function: (...args: unknown[]) => Promise<unknown>;
  /** In seconds. */
  duration: number;
  /** In bytes. */
  size: number;
}

type ValueOfType<T> = T extends `${infer A}|${infer B}`
  ? ValueOfType<A> | ValueOfType<B>
  : T extends keyof ParameterValues
    ? ParameterValues[T]
    : unknown;
type ValueOfParameter<T> = T extends `...${infer Each}`
  ? ValueOfType<Each>[]
  : T extends `${infer U}?`
    ? ValueOfType<U> | undefined
    : ValueOfType<T>;

export type Params = Readonly<Record<string, string>>;

export interface OperatorDefinition<Declared extends Params = Params> {
  /** What follows the `@`. It may have dots, and replaces a built-in operator of that name. */
  readonly name: string;
  /** Names to types, in order: `{ path: "string", version: "integer?", more: "...any" }`. */
  readonly params?: Declared;
  /** One sentence. */
  readonly help?: string;
  /** True if it changes something outside. Its calls then keep their order with the reads and writes around them. */
  readonly writes?: boolean;
  /** Its result is a secret, and what it throws is not shown. */
  readonly secret?: boolean;
  /** Takes the arguments by name, as plain data, and gives plain data or a promise of it. */
  run(args: { [Name in keyof Declared]: ValueOfParameter<Declared[Name]> }, context: OperatorContext): unknown;
}

export interface OperatorContext {
  /** The key whose value is being worked out. */
  readonly path: string | undefined;
  /** The time that the load's date operators see. */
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
