/** Turns a value into the bytes of a result, and delivers them. */
import type { Value } from "../evaluate/value.js";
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

export interface Result {
  readonly value: Value;
  /** Where the value stands in its document. Default: it is the whole. */
  readonly path?: KeyPath;
  /** Where a part of the document is written. */
  siteOf(path: KeyPath): Site;
}

export interface Rendered {
  readonly bytes: Buffer;
  /** The error to throw if a program would read the bytes, and take `[secret]` for a value. */
  readonly hidden: Diagnostic | undefined;
}

export function render(result: Result, format: Format, limits: Limits, reveal = false): Rendered {
  const whole = (inner: KeyPath): KeyPath => [...(result.path ?? []), ...inner];
  try {
    const { bytes, hidden } = print(result.value, format, limits, reveal);
    return { bytes, hidden: hidden && hiddenSecret(result.siteOf(whole(hidden)), whole(hidden)) };
  } catch (thrown) {
    if (!(thrown instanceof OverLimit || thrown instanceof Unprintable)) throw thrown;
    const keys = whole(thrown.path);
    const [site, path] = [result.siteOf(keys), printKeyPath(keys)];
    if (thrown instanceof OverLimit) throw Fault.of(limitError(thrown.limit, limits, site, path));
    const { message, hint } = new Unprintable(thrown.problem, keys, thrown.hint);
    throw Fault.at("type", message, site, { path, hint });
  }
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
