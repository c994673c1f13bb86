/** Reads the body of a request: JSON, a form, a form with uploads, or anything else as it is. */
import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { Bytes, dict, type Dict, type Value } from "../../evaluate/values/value.js";
import { DataError, parseData } from "../../resolve/data-formats.js";
import type { Limits } from "../../source/limits.js";
import { HttpRefusal, type RequestBody, type Upload } from "../directive.js";
import { formFields } from "./fields.js";

export const NO_BODY: RequestBody = { value: null, files: [], size: 0, bytes: Buffer.alloc(0) };
const LONGEST_NAME = 200;

/** Rejects with an `HttpRefusal`. */
export async function readBody(request: Request, maxBytes: number, limits: Limits): Promise<RequestBody> {
  const { headers } = request;
  const tooLarge = (): HttpRefusal => new HttpRefusal(413, `The body may have ${maxBytes} bytes.`);
  const length = headers.get("content-length");
  if (Number(length) > maxBytes) throw tooLarge();
  if ((headers.get("content-encoding") ?? "identity") !== "identity")
    throw new HttpRefusal(415, "Send the body without a Content-Encoding.");
  let bytes: Buffer;
  try {
    bytes = length === null ? await readAtMost(request, maxBytes) : Buffer.from(await request.arrayBuffer());
  } catch {
    throw new HttpRefusal(400, "The body is incomplete.");
  }
  if (bytes.length > maxBytes) throw tooLarge();
  if (bytes.length === 0) return NO_BODY;

  const contentType = headers.get("content-type") ?? "";
  const type = contentType.split(";", 1)[0]?.trim().toLowerCase() ?? "";
  const size = bytes.length;
  if (type === "multipart/form-data") return { size, bytes, ...(await readMultipart(bytes, contentType)) };
  return { size, bytes, value: valueOf(bytes, type, limits), files: NO_BODY.files };
}

function valueOf(bytes: Buffer, type: string, limits: Limits): Value {
  if (type === "application/x-www-form-urlencoded") return readForm(textOf(bytes));
  return type === "application/json" || type.endsWith("+json") ? readJson(textOf(bytes), limits) : contentOf(bytes);
}

/** Stops after the first chunk that is too much. The stream is not cancelled, which would close the connection. */
async function readAtMost({ body }: Request, maxBytes: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body?.values({ preventCancel: true }) ?? []) {
    chunks.push(chunk as Uint8Array);
    if ((size += (chunk as Uint8Array).length) > maxBytes) break;
  }
  return Buffer.concat(chunks);
}

function textOf(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new HttpRefusal(400, "The body is not UTF-8.");
  return bytes.toString().replace(/^\ufeff/, "");
}

export function contentOf(bytes: Buffer): Value {
  return isUtf8(bytes) ? bytes.toString() : new Bytes(bytes);
}

/** `URLSearchParams` would put U+FFFD for bytes that are not UTF-8, without a word. */
export function readForm(text: string): Dict {
  const fields = new URLSearchParams(text);
  for (const [escapes] of text.matchAll(/(?:%[89a-f][\da-f])+/gi)) {
    if (!isUtf8(Buffer.from(escapes.replaceAll("%", ""), "hex"))) throw new HttpRefusal(400, "A field is not UTF-8.");
  }
  return formFields(fields);
}

function readJson(text: string, limits: Limits): Value {
  try {
    return parseData(text, "json", limits);
  } catch (thrown) {
    if (!(thrown instanceof DataError)) throw thrown;
    const problem = thrown.limit ? "too large or too deeply nested" : "not valid JSON";
    throw new HttpRefusal(400, `The body is ${problem}, at offset ${thrown.offset}.`);
  }
}

async function readMultipart(bytes: Buffer, contentType: string): Promise<Pick<RequestBody, "value" | "files">> {
  // oxlint-disable-next-line typescript/no-deprecated -- it is deprecated for bodies with no limit, and this has one
  const form = await new Response(bytes, { headers: { "content-type": contentType } }).formData().catch(() => {
    throw new HttpRefusal(400, "The body is not a valid multipart form.");
  });
  const fields: [string, Value][] = [];
  const files: Upload[] = [];
  for (const [field, part] of form) {
    if (typeof part === "string") fields.push([field, part]);
    // A browser sends an empty part for a file that was not chosen.
    else if (part.name !== "" || part.size > 0)
      files.push({ field, name: safeName(part.name), type: part.type, content: Buffer.from(await part.arrayBuffer()) });
  }
  return { value: formFields(fields), files };
}

/** A name that is safe to put at the end of a path: no folder, no control character, and no dot at its start. */
function safeName(written: string): string {
  const name = (written.split(/[/\\]/).at(-1) ?? "").replace(/[\p{Cc}\p{Cf}:]/gu, "_");
  return (
    Array.from(name)
      .slice(-LONGEST_NAME)
      .join("")
      .replace(/^[.\s]+/, "") || "upload"
  );
}

export function uploadsByField(files: readonly Upload[]): Dict {
  return formFields(files.map((file) => [file.field, uploadValue(file)]));
}

export function uploadValue({ name, type, content }: Upload): Dict {
  const checksum = createHash("sha256").update(content).digest("hex");
  return dict({ name, size: content.length, type, content: contentOf(content), checksum });
}
