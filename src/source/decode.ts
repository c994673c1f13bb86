import { Fault } from "./fault.js";
import { Source } from "./source.js";

/** Decodes UTF-8, or UTF-16 that has a byte-order mark, and drops the mark. Throws an `encoding` fault otherwise. */
export function decode(bytes: Uint8Array, name: string): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const mark = buffer.toString("hex", 0, 4);
  if (mark === "fffe0000" || mark === "0000feff") throw refuse(name, "", "UTF-32");
  if (mark.startsWith("fffe") || mark.startsWith("feff")) return decodeUtf16(buffer, mark.startsWith("feff"), name);

  const body = mark.startsWith("efbbbf") ? buffer.subarray(3) : buffer;
  const text = body.toString("utf8");
  if (text.includes("\0")) {
    const likely = body[0] === 0 || body[1] === 0 ? "UTF-16 without a byte-order mark" : "binary data";
    throw refuse(name, text.slice(0, text.indexOf("\0")), likely);
  }
  if (!text.includes("\ufffd")) return text;
  const again = Buffer.from(text);
  if (again.equals(body)) return text;
  const firstBad = body.findIndex((byte, index) => byte !== again[index]);
  throw refuse(name, body.toString("utf8", 0, firstBad), "Windows-1252, Latin-1 or another legacy code page");
}

/** Encodes text as `original` is encoded, with its byte-order mark if it has one. */
export function encodeLike(original: Uint8Array, text: string): Buffer {
  const mark = Buffer.from(original.subarray(0, 3)).toString("hex");
  if (mark.startsWith("fffe")) return Buffer.from(`\ufeff${text}`, "utf16le");
  if (mark.startsWith("feff")) return Buffer.from(`\ufeff${text}`, "utf16le").swap16();
  return Buffer.from(mark === "efbbbf" ? `\ufeff${text}` : text);
}

function decodeUtf16(buffer: Buffer, bigEndian: boolean, name: string): string {
  const whole = Buffer.from(buffer.subarray(2, buffer.length - (buffer.length % 2)));
  const text = (bigEndian ? whole.swap16() : whole).toString("utf16le");
  const broken = text.search(/[\ud800-\udfff]/u);
  if (broken < 0 && buffer.length % 2 === 0) return text;
  throw refuse(name, broken < 0 ? text : text.slice(0, broken), "damaged UTF-16");
}

/** Only the position of `before` is kept: the file may be one that must not be quoted, such as a secret. */
function refuse(name: string, before: string, likely: string): Fault {
  const source = new Source(name, before.replace(/[^\r\n]/g, " "));
  const span = { start: before.length, end: before.length };
  const message = `Line ${source.position(span.start).line} is not valid UTF-8; the file looks like ${likely}`;
  return Fault.at("encoding", message, { source, span }, { hint: "Save the file as UTF-8." });
}
