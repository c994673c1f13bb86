/** Turns a value into the bytes of a result, and delivers them. */
import { isDict, isList, Secret, type Value } from "../evaluate/values/value.js";
import type { KeyPath } from "../output/data.js";
import { type Format, OverLimit, print, Unprintable } from "../output/writer.js";
import { printKeyPath } from "../resolve/key-path.js";
import { reasonOf } from "../resolve/read.js";
import { type Diagnostic, error } from "../source/diagnostic.js";
import { Fault } from "../source/fault.js";
import { writeAtomically } from "../source/files.js";
import { limitError, type Limits } from "../source/limits.js";
import type { Site } from "../source/source.js";
import { fileFault } from "./report.js";
import { isClosedPipe, stdout, write } from "./streams.js";

export interface CommandResult {
  readonly value: Value;
  /** Where the value stands in its document. Default: it is the whole. */
  readonly path?: KeyPath;
  /** Where a part of the document is written. */
  siteOf(path: KeyPath): Site;
}

export interface Rendered {
  readonly bytes: Buffer;
  /**
   * Set if a secret was hidden. Throw it if a program will read the bytes, since it would take `[secret]` for the
   * value.
   */
  readonly hidden: Diagnostic | undefined;
}

export function render(result: CommandResult, format: Format, limits: Limits, reveal = false): Rendered {
  const whole = (inner: KeyPath): KeyPath => [...(result.path ?? []), ...inner];
  try {
    const { bytes, hidden } = print(result.value, format, limits, reveal);
    return { bytes, hidden: hidden && hiddenSecret(result.siteOf(whole(hidden)), whole(hidden)) };
  } catch (thrown) {
    if (!(thrown instanceof OverLimit || thrown instanceof Unprintable)) throw thrown;
    const secret = pathToSecret(result.value, thrown.path);
    const keys = whole(secret ?? thrown.path);
    const [site, path] = [result.siteOf(keys), printKeyPath(keys)];
    if (thrown instanceof OverLimit) throw Fault.of(limitError(thrown.limit, limits, site, path));
    if (secret && !reveal) throw Fault.of(hiddenSecret(site, keys));
    // The keys inside a secret are secret too, and the problem may quote them.
    const isInside = secret !== undefined && secret.length < thrown.path.length;
    const problem = isInside ? "a key or a value inside this secret cannot be written in this form" : thrown.problem;
    const { message, hint } = new Unprintable(problem, keys, thrown.hint);
    throw Fault.at("type", message, site, { path, hint });
  }
}

/** The start of a path, as far as the first secret on it. */
function pathToSecret(root: Value, path: KeyPath): KeyPath | undefined {
  let value: Value | undefined = root;
  for (let depth = 0; value !== undefined && depth <= path.length; depth++) {
    if (value instanceof Secret) return path.slice(0, depth);
    value = isList(value) ? value[Number(path[depth])] : isDict(value) ? value.get(String(path[depth])) : undefined;
  }
  return undefined;
}

function hiddenSecret(site: Site, path: KeyPath): Diagnostic {
  return error("permission", "This is a secret, and a program would read `[secret]` as its value", site, {
    path: printKeyPath(path),
    hint: "Add `--reveal` to print secrets.",
  });
}

/** @param file undefined or `-` for standard output */
export function deliver(bytes: Uint8Array, file = "-"): void {
  try {
    if (file === "-") write(stdout, bytes);
    else writeAtomically(file, bytes);
  } catch (thrown) {
    if (isClosedPipe(thrown)) return;
    throw fileFault("file", file === "-" ? "<stdout>" : file, `Cannot write the output: ${reasonOf(thrown)}`);
  }
}
