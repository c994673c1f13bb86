/** YAML that readers of versions 1.1 and 1.2 agree on. */
import type { Data } from "../resolve/data/data.js";
import { isContainer, isDataList, sizeOf } from "./data.js";
import { doubleQuoted, literal } from "./scalars.js";
import type { Writer } from "./writer.js";

/** Text that may go without quotes. No number, date, time or YAML indicator starts like this. */
const PLAIN = /^[A-Za-z/][\w./@ -]*$/;
const NOT_TEXT = /^(?:y|n|yes|no|on|off|true|false|null|e[-+]?\d+)$| $/i;
/** A key without `?` may be 1024 characters long, which some readers count in bytes. */
const LONGEST_IMPLICIT_KEY = 256;

export function writeYaml(data: Data, out: Writer): void {
  writeValue(data, "\n", out);
  out.write("\n");
}

/** A document for each item of a list. */
export function writeYamlStream(data: Data, out: Writer): void {
  if (!isDataList(data)) {
    out.refuse("a YAML stream is made from a list", "Choose a list with `--select`, or use `--format yaml`.");
  }
  out.each(data, (item, _, isFirst) => {
    if (!isFirst) out.write("---\n");
    writeYaml(item, out);
  });
}

function writeValue(data: Data, newLine: string, out: Writer): void {
  if (typeof data === "string") return out.write(string(data, out));
  // YAML 1.1 needs a point before an exponent.
  if (!isContainer(data)) return out.write(literal(data).replace(/^(-?\d)e/, "$1.0e"));
  if (sizeOf(data) === 0) return out.write(isDataList(data) ? "[]" : "{}");
  const inner = `${newLine}  `;
  out.each(data, (item, key, isFirst) => {
    if (!isFirst) out.write(newLine);
    if (typeof key === "number") out.write("- ");
    else {
      const name = string(key, out);
      out.write(name.length > LONGEST_IMPLICIT_KEY ? `? ${name}${newLine}:` : `${name}:`);
      out.write(isContainer(item) && sizeOf(item) > 0 ? inner : " ");
    }
    writeValue(item, inner, out);
  });
}

function string(text: string, out: Writer): string {
  return PLAIN.test(text) && !NOT_TEXT.test(text) ? text : doubleQuoted(out.unicode(text, "YAML"));
}
