/** `auth`, `rate_limit` and `cache` of a group, as the arguments and settings of those directives. */
import { Callable } from "../../evaluate/values/value.js";

export const DELEGATED = ["auth", "rate_limit", "cache"] as const;

interface DelegatedSettings {
  readonly args: readonly unknown[];
  readonly settings: Readonly<Record<string, unknown>>;
}

/** Undefined if it is turned off. An `enabled` that is neither true nor false stays, for the schema to refuse. */
export function delegatedSettings(name: string, written: unknown): DelegatedSettings | undefined {
  if (written === undefined || written === false) return undefined;
  if (written === true) return { args: [], settings: {} };
  if (Array.isArray(written)) return { args: written, settings: {} };
  if (typeof written !== "object" || written instanceof Callable) return { args: [written], settings: {} };
  const settings: Record<string, unknown> = { ...written };
  if (settings.enabled === false || settings.enabled === "false") return undefined;
  if (settings.enabled === true || settings.enabled === "true") delete settings.enabled;
  if (name === "auth") rename(settings, "type", "method");
  if (name === "cache" && typeof settings.max_size === "number") rename(settings, "max_size", "max_entries");
  return { args: [], settings };
}

function rename(settings: Record<string, unknown>, from: string, to: string): void {
  if (!(from in settings) || to in settings) return;
  settings[to] = settings[from];
  Reflect.deleteProperty(settings, from);
}
