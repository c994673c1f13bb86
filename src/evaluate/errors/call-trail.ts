/** Adds to an error inside a function the calls that led to it. Nothing is noted until a call fails. */
import { type Diagnostic, locate, type Location, type Related } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";

const MOST_CALLS_SHOWN = 8;

interface Trail {
  /** The last call that the error has come out of. */
  outermost: Location;
  readonly shown: Related[];
}

const trails = new WeakMap<Diagnostic, Trail>();

/**
 * Notes a call on the errors that arose in its function. An entry that the function only reads fails in the same way
 * for every reader, so its error is left alone.
 * @param body where the function is written
 */
export function noteFailedCall(thrown: unknown, body: Site, call: Site): void {
  if (!(thrown instanceof Fault)) return;
  const around = locate(body);
  for (const diagnostic of thrown.diagnostics) {
    if (encloses(around, trails.get(diagnostic)?.outermost ?? diagnostic)) addCall(diagnostic, call);
  }
}

/** Calls are added from the nearest outwards. Of a long chain, the nearest ones and the first of all are kept. */
export function addCall(diagnostic: Diagnostic, call: Site): void {
  const at = locate(call);
  const trail = trails.get(diagnostic) ?? { outermost: diagnostic, shown: [] };
  // The call is left out if it encloses the error, as with an inline callback, or if it is already shown, as in
  // recursion.
  const isPlain = encloses(at, trail.outermost) || trail.shown.some((other) => encloses(at, other));
  trail.outermost = at;
  trails.set(diagnostic, trail);
  if (isPlain) return;
  const dropped = trail.shown.length === MOST_CALLS_SHOWN ? trail.shown.pop() : undefined;
  const related = { message: dropped ? "called from here, through further calls" : "called from here", ...at };
  trail.shown.push(related);
  diagnostic.related = [...(diagnostic.related ?? []).filter((other) => other !== dropped), related];
}

export function encloses(outer: Location, inner: Location): boolean {
  const startsBefore = (outer.line - inner.line || outer.column - inner.column) <= 0;
  const endsAfter = (outer.endLine - inner.endLine || outer.endColumn - inner.endColumn) >= 0;
  return outer.file === inner.file && startsBefore && endsAfter;
}
