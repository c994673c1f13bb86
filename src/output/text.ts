/** The formats of a file's own commands, which are for people and for pipes. */
import type { Data } from "../resolve/data/data.js";
import { isContainer, isDataDict, isDataList } from "./data.js";
import { writeJson } from "./json.js";
import { table } from "./table.js";
import type { Writer } from "./writer.js";

function jsonLine(data: Data): string {
  if (!isContainer(data)) return typeof data === "string" ? JSON.stringify(data) : String(data);
  if (isDataList(data)) return `[${data.map(jsonLine).join(",")}]`;
  return `{${Array.from(data, ([key, item]) => `${JSON.stringify(key)}:${jsonLine(item)}`).join(",")}}`;
}

export function writeJsonLine(data: Data, out: Writer): void {
  out.write(`${jsonLine(data)}\n`);
}

/** A scalar, or each in a list of them, bare on a line. Anything else is JSON. */
export function writeText(data: Data, out: Writer): void {
  const lines = isDataList(data) ? data : [data];
  if (lines.some(isContainer)) return writeJson(data, out);
  for (const line of lines.map(String)) out.write(line.endsWith("\n") ? line : `${line}\n`);
}

/** A row for each object in a list, or for each key of one object. */
export function writeTable(data: Data, out: Writer): void {
  const cell = (item: Data | undefined = null): string =>
    item === null ? "" : isContainer(item) ? jsonLine(item) : String(item);
  if (isDataDict(data)) return out.write(table(Array.from(data, ([key, item]) => [key, cell(item)])));
  if (!isDataList(data) || !data.every(isDataDict)) return writeText(data, out);
  const columns = [...new Set(data.flatMap((row) => [...row.keys()]))];
  if (columns.length > 0)
    out.write(table([columns, ...data.map((row) => columns.map((column) => cell(row.get(column))))]));
}
