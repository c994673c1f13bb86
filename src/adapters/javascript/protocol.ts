/** What a `ScriptThread`, its engine and the sandbox say to each other. */
import type {
  LogLevel,
  Script,
  ScriptOutcome,
  ScriptRequest,
  ScriptResponse,
} from "../../evaluate/host/adapters/javascript.js";

export interface FetchAnswer {
  readonly type: "answer";
  readonly id: number;
  readonly response?: ScriptResponse;
  readonly error?: string;
}

export type ToEngine = { readonly type: "run"; readonly script: Script } | FetchAnswer;

export type FromEngine =
  | { readonly type: "started" }
  | { readonly type: "log"; readonly level: LogLevel; readonly text: string }
  | { readonly type: "fetch"; readonly id: number; readonly request: ScriptRequest }
  | { readonly type: "ended"; readonly outcome: ScriptOutcome; readonly isReusable: boolean };

/** The one way out of the sandbox: JSON of a service's name and arguments, to JSON of `{ value }` or `{ error }`. */
export type GuestHost = (request: string) => string;
