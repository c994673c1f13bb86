/** Remembers the objects with a `status` that are written in a file, since data from elsewhere is never a response. */
import type { Dict } from "../../evaluate/values/value.js";
import { Block } from "../../resolve/block.js";
import type { Entry } from "../../syntax/ast.js";

const written = new WeakMap<Dict, "literal" | "computed">();

/** The `onObject` of a host that serves. */
export function noteStatus(object: Dict, from: readonly Entry[] | Block): void {
  if (!object.has("status")) return;
  const entry = from instanceof Block ? from.keys.get("status")?.last?.node : from.findLast(isStatus);
  if (entry) written.set(object, entry.value.kind === "Literal" ? "literal" : "computed");
}

function isStatus({ key }: Entry): boolean {
  return key === "status";
}

export function writtenStatus(object: Dict): "literal" | "computed" | undefined {
  return written.get(object);
}
