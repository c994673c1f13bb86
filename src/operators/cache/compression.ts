/** A record's body may be `gzip:` and base64, which no encoded value starts with. */
import type { Call, Settings } from "../../evaluate/operator.js";
import { unwrap } from "../../evaluate/value.js";
import { zlib } from "../../source/built-in.js";
import { parseSize } from "../../source/units.js";
import { feature, ignore, setting, spelling, text, warnOfIgnoredSettings, wholeNumber } from "./settings.js";

const MARK = "gzip:";
/** A small entry must not be able to fill the memory. Larger values are stored as they are. */
const MOST_INFLATED_BYTES = 64 * 1024 * 1024;
const SETTINGS = ["enabled", "algorithm", "min_size", "level", "compression_level"];

export interface Compression {
  readonly minBytes: number;
  readonly level: number;
}

/** False when it is turned off here, and undefined when that is left to the level above. */
export function compressionOf(call: Call, outer: Settings): Compression | false | undefined {
  if (unwrap(outer.values.get("compression") ?? null) === null) return undefined;
  const settings = feature(call, outer, "compression");
  if (!settings) return false;
  warnOfIgnoredSettings(call, settings, SETTINGS);
  if ((text(call, settings, "algorithm") ?? "gzip") !== "gzip") {
    ignore(call, settings, "algorithm", "The only `algorithm` is `gzip`, so that is used");
  }
  return {
    minBytes: setting(call, settings, "min_size", 'a size such as "1KB"', parseSize) ?? 1024,
    level: wholeNumber(call, settings, spelling(settings, "level", "compression_level"), 1, 9) ?? 6,
  };
}

export function compress(body: string, compression: Compression | false | undefined): string {
  if (!compression) return body;
  const size = Buffer.byteLength(body);
  if (size < compression.minBytes || size > MOST_INFLATED_BYTES) return body;
  const packed = MARK + zlib().gzipSync(body, { level: compression.level }).toString("base64");
  return packed.length < size ? packed : body;
}

/** Throws for a body that is damaged or too large. */
export function inflate(body: string): string {
  if (!body.startsWith(MARK)) return body;
  const packed = Buffer.from(body.slice(MARK.length), "base64");
  return zlib().gunzipSync(packed, { maxOutputLength: MOST_INFLATED_BYTES }).toString();
}
