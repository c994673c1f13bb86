/** The text of a response's body. */
import { isUtf8 } from "node:buffer";

const MARKS = [
  ["utf-8", Buffer.from([0xef, 0xbb, 0xbf])],
  ["utf-16le", Buffer.from([0xff, 0xfe])],
  ["utf-16be", Buffer.from([0xfe, 0xff])],
] as const;

/** A byte order mark wins over the charset that `type` names, as in a browser. Undefined if the bytes do not fit. */
export function textOfBody(body: Buffer, type: string, isJson: boolean): string | undefined {
  const marked = MARKS.find(([, mark]) => mark.equals(body.subarray(0, mark.length)))?.[0];
  const named = encodingOf(/;\s*charset=["']?([\w.:-]+)/i.exec(type)?.[1]);
  // JSON is UTF-8 by its standard, and some servers add Latin-1 or ASCII to every type.
  const isMislabelled = isJson && named === "windows-1252" && isUtf8(body);
  const decoder = new TextDecoder(marked ?? (isMislabelled ? "utf-8" : named), { fatal: true });
  try {
    if (decoder.encoding === "utf-8") return decoder.decode(body);
    // In one piece, some versions of Node read windows-1252 as Latin-1, and lose `€` and curly quotes.
    return decoder.decode(body, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}

/** A label that is no charset, such as `binary` or `utf8mb4`, counts as none. */
function encodingOf(label: string | undefined): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return "utf-8";
  }
}
