import type { Data } from "../resolve/data/data.js";
import { type DataDict, type DataList, isDataList } from "./data.js";
import type { Writer } from "./writer.js";

// oxlint-disable-next-line no-control-regex
const NEEDS_ESCAPE = /["\\\0-\x1f\ud800-\udfff]/;
const MOST_KEYS_REMEMBERED = 1000;

/** As `JSON.stringify` with two spaces, but in source order and with exact integers. */
export function writeJson(data: Data, out: Writer): void {
  writeValue("", data, new Indentation("\n"), out);
  out.write("\n");
}

/** What starts a line at one depth. The same keys come up again and again, so each is quoted once. */
class Indentation {
  private next: Indentation | undefined;
  private readonly keys = new Map<string, string>();

  constructor(readonly newLine: string) {}

  get inner(): Indentation {
    return (this.next ??= new Indentation(`${this.newLine}  `));
  }

  withKey(key: string): string {
    let text = this.keys.get(key);
    if (text !== undefined) return text;
    text = [this.newLine, quoted(key), ": "].join("");
    if (this.keys.size < MOST_KEYS_REMEMBERED) this.keys.set(key, text);
    return text;
  }
}

function writeValue(before: string, data: Data, indentation: Indentation, out: Writer): void {
  if (typeof data === "string") out.write(before + quoted(data));
  else if (typeof data !== "object" || data === null) out.write(before + String(data));
  else if (isDataList(data)) writeList(before, data, indentation, out);
  else writeObject(before, data, indentation, out);
}

function writeList(before: string, list: DataList, indentation: Indentation, out: Writer): void {
  if (list.length === 0) return out.write(`${before}[]`);
  const { inner } = indentation;
  for (let at = 0; at < list.length; at++)
    writeValue((at === 0 ? `${before}[` : ",") + inner.newLine, list[at] as Data, inner, out);
  out.write(`${indentation.newLine}]`);
}

function writeObject(before: string, object: DataDict, indentation: Indentation, out: Writer): void {
  if (object.size === 0) return out.write(`${before}{}`);
  const { inner } = indentation;
  let separator = `${before}{`;
  object.forEach((item, key) => {
    writeValue(separator + inner.withKey(key), item, inner, out);
    separator = ",";
  });
  out.write(`${indentation.newLine}}`);
}

function quoted(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}
