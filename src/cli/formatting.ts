/** Implements `tusk fmt`. */
import type { Input } from "../load/session.js";
import { readRegularFile, reasonOf } from "../resolve/read.js";
import { encodeLike } from "../source/decode.js";
import { Fault } from "../source/fault.js";
import { writeAtomically } from "../source/files.js";
import { DEFAULT_LIMITS } from "../source/limits.js";
import { printable } from "../source/render.js";
import { TuskError } from "../source/tusk-error.js";
import { findFiles } from "../tooling/find-files.js";
import { formatText } from "../tooling/format/index.js";
import { Exit, wrongUsage } from "./exit.js";
import { inputsFromArguments, readSource } from "./inputs.js";
import { fileFault, reporting, type Style } from "./report.js";
import { stdout, write } from "./streams.js";

export interface FormatFlags {
  check?: true;
  diagnostics: Style;
}

export async function formatFiles(paths: string[], flags: FormatFlags): Promise<void> {
  const { check = false, diagnostics } = flags;
  const isPiped = paths.includes("-");
  if (isPiped && paths.length > 1) throw wrongUsage("standard input (-) cannot be formatted along with files");
  let hasChanges = false;
  await reporting(diagnostics, (report) => {
    for (const input of isPiped
      ? inputsFromArguments(paths, DEFAULT_LIMITS)
      : findFiles(paths).map((path) => ({ path }))) {
      try {
        hasChanges = formatInput(input, check) || hasChanges;
      } catch (thrown) {
        if (!(thrown instanceof TuskError || thrown instanceof Fault)) throw thrown;
        for (const diagnostic of thrown.diagnostics) report(diagnostic);
      }
    }
  });
  if (check && hasChanges) throw new Exit(1);
}

/** Returns true if the text was not yet formatted. */
function formatInput(input: Input, onlyCheck: boolean): boolean {
  const { name, text } = readSource(input, DEFAULT_LIMITS);
  const formatted = formatText(text, name);
  const changes = formatted !== text;
  if (!onlyCheck && "content" in input) {
    write(stdout, typeof input.content === "string" ? formatted : encodeLike(input.content, formatted));
  } else if (changes) {
    if (!onlyCheck) rewrite(name, text, formatted);
    write(stdout, `${printable(name)}\n`);
  }
  return changes;
}

function rewrite(path: string, text: string, formatted: string): void {
  let reason = "it changed while it was being formatted";
  try {
    const bytes = readRegularFile(path, DEFAULT_LIMITS.sourceSize);
    if (bytes && encodeLike(bytes, text).equals(bytes)) return writeAtomically(path, encodeLike(bytes, formatted));
  } catch (thrown) {
    reason = reasonOf(thrown);
  }
  throw fileFault("file", path, `Cannot write the file: ${reason}`);
}
