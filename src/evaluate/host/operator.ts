/** How an operator is declared, and what it may ask of the evaluator while it runs. */
import type { Details, ErrorCode, WarningCode } from "../../source/diagnostic.js";
import type { Fault } from "../../source/fault.js";
import type { LimitName } from "../../source/limits.js";
import type { Site, Source, Span } from "../../source/source.js";
import type { Expression } from "../../syntax/ast.js";
import type { Ambient, Run } from "../run/run.js";
import type { Eventual, Step } from "../run/task.js";
import { type Bytes, type Callable, type Dict, Handle, type List, type Value } from "../values/value.js";
import type { Host } from "./host.js";

/** What `run` receives for each type of parameter. */
export interface ParameterTypes {
  any: Value;
  null: null;
  string: string;
  /** A string, or a number or boolean as text. */
  text: string;
  number: number;
  integer: number;
  /** A number, or an integer beyond 2^53. */
  numeric: number | bigint;
  boolean: boolean;
  list: List;
  object: Dict;
  bytes: Bytes;
  function: Callable;
  /** A function, or an expression over `item` and `index`. */
  callback: Callable;
  /** In seconds. */
  duration: number;
  /** In bytes. */
  size: number;
  /** Not evaluated until the operator asks. */
  lazy: Lazy;
}

type OneOf<T> = T extends `${infer A}|${infer B}`
  ? OneOf<A> | OneOf<B>
  : T extends keyof ParameterTypes
    ? ParameterTypes[T]
    : never;
type Received<T> = T extends `...${infer Each}`
  ? OneOf<Each>[]
  : T extends `${infer U}?`
    ? OneOf<U> | undefined
    : OneOf<T>;

/**
 * Parameter names, in order, to types: `"string"`, `"string|list"`, `"integer?"` (optional; null counts as absent
 * unless the type takes it) or `"...any"` (all that remain).
 */
export type Signature = Readonly<Record<string, string>>;

export type Arguments<Params, Options> = { [K in keyof Params]: Received<Params[K]> } & {
  [K in keyof Options]: OneOf<Options[K]> | undefined;
};

export interface Declaration<Params extends Signature = Signature, Options extends Signature = Signature> {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** A sentence or a few, for the reference page and for completion. */
  readonly help: string;
  /** A whole file that loads. The reference page shows it, and a test runs it. */
  readonly example: string;
  /** Each may be given by position or by name. */
  readonly params: Params;
  /** Optional, and given only by name. */
  readonly options?: Options;
  /** The first argument may be written without quotes when it matches this and names nothing in scope. */
  readonly unquoted?: RegExp;
  /** The grant that the operator asks for. `--sandbox` refuses `database` and `cache` before it runs. */
  readonly permission?: "env" | "read" | "write" | "net" | "run" | "database" | "cache";
  /** Input or output, which keeps its order with the effects around it. */
  readonly io?: "reads" | "writes";
  /** With `io: "reads"`: it is ordered as a write unless its first argument is a literal that matches. */
  readonly readsOnlyWith?: RegExp;
  /** It waits, or would with another back end, so a synchronous load refuses it. */
  readonly waits?: boolean;
  /** Its result depends on more than its arguments, or it has an effect, so a checker cannot work it out. */
  readonly volatile?: boolean;
  /**
   * By default, secrets anywhere in the arguments (and in what `invoke` and `Lazy.value` give) are unwrapped, and the
   * result is then secret unless it is a boolean or null.
   * - `carries`: the operator only moves items about, so secrets inside lists and objects stay in place.
   * - `clears`: as the default, but the result is not secret.
   * - `sees`: nothing is unwrapped or marked.
   */
  readonly secrets?: "carries" | "clears" | "sees";
  /** Its result is secret, whatever its arguments are. */
  readonly conceals?: boolean;
  /** It returns the text of an environment variable, which a declared type or a rule may convert. */
  readonly readsEnv?: boolean;
  /** What it reads from the host, for a cache key. `name` is its first argument, if that is a literal. */
  inputs?(name: string | undefined, host: Host): Value;
  /** The names that it may read from the scope because the text of its call spells them, for a cache key. */
  namesIn?(source: string): readonly { name: string; sigil: "" | "@" | "$"; keys: readonly string[] }[];
  /** A validation rule: an entry that calls it on its own path adds a rule and no value. */
  readonly rule?: { readonly convertsEnvTo?: "number" | "integer" | "boolean" };
  /** Callable only on a handle. */
  readonly method?: boolean;
  /** The code for errors that `run` throws and that are not faults. Default: `argument`. */
  readonly failure?: ErrorCode;
  /** Runs after a whole asynchronous load of a document that has a directive of the same name. */
  readonly afterLoad?: (call: Call) => Step<void>;
  run(args: Arguments<Params, Options>, call: Call): Value | Promise<Value> | Step<Value>;
}

export interface Operator extends Omit<Declaration, "run"> {
  run(args: Record<string, unknown>, call: Call): Value | Promise<Value> | Step<Value>;
}

/** Declares an operator, and types the arguments of `run` from its parameters. */
export function operator<const Params extends Signature, const Options extends Signature = Record<never, string>>(
  declaration: Declaration<Params, Options>,
): Operator {
  return declaration as Operator;
}

/** An argument that has not been evaluated. */
export interface Lazy {
  readonly node: Expression;
  /**
   * Evaluates it, anew at each call. `locals` are extra names in scope. With `lenient`, a missing key is null, as on
   * the left of `??`.
   */
  value(extra?: { locals?: Dict; ambient?: Ambient; lenient?: boolean }): Step<Value>;
  /** Another expression in the same scope, such as a part of `node`. */
  sibling(node: Expression): Lazy;
  /** For a string literal: the expression that its text spells, without interpolation. Throws a `syntax` fault. */
  asCode(): Lazy;
  /** For a string literal: what was written and what is interpolated, kept apart. Otherwise undefined. */
  pieces(): Step<Piece[] | undefined>;
  /** True when it is a reference to an entry of the document, and not to a local or the context. */
  isLoadTime(): Step<boolean>;
  /** True when its value comes straight from an operator that `readsEnv`. */
  isFromEnv(): Step<boolean>;
  /**
   * All that its result can depend on, as data: its file and text, and the value of every name and environment
   * variable that it, or a function that it calls, mentions. It may hold secrets.
   */
  inputs(): Step<Value>;
}

export type Piece = string | { readonly value: Value; readonly span: Span };

/** An entry that was looked up by its path. */
export interface Found {
  readonly value: Value;
  readonly path: string;
  /** Where the value is written. */
  readonly site: Site;
  readonly fromEnv: boolean;
}

export interface Settings {
  /** May hold secrets. */
  readonly values: Dict;
  /** Where a setting is written, or else the directive. Relative paths start from its `source.folder`. */
  siteOf(this: void, ...keys: string[]): Site;
}

export interface FailureDetails extends Details {
  /** A parameter's name, a range in the calling file, or a place anywhere. Default: the whole call. */
  at?: string | Span | Site | undefined;
  /** Its message is appended, unless the call handles a secret. */
  cause?: unknown;
  /** The argument has none of these types. */
  wanted?: readonly (keyof ParameterTypes)[] | undefined;
  /** For a failure that one value somewhere in the arguments causes. */
  rejection?: Rejection | undefined;
}

/** Lets the server find the field of a request that an operator could not use. */
export interface Rejection {
  readonly rejects: (value: Value) => boolean;
  /** What the value was meant for, such as its column. */
  readonly name?: string | undefined;
  /** Fixed words for the client, such as "is too long". */
  readonly requirement?: string | undefined;
}

/** One call of an operator. */
export interface Call {
  readonly operator: Operator;
  /** What lasts as long as the document: options, permissions, connections. */
  readonly host: Host;
  /** What lasts for one load, or one call from the host: the instant, the deadline, the right to write. */
  readonly run: Run;
  readonly source: Source;
  readonly span: Span;
  /** The key whose value is being worked out. */
  readonly path: string | undefined;
  readonly inFunction: boolean;
  readonly ambient: Ambient;
  /** The handle whose method this is. */
  readonly receiver: Handle | undefined;
  /** True once a secret has been unwrapped for this call. */
  readonly secret: boolean;
  /** True when the call is a rule for its own entry. */
  readonly isOwnRule: boolean;

  /** A fault to throw. */
  fail(code: ErrorCode, message: string, details?: FailureDetails): Fault;
  /** A `limit` fault to throw. */
  overLimit(name: LimitName): Fault;
  warn(code: WarningCode | ErrorCode, message: string, details?: FailureDetails): void;
  /** Tells `explain` what happened in a `volatile` operator. Fixed words, which hold no value. */
  note(fact: string): void;
  /** A value for a message: `[secret]` if the call handles one. */
  show(value: Value): string;

  /** Counts work against the step limit and the deadline. */
  charge(steps: number): void;
  /** Throws if a string of this length, or a list of this many items, is past its limit. Ask before building it. */
  reserve(kind: "stringSize" | "listItems", size: number): void;

  /** Calls a function of the language. */
  invoke(callable: Callable, args: readonly Value[], ambient?: Ambient): Step<Value>;
  /** As `invoke`, for a loop: it makes no generator unless the function has to wait. */
  apply(callable: Callable, args: readonly Value[]): Eventual<Value>;
  /** Waits, no longer than the run may last. */
  wait<T>(promise: Promise<T>): Step<T>;
  /** Finds a dotted path as a name would be found. For an own rule, it is the rule's entry. */
  lookup(path: string): Step<Found | undefined>;
  /** A hint that names the nearest existing path. */
  suggest(path: string): string | undefined;
  /** The merged settings of `#directive { … }`, or of `#directive name { … }`. */
  settings(directive: string, name?: string): Step<Settings | undefined>;
  /** An environment variable, or undefined if it is unset or empty. Throws without the permission. */
  env(name: string): string | undefined;
  /** The absolute form of a path that is relative to `from` (default: the calling file). Throws without the permission. */
  permittedPath(path: string, access: "read" | "write", from?: Site): string;
}

/** A handle that stands for work, such as a query. A chain of calls that ends in it evaluates to what `finish` gives. */
export abstract class ChainHandle extends Handle {
  abstract finish(call: Call): Step<Value>;
}
