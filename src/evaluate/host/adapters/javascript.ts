/**
 * Values cross as JSON text, in which an object is `{"entries": [[key, value], …]}` and a big integer is
 * `{"integer": "digits"}`. Everything that comes back was made by the script, and is not to be trusted.
 */
export interface Script {
  readonly source: string;
  /** The encoded list of arguments. */
  readonly args: string;
  readonly seconds: number;
  readonly bytes: number;
}

export type LogLevel = "info" | "warn" | "error";

export interface ScriptRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: readonly (readonly [string, string])[];
  readonly body: string | undefined;
  readonly redirect: string;
}

export interface ScriptResponse {
  readonly status: number;
  readonly statusText: string;
  /** After redirects. */
  readonly url: string;
  readonly headers: readonly (readonly [string, string])[];
  readonly body: string;
}

/** All that a script can reach. */
export interface ScriptBridge {
  /** Ends the script when it aborts. */
  readonly signal: AbortSignal;
  log(level: LogLevel, text: string): void;
  /** The script can catch a rejection, and sees its message. */
  fetch(request: ScriptRequest): Promise<ScriptResponse>;
}

/** Counted from 1, in the script's source. */
export interface ScriptPosition {
  readonly line: number;
  readonly column: number;
}

export type ScriptOutcome =
  | { readonly kind: "value"; readonly encoded: string }
  | { readonly kind: "syntax" | "throw" | "stack" | "not-data"; readonly message: string; readonly at?: ScriptPosition }
  | { readonly kind: "time" | "memory" | "no-function" | "never-settles" };

export interface JavaScriptDriver {
  /** Calls the first function in the source. Rejects only when it is aborted, or the engine itself fails. */
  run(script: Script, bridge: ScriptBridge): Promise<ScriptOutcome>;
}

const ANONYMOUS = /^((?:\s|\/\/.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:async\s+)?function(?:\s*\*)?)\s*\(/;

/** The source as it is compiled: a statement cannot be a function without a name. */
export function withNamedFunction(source: string): string {
  return source.replace(ANONYMOUS, "$1 _(");
}
