import type { Data } from "../resolve/data/data.js";
import { type DataDict, isContainer, isDataDict, isDataList } from "./data.js";
import { doubleQuoted, literal } from "./scalars.js";
import type { Writer } from "./writer.js";

export function writeToml(data: Data, out: Writer): void {
  writeTable(out.object(data, "TOML"), "", out);
}

/** A header takes every line after it. To keep source order, a table that a plain key follows gets dotted keys. */
function writeTable(table: DataDict, prefix: string, out: Writer): void {
  let pairs = [...table.values()].findLastIndex((item) => !takesHeader(item)) + 1;
  out.each(table, (item, key) => {
    if (pairs-- > 0) writePair(name(key, out), item, out);
    else if (isDataList(item)) {
      const header = prefix + name(key, out);
      out.each(item, (row) => writeSection(`[[${header}]]`, header, row, out));
    } else {
      const header = prefix + name(key, out);
      writeSection(`[${header}]`, header, item, out);
    }
  });
}

function takesHeader(data: Data): boolean {
  return isDataDict(data) || (isDataList(data) && data.length > 0 && data.every(isDataDict));
}

function writeSection(line: string, header: string, table: Data, out: Writer): void {
  out.write(`${out.isEmpty ? "" : "\n"}${line}\n`);
  writeTable(out.object(table, "TOML"), `${header}.`, out);
}

function writePair(dotted: string, data: Data, out: Writer): void {
  if (isDataDict(data) && data.size > 0) {
    return out.each(data, (item, key) => writePair(`${dotted}.${name(key, out)}`, item, out));
  }
  out.write(`${dotted} = `);
  writeInline(data, out);
  out.write("\n");
}

function writeInline(data: Data, out: Writer): void {
  if (data === null) out.refuse("TOML has no null", "Give it a value with `??`, or use `--format json` or `yaml`.");
  if (typeof data === "bigint" && BigInt.asIntN(64, data) !== data) out.refuse("a TOML integer has at most 64 bits");
  if (typeof data === "string") return out.write(doubleQuoted(out.unicode(data, "TOML")));
  if (!isContainer(data)) return out.write(literal(data));
  out.write(isDataList(data) ? "[" : "{");
  out.each(data, (item, key, isFirst) => {
    out.write((isFirst ? "" : ", ") + (typeof key === "string" ? `${name(key, out)} = ` : ""));
    writeInline(item, out);
  });
  out.write(isDataList(data) ? "]" : "}");
}

function name(key: string | number, out: Writer): string {
  const text = String(key);
  return /^[\w-]+$/.test(text) ? text : doubleQuoted(out.unicode(text, "TOML"));
}
