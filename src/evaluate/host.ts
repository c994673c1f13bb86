import type { Permissions } from "../resolve/permissions.js";
import type { Diagnostic } from "../source/diagnostic.js";
import type { Limits } from "../source/limits.js";
import type { CacheDrivers } from "./adapters/cache.js";
import type { DatabaseDrivers } from "./adapters/database.js";
import type { EvaluationOptions, Logger } from "./options.js";
import type { Registry } from "./registry.js";
import type { Resources } from "./resources.js";
import type { Dict } from "./value.js";

/** The way from operators to the code that knows a driver. */
export interface Drivers {
  readonly database: DatabaseDrivers;
  readonly cache: CacheDrivers;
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
  warn(diagnostic: Diagnostic): void;
}
