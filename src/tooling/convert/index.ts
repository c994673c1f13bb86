import { describeType } from "../../evaluate/value.js";
import { type Data, DataError } from "../../resolve/data-formats.js";
import { type Diagnostic, inSourceOrder } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Limits } from "../../source/limits.js";
import type { Source } from "../../source/source.js";
import type { SourceFormat } from "./formats.js";
import { readIni } from "./ini.js";
import { ConversionNotes } from "./notes.js";
import { readEnv, type Reader, readJson, readToml, readYaml } from "./readers.js";

const READERS: Record<SourceFormat, Reader> = {
  json: readJson,
  yaml: readYaml,
  toml: readToml,
  ini: readIni,
  env: readEnv,
};

/** The object that a file of another format holds, and a warning for whatever that leaves out. Throws a `Fault`. */
export function readForeign(
  source: Source,
  format: SourceFormat,
  limits: Limits,
): { data: Data; warnings: Diagnostic[] } {
  const text = source.text.replace(/\r\n?/g, "\n");
  const notes = new ConversionNotes(source.name, text);
  let data: Data;
  try {
    data = READERS[format](text, notes, limits);
  } catch (thrown) {
    if (!(thrown instanceof DataError)) throw thrown;
    const hint = thrown.limit
      ? `Raise it with \`--limit ${thrown.limit}=…\`.`
      : `The file was read as ${format.toUpperCase()}.`;
    throw Fault.at(thrown.limit ? "limit" : "syntax", thrown.message, notes.site(thrown.offset), { hint });
  }
  if (data instanceof Map) return { data, warnings: inSourceOrder(notes.warnings) };
  throw Fault.at("type", `The top level must be an object, but is ${describeType(data)}`, notes.site(0), {
    hint: 'Put it under a key, as in `{ "items": … }`.',
  });
}
