/** Tells a watched document when to load again. */
import type { Call } from "../../evaluate/operator.js";
import { after, NEVER } from "./record.js";

const SOON_SECONDS = 1;

export function expiresAt(call: Call, freshUntil: number | undefined): void {
  if (freshUntil !== undefined && freshUntil < NEVER) call.host.freshness?.expires(freshUntil);
}

/** For a value that is stale, or that the store could not give or take. */
export function expiresSoon(call: Call): void {
  expiresAt(call, after(SOON_SECONDS));
}
