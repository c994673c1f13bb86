/** Paths are relative to the file that holds the call. */
import { type Stats, statSync } from "node:fs";
import { resolve } from "node:path";
import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import { Bytes, textOf } from "../evaluate/values/value.js";
import { DataError, parseData } from "../resolve/data-formats.js";
import { isMissing, reasonOf } from "../resolve/read.js";
import { writeAtomically } from "../source/files.js";
import { Source } from "../source/source.js";
import { jsonText } from "./json-text.js";
import { readText } from "./read-text.js";

const READS = { params: { path: "string" }, permission: "read", io: "reads", volatile: true, failure: "file" } as const;

function readable(path: string, call: Call, use: "optional" | "examined"): string {
  const { source, span } = call;
  call.host.freshness?.reads(resolve(source.folder, path), { use, name: call.show(path), site: { source, span } });
  return call.permittedPath(path, "read");
}

function read(path: string, call: Call): string {
  return readText(readable(path, call, "optional"), call.show(path), call);
}

function examine(path: string, call: Call): Stats | undefined {
  const real = readable(path, call, "examined");
  try {
    return statSync(real);
  } catch (thrown) {
    if (isMissing(thrown)) return undefined;
    throw call.fail("file", `Cannot examine ${call.show(path)}: ${reasonOf(thrown)}`);
  }
}

export const fileOperators: readonly Operator[] = [
  operator({
    ...READS,
    name: "file.read",
    aliases: ["file"],
    help: "Gives the text of a file.",
    example: 'banner: @file.exists("banner.txt") ? @file.read("banner.txt") : ""',
    run: ({ path }, call) => read(path, call),
  }),
  operator({
    ...READS,
    name: "file.json",
    help: "Gives the data in a JSON file.",
    example: 'flags: @file.exists("flags.json") ? @file.json("flags.json") : {}',
    run({ path }, call) {
      const text = read(path, call);
      try {
        return parseData(text, "json", call.host.limits);
      } catch (thrown) {
        if (!(thrown instanceof DataError)) throw thrown;
        if (thrown.limit) throw call.overLimit(thrown.limit);
        const { line, column } = new Source("", text).position(thrown.offset);
        throw call.fail("file", `${call.show(path)} is not valid JSON at line ${line}, column ${column}`, {
          cause: thrown,
        });
      }
    },
  }),
  operator({
    ...READS,
    name: "file.exists",
    help: "Tells whether there is a file or folder at the path.",
    example: 'tls: @file.exists("cert.pem")',
    run: ({ path }, call) => examine(path, call) !== undefined,
  }),
  operator({
    ...READS,
    name: "file.size",
    help: "Gives the size of a file in bytes.",
    example: 'size: @file.exists("data.db") ? @file.size("data.db") : 0',
    run({ path }, call) {
      const stats = examine(path, call);
      if (stats?.isFile()) return stats.size;
      throw call.fail("file", `${call.show(path)} ${stats ? "is not a regular file" : "does not exist"}`);
    },
  }),
  operator({
    name: "file.write",
    help: "Replaces a file in one step with text, the content of an upload, or a list or object as JSON, and gives true.",
    example: 'save: text => @file.write("out/note.txt", text)',
    params: { path: "string", content: "text|bytes|list|object" },
    permission: "write",
    io: "writes",
    volatile: true,
    run({ path, content }, call) {
      const real = call.permittedPath(path, "write");
      const data = content instanceof Bytes ? content.bytes : (textOf(content) ?? `${jsonText(call, content)}\n`);
      try {
        writeAtomically(real, data);
      } catch (thrown) {
        throw call.fail("file", `Cannot write ${call.show(path)}: ${reasonOf(thrown)}`);
      }
      return true;
    },
  }),
];
