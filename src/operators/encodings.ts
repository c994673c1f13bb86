import { isUtf8 } from "node:buffer";
import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import { DataError, type DataFormat, parseData } from "../resolve/data-formats.js";
import { bytesOfBase64 } from "./base64.js";
import { jsonText } from "./json-text.js";
import { provided } from "./provided.js";
import { chargeText, reserveText } from "./text.js";
import { yamlStringify } from "./yaml-text.js";

const WIDEST_INDENT = 10;
const LONE_SURROGATE = /\p{Cs}/u;

function parser(format: DataFormat, sample: string): Operator {
  const title = format.toUpperCase();
  return operator({
    name: `${format}.parse`,
    help: `Reads ${title} text as plain data; nothing in it is evaluated.`,
    example: `data: @${format}.parse('${sample}')`,
    params: { text: "string" },
    run({ text }, call) {
      call.charge(Math.ceil(text.length / 4));
      try {
        return parseData(text, format, call.host.limits);
      } catch (thrown) {
        if (!(thrown instanceof DataError)) throw thrown;
        if (thrown.limit) throw call.overLimit(thrown.limit);
        const problem = `The text is not valid ${title} at ${positionIn(text, thrown.offset)}. ${thrown.message}`;
        throw call.fail("argument", problem, { at: "text" });
      }
    },
  });
}

function positionIn(text: string, offset: number): string {
  let line = 1;
  let start = 0;
  for (let end = text.indexOf("\n"); end >= 0 && end < offset; end = text.indexOf("\n", start)) {
    line++;
    start = end + 1;
  }
  return `line ${line}, column ${offset - start + 1}`;
}

/** Half of a surrogate pair has no UTF-8 form, and would be replaced without a word. */
export function utf8Of(call: Call, text: string, at: string): Buffer {
  chargeText(call, text.length);
  if (!LONE_SURROGATE.test(text)) return Buffer.from(text);
  throw call.fail("argument", "The text holds half of a surrogate pair, which is not a character", { at });
}

/** RFC 3986 leaves letters, digits and `-._~` as they are. */
function isUnreserved(byte: number): boolean {
  const letter = byte | 0x20;
  return (
    (letter >= 0x61 && letter <= 0x7a) ||
    (byte >= 0x2d && byte <= 0x39 && byte !== 0x2f) ||
    byte === 0x5f ||
    byte === 0x7e
  );
}

export const encodingOperators: readonly Operator[] = [
  parser("json", '{"port": 80}'),
  parser("yaml", "ports: [80, 443]"),
  parser("toml", "port = 80"),
  operator({
    name: "json.stringify",
    help: "Writes a value as JSON, on one line or indented by `indent` spaces (2 for true).",
    example: "text: @json.stringify({ ports: [80, 443] })",
    params: { value: "any", indent: "integer|boolean?" },
    run({ value, indent = 0 }, call) {
      const width = indent === true ? 2 : Number(indent);
      if (width >= 0 && width <= WIDEST_INDENT) return jsonText(call, value, " ".repeat(width));
      throw call.fail("argument", `The indent must be from 0 to ${WIDEST_INDENT}`, { at: "indent" });
    },
  }),
  yamlStringify,
  operator({
    name: "json",
    help: "Gives its argument as it is; as the result of a handler, that is sent as JSON.",
    example: 'reply: @json({ status: "ok" })',
    params: { value: "any" },
    secrets: "sees",
    run: (args, call) => provided(call, "json")?.(args, call) ?? args.value,
  }),
  operator({
    name: "base64.encode",
    help: "Writes the UTF-8 bytes of text, or the content of an upload, in base64.",
    example: 'header: @base64.encode("user:pass")',
    params: { text: "text|bytes" },
    run({ text }, call) {
      const bytes = typeof text === "string" ? utf8Of(call, text, "text") : text.bytes;
      reserveText(call, Math.ceil(bytes.length / 3) * 4);
      return bytes.toString("base64");
    },
  }),
  operator({
    name: "base64.decode",
    help: "Reads base64, in the standard or the URL-safe alphabet, as UTF-8 text.",
    example: 'text: @base64.decode("aGVsbG8=")',
    params: { text: "string" },
    run({ text }, call) {
      chargeText(call, text.length);
      const bytes = bytesOfBase64(text);
      if (!bytes) throw call.fail("argument", `${call.show(text)} is not base64`, { at: "text" });
      if (isUtf8(bytes)) return bytes.toString();
      throw call.fail("argument", "The decoded bytes are not UTF-8 text", {
        at: "text",
        hint: "Keep binary data in base64, and decode it in the program that uses it.",
      });
    },
  }),
  operator({
    name: "url.encode",
    help: "Escapes text for any one part of a URL, leaving only letters, digits and `-._~`.",
    example: 'query: @url.encode("a&b = c")',
    params: { text: "text" },
    run({ text }, call) {
      const length = utf8Of(call, text, "text").reduce((total, byte) => total + (isUnreserved(byte) ? 1 : 3), 0);
      reserveText(call, length);
      return encodeURIComponent(text).replace(
        /[!'()*]/g,
        (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
      );
    },
  }),
  operator({
    name: "url.decode",
    help: "Reads the `%` escapes of a part of a URL; `+` stays as it is.",
    example: 'text: @url.decode("a%26b")',
    params: { text: "text" },
    run({ text }, call) {
      chargeText(call, text.length);
      try {
        return decodeURIComponent(text);
      } catch {
        throw call.fail("argument", `${call.show(text)} has a \`%\` escape that is incomplete or not UTF-8`, {
          at: "text",
          hint: "A percent sign itself is written `%25`.",
        });
      }
    },
  }),
];
