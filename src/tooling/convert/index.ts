import { describeType } from "../../evaluate/values/value.js";
import type { Remarks } from "../../output/tsk.js";
import { type Data, DataError } from "../../resolve/data-formats.js";
import { type Diagnostic, inSourceOrder } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Limits } from "../../source/limits.js";
import type { Source } from "../../source/source.js";
import { placeComments } from "./comments.js";
import type { SourceFormat } from "./formats.js";
import { readIni } from "./ini.js";
import { ConversionNotes } from "./notes.js";
import {
  type ForeignReader,
  readEnvWithNotes,
  readJsonWithNotes,
  readPropertiesWithNotes,
  readTomlWithNotes,
  readYamlWithNotes,
} from "./readers.js";

const READERS: Record<SourceFormat, ForeignReader> = {
  json: readJsonWithNotes,
  yaml: readYamlWithNotes,
  toml: readTomlWithNotes,
  ini: readIni,
  properties: readPropertiesWithNotes,
  env: readEnvWithNotes,
};

/** The object that a file of another format holds, and a warning for whatever that leaves out. Throws a `Fault`. */
export function readForeign(
  source: Source,
  format: SourceFormat,
  limits: Limits,
): { data: Data; warnings: Diagnostic[] } {
  const { data, notes } = read(source, format, limits);
  return { data: objectOf(data, notes), warnings: inSourceOrder(notes.warnings) };
}

/** As `readForeign`, with the comments for `writeTsk`. Several YAML documents become the list `documents`. */
export function readCommented(
  source: Source,
  format: SourceFormat,
  limits: Limits,
): { data: Data; remarks: Remarks; warnings: Diagnostic[] } {
  const { data: whole, notes, text } = read(source, format, limits);
  const { layout } = notes;
  let data = whole;
  if (whole === layout.documents) {
    data = new Map([["documents", whole]]);
    layout.set(data, "documents", { key: layout.whole, value: layout.whole });
  }
  data = objectOf(data, notes);
  return { data, remarks: placeComments(text, data, notes), warnings: inSourceOrder(notes.warnings) };
}

function read(
  source: Source,
  format: SourceFormat,
  limits: Limits,
): { data: Data; notes: ConversionNotes; text: string } {
  const text = source.text.replace(/\r\n?/g, "\n");
  const notes = new ConversionNotes(source.name, text);
  try {
    return { data: READERS[format](text, notes, limits), notes, text };
  } catch (thrown) {
    if (!(thrown instanceof DataError)) throw thrown;
    const hint = thrown.limit
      ? `Raise it with \`--limit ${thrown.limit}=…\`.`
      : `The file was read as ${format.toUpperCase()}.`;
    throw Fault.at(thrown.limit ? "limit" : "syntax", thrown.message, notes.site(thrown.offset), { hint });
  }
}

function objectOf(data: Data, notes: ConversionNotes): Data {
  if (data instanceof Map) return data;
  if (data === notes.layout.documents) {
    const site = notes.site(notes.layout.get(data, 1)?.value.start ?? 0);
    throw Fault.at("type", "There is more than one YAML document", site, { hint: "Give each a file of its own." });
  }
  throw Fault.at("type", `The top level must be an object, but is ${describeType(data)}`, notes.site(0), {
    hint: 'Put it under a key, as in `{ "items": … }`.',
  });
}
