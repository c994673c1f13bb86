/** Remembers the objects with a `status` that are written in a file, since data from elsewhere is never a response. */
import type { Expression } from "../syntax/ast.js";
import type { Dict } from "./value.js";

const written = new WeakMap<Dict, "literal" | "computed">();

/** Only for an object whose every key is written out. */
export function noteStatus(object: Dict, status: Expression): void {
  written.set(object, status.kind === "Literal" ? "literal" : "computed");
}

export function writtenStatus(object: Dict): "literal" | "computed" | undefined {
  return written.get(object);
}
