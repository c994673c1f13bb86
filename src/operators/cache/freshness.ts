/** Tells a watched document when to load again. */
import type { Call } from "../../evaluate/host/operator.js";
import { after, NEVER } from "./record.js";

const SOON_SECONDS = 1;

export function expiresAt(call: Call, freshUntil: number | undefined): void {
  if (freshUntil !== undefined && freshUntil < NEVER) call.host.freshness?.expires(freshUntil);
}

/** Asks for a reload soon. Use it when the value is stale, or the store could not be read or written. */
export function expiresSoon(call: Call): void {
  expiresAt(call, after(SOON_SECONDS));
}
