import { closeSync, existsSync, openSync, readSync } from "node:fs";
import type { Input } from "../load/session.js";
import { reasonOf } from "../resolve/read.js";
import { decode } from "../source/decode.js";
import { Fault } from "../source/fault.js";
import { whenReady } from "../source/files.js";
import { limitError, type Limits } from "../source/limits.js";
import { Source } from "../source/source.js";
import { wrongUsage } from "./exit.js";
import { fileArgument } from "./file-argument.js";
import { fileFault } from "./report.js";
import { stdin } from "./streams.js";

const STDIN_NAME = "<stdin>";
const CHUNK_SIZE = 65_536;

/** The layers that the arguments name. `-` is standard input. */
export function inputsFromArguments(files: readonly string[], limits: Limits): Input[] {
  if (files.indexOf("-") !== files.lastIndexOf("-")) throw wrongUsage("standard input (-) can be read only once");
  return files.map((path) =>
    path === "-" ? { name: STDIN_NAME, content: read(STDIN_NAME, stdin, limits) } : fileArgument(path),
  );
}

export function readSource(input: Input, limits: Limits): Source {
  if ("path" in input && input.optional && !existsSync(input.path)) return new Source(input.path, "");
  const { name, content } =
    "path" in input ? { name: input.path, content: read(input.path, input.path, limits) } : input;
  return new Source(name, typeof content === "string" ? content : decode(content, name));
}

/** Stops at the size limit, since a pipe or a device may have no end. */
function read(name: string, from: string | number, limits: Limits): Buffer {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    const descriptor = typeof from === "string" ? openSync(from, "r") : from;
    const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
    for (
      let count;
      size <= limits.sourceSize && (count = whenReady(() => readSync(descriptor, chunk)));
      size += count
    ) {
      chunks.push(Buffer.from(chunk.subarray(0, count)));
    }
    if (descriptor !== from) closeSync(descriptor);
  } catch (thrown) {
    throw fileFault("file", name, `Cannot read the file: ${reasonOf(thrown)}`);
  }
  if (size <= limits.sourceSize) return Buffer.concat(chunks);
  throw Fault.of(limitError("sourceSize", limits, { source: new Source(name, ""), span: { start: 0, end: 0 } }));
}
