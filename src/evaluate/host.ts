import type { Block, Definition, Item, Tree } from "../resolve/block.js";
import type { Permissions } from "../resolve/permissions.js";
import type { Freshness } from "../source/freshness.js";
import type { Diagnostic } from "../source/diagnostic.js";
import type { Limits } from "../source/limits.js";
import type { Entry, Expression } from "../syntax/ast.js";
import type { CacheDrivers } from "./adapters/cache.js";
import type { DatabaseDrivers } from "./adapters/database.js";
import type { HttpDriver } from "./adapters/http.js";
import type { JavaScriptDriver } from "./adapters/javascript.js";
import type { Operator } from "./operator.js";
import type { EvaluationOptions, Logger } from "./options.js";
import type { Registry } from "./registry.js";
import type { Resources } from "./resources.js";
import type { Compiler, Scope } from "./scope.js";
import type { Step } from "./task.js";
import type { Trace } from "./trace.js";
import type { Dict, Value } from "./value.js";

/** The way from operators to the code that knows a driver. */
export interface Drivers {
  readonly database: DatabaseDrivers;
  readonly cache: CacheDrivers;
  readonly http: HttpDriver;
  readonly javascript: JavaScriptDriver;
}

export type ObjectListener = (object: Dict, from: readonly Entry[] | Block) => void;

export interface Trees {
  /** Undefined until the layers have been read. */
  main: Tree | undefined;
  /** The files that are imported as values, by identity. */
  readonly imported: Map<string, Tree>;
}

/** Everything outside a document that its evaluation can reach. */
export interface Host {
  readonly options: EvaluationOptions;
  readonly limits: Limits;
  readonly permissions: Permissions;
  readonly operators: Registry;
  readonly drivers: Drivers;
  readonly resources: Resources;
  readonly logger: Logger;
  /** The `context` option, as values. */
  readonly context: Dict;
  /** The environment, with no permission check. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly trees: Trees;
  /** Its directives are going to run, so settings that are evaluated for each request are kept, as functions. */
  readonly serves: boolean;
  /** An entry that is only a call of this operator is left until someone asks for it. */
  readonly deferred: Operator | undefined;
  /** Present when the document may be watched. */
  readonly freshness: Freshness | undefined;
  /** Present when values may have to be explained. */
  readonly trace?: Trace | undefined;
  /** With the option `envPrefix`. */
  lastLayer?: LastLayer | undefined;
  /**
   * The one switch for what spares a block its `Block`: `literal.ts` and `compact.ts`. The tests turn it off, and expect the
   * same values and diagnostics.
   */
  readonly skipsBlocks: boolean;
  /** Is told of each object whose every key is written out in a file, with the entries or the block that gave it. */
  readonly onObject: ObjectListener | undefined;
  /** The parts of the evaluator reach each other through this and the next two, so that their imports run one way. */
  readonly compiler: Compiler;
  /** Runs all the members of a block inside an expression, and gives its object. */
  build(block: Block, scope: Scope): Step<Dict>;
  /** Decides one pending member that builds on something else: an `@extend`, or the foundation of a block. */
  extend(item: Item, scope: Scope): Step<void>;
  warn(diagnostic: Diagnostic): void;
}

/** The environment as a layer. Its code is loaded only when it is asked for. */
export interface LastLayer {
  /** The variables that the files have read by name. */
  readonly read: Set<string>;
  /** @param files how many layers come before it */
  join(tree: Tree, files: number): void;
  /** The variable that an entry's value stands for, if the entry is of this layer. */
  variableAt(node: Expression): string | undefined;
  valueOf(definition: Definition, scope: Scope): Step<Value>;
  /** Of the variables that are by now known to fit no key. */
  warnOfStrays(): void;
}
