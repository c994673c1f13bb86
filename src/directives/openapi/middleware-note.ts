/**
 * The statuses that each part of `#middleware` may answer with. `validation`, and the parts that delegate to other
 * directives, leave their own notes.
 */
import type { MiddlewareSettings } from "../middleware/schemas.js";
import type { Note } from "./notes.js";

const STATUSES = new Map(Object.entries({ maintenance: [503], circuit_breaker: [503] }));

export function middlewareNote(
  part: string,
  { before, after, error }: Pick<MiddlewareSettings, "before" | "after" | "error">,
): Note {
  if (part === "middleware") return { statuses: before ? [403] : [], runs: [before, after, error] };
  return { statuses: STATUSES.get(part) ?? [] };
}
