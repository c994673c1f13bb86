/** `auth`, `rate_limit` and `cache` of a group, as the arguments and settings of those directives. */
import { Callable } from "../../evaluate/value.js";

export const PASSED_ON = ["auth", "rate_limit", "cache"] as const;

export interface Passed {
  readonly args: readonly unknown[];
  readonly settings: Readonly<Record<string, unknown>>;
}

/** Undefined if it is turned off. An `enabled` that is neither true nor false stays, for the schema to refuse. */
export function passedOn(name: string, written: unknown): Passed | undefined {
  if (written === undefined || written === false) return undefined;
  if (written === true) return { args: [], settings: {} };
  if (Array.isArray(written)) return { args: written, settings: {} };
  if (typeof written !== "object" || written instanceof Callable) return { args: [written], settings: {} };
  const settings: Record<string, unknown> = { ...written };
  if (settings.enabled === false || settings.enabled === "false") return undefined;
  if (settings.enabled === true || settings.enabled === "true") delete settings.enabled;
  if (name !== "auth" || !("type" in settings) || "method" in settings) return { args: [], settings };
  const { type, ...others } = settings;
  return { args: [], settings: { ...others, method: type } };
}
