import { type Data, isContainer, isDataList, sizeOf } from "./data.js";
import type { Writer } from "./writer.js";

/** As `JSON.stringify` with two spaces, but in source order and with exact integers. */
export function writeJson(data: Data, out: Writer): void {
  writeValue(data, "\n", out);
  out.write("\n");
}

function writeValue(data: Data, newLine: string, out: Writer): void {
  if (!isContainer(data)) return out.write(typeof data === "string" ? JSON.stringify(data) : String(data));
  const inner = `${newLine}  `;
  out.write(isDataList(data) ? "[" : "{");
  out.each(data, (item, key, isFirst) => {
    out.write((isFirst ? "" : ",") + inner + (typeof key === "string" ? `${JSON.stringify(key)}: ` : ""));
    writeValue(item, inner, out);
  });
  out.write((sizeOf(data) > 0 ? newLine : "") + (isDataList(data) ? "]" : "}"));
}
