import type { Tree } from "../../resolve/block.js";
import type { Permissions } from "../../resolve/permissions.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import type { Freshness } from "../../source/freshness.js";
import type { Limits } from "../../source/limits.js";
import type { Dict } from "../values/value.js";
import type { CacheDrivers } from "./adapters/cache.js";
import type { DatabaseDrivers } from "./adapters/database.js";
import type { HttpDriver } from "./adapters/http.js";
import type { JavaScriptDriver } from "./adapters/javascript.js";
import type { EvaluationOptions, Logger } from "./options.js";
import type { Resources } from "./resources.js";

/** The drivers, through which operators reach databases, caches, HTTP and JavaScript. */
export interface Drivers {
  readonly database: DatabaseDrivers;
  readonly cache: CacheDrivers;
  readonly http: HttpDriver;
  readonly javascript: JavaScriptDriver;
}

interface Trees {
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
  readonly drivers: Drivers;
  readonly resources: Resources;
  readonly logger: Logger;
  /** The `context` option, as values. */
  readonly context: Dict;
  /** The environment, with no permission check. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly trees: Trees;
  /**
   * True if the document's directives are going to run. Settings that are evaluated for each request are then kept, as
   * functions.
   */
  readonly serves: boolean;
  /** Present when the document may be watched. */
  readonly freshness: Freshness | undefined;
  warn(diagnostic: Diagnostic): void;
}
