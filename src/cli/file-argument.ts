import type { FileInput } from "../resolve/files.js";

const OPTIONAL = "optional:";

/** `optional:local.tsk` names a file that may be absent. No shell gives that spelling a meaning of its own. */
export function fileArgument(written: string): FileInput {
  return written.startsWith(OPTIONAL) ? { path: written.slice(OPTIONAL.length), optional: true } : { path: written };
}
