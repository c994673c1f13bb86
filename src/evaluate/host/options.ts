import type { Allow } from "../../resolve/permissions.js";
import type { Diagnostic } from "../../source/diagnostic.js";
import type { LimitOptions } from "../../source/limits.js";
import type { CacheAdapter } from "./adapters/cache.js";
import type { DatabaseAdapter } from "./adapters/database.js";

/** Where `@log` writes. `console` and pino both fit. */
export interface Logger {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

/** The options that evaluation reads. */
export interface EvaluationOptions {
  /** Replaces `process.env`. */
  env?: Readonly<Record<string, string | undefined>> | undefined;
  /** Names that every expression can read, such as `@tenant`. */
  context?: Readonly<Record<string, unknown>> | undefined;
  /** The host's own directives, which are therefore not unknown. */
  directives?: readonly { readonly name: string }[] | undefined;
  /** Objects whose methods `@host.invoke` may call. */
  services?: Readonly<Record<string, object>> | undefined;
  /** Values for `@feature`, `@learn` and `@optimize`. */
  tunables?: Readonly<Record<string, unknown>> | undefined;
  /** The connection for `@query`: a URL or an adapter. */
  database?: string | DatabaseAdapter | undefined;
  /** The store for `@cache`: a URL or an adapter. */
  cache?: string | CacheAdapter | undefined;
  /** Grants beyond the defaults. */
  allow?: Allow | undefined;
  /** Takes the default grants away, for a file that you do not trust. */
  sandbox?: boolean | undefined;
  /** Makes a secret in the result an error, for a result that is going to be public. */
  refuseSecrets?: boolean | undefined;
  /** The instant that date operators see. */
  now?: Date | undefined;
  /** An IANA time zone for date operators. Default: UTC. */
  timezone?: string | undefined;
  limits?: LimitOptions | undefined;
  /** Cancels the evaluation. */
  signal?: AbortSignal | undefined;
  /** Default: standard error. */
  logger?: Logger | undefined;
  /** Default: `process.emitWarning`. */
  onWarning?: ((diagnostic: Diagnostic) => void) | undefined;
}
