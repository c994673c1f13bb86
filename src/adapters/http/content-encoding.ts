/** Undoes `Content-Encoding` as `fetch` does, except that data which is cut short is an error and not a shorter body. */
import { constants } from "node:buffer";
import { promisify } from "node:util";
import zlib from "node:zlib";
import { messageOf } from "../../source/fault.js";

type Decoder = (data: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;

const inflateRaw: Decoder = promisify(zlib.inflateRaw);
const inflate = withOptionalChecksum(promisify(zlib.inflate), () => 2, 4);
const gunzip = withOptionalChecksum(promisify(zlib.gunzip), gzipHeaderSize, 8);

const DECODERS = new Map<string, Decoder>([
  ["gzip", gunzip],
  ["x-gzip", gunzip],
  // The standard asks for zlib's wrapper, which some servers leave out.
  ["deflate", (data, options) => (hasZlibHeader(data) ? inflate : inflateRaw)(data, options)],
  ["br", promisify(zlib.brotliDecompress)],
]);
const MOST_ENCODINGS = 5;
const GZIP_FLAGS = { headerChecksum: 2, extra: 4, name: 8, comment: 16 };

/** Undefined if the result is past `mostBytes`. */
export async function decompressBody(body: Buffer, header: string, mostBytes: number): Promise<Buffer | undefined> {
  const names = (header.toLowerCase().match(/[^\s,]+/g) ?? []).filter((name) => name !== "identity");
  // Servers put charsets and words such as `none` here, for bodies that are not encoded at all.
  if (!names.every((name) => DECODERS.has(name))) return body;
  if (names.length > MOST_ENCODINGS) throw new Error(`The body is compressed more than ${MOST_ENCODINGS} times`);
  const maxOutputLength = Math.min(Math.ceil(mostBytes), constants.MAX_LENGTH);
  for (const name of names.reverse()) {
    if (body.length === 0) break;
    try {
      body = await (DECODERS.get(name) as Decoder)(body, { maxOutputLength });
    } catch (thrown) {
      const { code } = thrown as NodeJS.ErrnoException;
      if (code === "ERR_BUFFER_TOO_LARGE") return undefined;
      const problem = code === "Z_BUF_ERROR" ? "is cut short" : `is damaged (${messageOf(thrown)})`;
      throw Object.assign(new Error(`The ${name} data of the body ${problem}`, { cause: thrown }), { code });
    }
  }
  return body;
}

/** Some servers leave out the checksum after the data. The data marks its own end, so it is still known to be whole. */
function withOptionalChecksum(strict: Decoder, headerSize: (data: Buffer) => number, checksumSize: number): Decoder {
  return async (data, options) => {
    try {
      return await strict(data, options);
    } catch (thrown) {
      if ((thrown as NodeJS.ErrnoException).code !== "Z_BUF_ERROR") throw thrown;
      const inner = data.subarray(headerSize(data));
      const withInfo = { ...options, info: true };
      const { buffer, engine } = (await inflateRaw(inner, withInfo)) as unknown as {
        buffer: Buffer;
        engine: zlib.Zlib;
      };
      // More than that is the start of another gzip member, which is the one that was cut.
      if (inner.length - engine.bytesWritten >= checksumSize) throw thrown;
      return buffer;
    }
  };
}

/** RFC 1950: the method is 8, and the two bytes are a multiple of 31. */
function hasZlibHeader(data: Buffer): boolean {
  return data.length >= 2 && (data.readUInt8(0) & 0x0f) === 8 && data.readUInt16BE(0) % 31 === 0;
}

/** RFC 1952: ten bytes, and then the fields that the flags name. */
function gzipHeaderSize(data: Buffer): number {
  const flags = data[3] ?? 0;
  let size = 10;
  if (flags & GZIP_FLAGS.extra) size += 2 + (data[size] ?? 0) + 256 * (data[size + 1] ?? 0);
  for (const text of [GZIP_FLAGS.name, GZIP_FLAGS.comment]) {
    if (flags & text) size = data.indexOf(0, size) + 1 || data.length;
  }
  return flags & GZIP_FLAGS.headerChecksum ? size + 2 : size;
}
