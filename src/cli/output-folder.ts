/** Implements `tusk parse --output-dir`. */
import { mkdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { filesOf } from "../output/files.js";
import type { FormatName } from "../output/index.js";
import type { Format } from "../output/writer.js";
import { reasonOf } from "../resolve/read.js";
import { Fault } from "../source/fault.js";
import { writeTogether } from "../source/files.js";
import type { Limits } from "../source/limits.js";
import { fileFault } from "./report.js";
import { render, type CommandResult } from "./result.js";

export function writeFolder(
  folder: string,
  result: CommandResult,
  format: FormatName,
  limits: Limits,
  reveal = false,
): void {
  let files = new Map<string, Buffer>();
  const collect: Format = (data, out) => void (files = filesOf(data, format, out));
  const { hidden } = render(result, collect, limits, reveal);
  if (hidden) throw Fault.of(hidden);

  let current = folder;
  function* changed(): Generator<[string, Buffer]> {
    for (const [name, bytes] of files) {
      current = join(folder, name);
      if (!holds(current, bytes)) yield [current, bytes];
    }
    current = folder;
  }
  try {
    mkdirSync(folder, { recursive: true });
    writeTogether(changed());
  } catch (thrown) {
    throw fileFault("file", current, `Cannot write the output: ${reasonOf(thrown)}`);
  }
}

/** True if the file already has these bytes. It is then not written, so that its watchers are not woken. */
function holds(file: string, bytes: Buffer): boolean {
  const old = statSync(file, { throwIfNoEntry: false });
  return old !== undefined && old.isFile() && old.size === bytes.length && readFileSync(file).equals(bytes);
}
