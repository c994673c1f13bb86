/** Carries a server's `Retry-After` from the request that failed to the `@retry` around it. */
import type { Diagnostic } from "../source/diagnostic.js";
import type { Fault } from "../source/fault.js";

/** By the clock of `performance.now()`. */
const notBefore = new WeakMap<Diagnostic, number>();

/** @param headers of the response, by lower-case name */
export function withRetryAfter(fault: Fault, headers: Readonly<Record<string, string>>): Fault {
  const text = headers["retry-after"] ?? "";
  // A date is by the server's clock, which may differ from ours.
  const now = httpDate(headers["date"] ?? "") || Date.now();
  const delay = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : httpDate(text) - now;
  if (delay > 0) notBefore.set(fault.diagnostic, performance.now() + delay);
  return fault;
}

/** The milliseconds that are left of the pause that the server asked for, or 0. */
export function pauseAskedFor(diagnostic: Diagnostic): number {
  return Math.max(0, (notBefore.get(diagnostic) ?? 0) - performance.now());
}

/** NaN for any other text, much of which `Date.parse` would take. The oldest form names no zone, and means GMT. */
function httpDate(text: string): number {
  if (!/^[a-z]{3,9},? .* \d\d:\d\d:\d\d /i.test(text)) return NaN;
  return Date.parse(/ \d{4}$/.test(text) ? `${text} GMT` : text);
}
