/** A compressed body is `gzip:` followed by base64. No encoded value starts that way, so the two can be told apart. */
import { zlib } from "../../source/built-in.js";
import type { SettingsSection } from "../settings/section.js";
import type { EVERY_STORE } from "./settings.js";

const MARK = "gzip:";
/** A small entry must not be able to fill the memory. Larger values are stored as they are. */
const MOST_INFLATED_BYTES = 64 * 1024 * 1024;

type Compressible = Pick<typeof EVERY_STORE, "compression">;

export interface Compression {
  readonly minBytes: number;
  readonly level: number;
}

/** False if compression is turned off here. Undefined if it is not set here, and the enclosing settings decide. */
export function compressionOf(outer: SettingsSection<Compressible>): Compression | false | undefined {
  if (!outer.isSet("compression")) return undefined;
  const settings = outer.section("compression");
  if (!settings) return false;
  if ((settings.get("algorithm") ?? "gzip") !== "gzip") {
    settings.ignore("algorithm", "The only `algorithm` is `gzip`, so that is used");
  }
  return { minBytes: settings.get("min_size") ?? 1024, level: settings.get("level") ?? 6 };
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
