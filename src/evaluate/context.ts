/** The names that exist while a handler runs, such as `request`. */
import type { Activation } from "./run.js";
import type { Dict } from "./value.js";

/** The key of a `Context` in the ambient values. Entries of the document take none, so they never see a request. */
export const CONTEXT = Symbol("context");
export type Context = Pick<Dict, "get" | "keys">;

export function contextOf({ ambient }: Activation): Context | undefined {
  return ambient.get(CONTEXT) as Context | undefined;
}
