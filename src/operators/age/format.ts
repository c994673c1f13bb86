/**
 * The text of a value that is encrypted with age. `tusk encrypt` writes `tusk:age:v1:KEYS:CHECK:DATA`:
 * - DATA is a whole age file in base64.
 * - KEYS has the first 12 characters of each public key, with commas between. An age file does not name its recipients,
 *   and an error should say which key is missing.
 * - CHECK is the first 8 hexadecimal digits of the SHA-256 of `KEYS:DATA`, so that damage shows without a key.
 * People store these values, so any change needs a new version, and v1 must stay readable.
 */
import { crypto } from "../../source/built-in.js";

const PREFIX = "tusk:age:v1:";
const KEY_NAME_LENGTH = 12;
const ARMOR = /^-----BEGIN AGE ENCRYPTED FILE-----([^-]*)-----END AGE ENCRYPTED FILE-----$/;
/** The last alternative is `age-encryption.org/v1` in base64. */
const START = /^(tusk:age:|-----BEGIN AGE |YWdlLWVuY3J5cHRpb24ub3JnL3Yx)/;
const HEADER = /^age-encryption\.org\/v1\n-> (\S+) [^]*?\n--- [A-Za-z\d+/]{43}\n/;
/** A nonce and a tag. */
const SHORTEST_PAYLOAD = 32;

export interface Envelope {
  readonly file: Uint8Array;
  /** Empty for what another program wrote. */
  readonly keyNames: readonly string[];
}

export type Flaw = "damaged" | "newer" | "passphrase";

export function isAgeValue(text: string): boolean {
  return START.test(text);
}

export function keyName(publicKey: string): string {
  return publicKey.slice(0, KEY_NAME_LENGTH);
}

export function writeEnvelope(file: Uint8Array, publicKeys: readonly string[]): string {
  const [keys, data] = [publicKeys.map(keyName).join(","), Buffer.from(file).toString("base64")];
  return `${PREFIX}${keys}:${checksum(keys, data)}:${data}`;
}

/** Also reads age's own armor, however it is indented, and an age file in plain base64. */
export function readEnvelope(text: string): Envelope | Flaw {
  if (!text.startsWith("tusk:")) return envelopeOf((ARMOR.exec(text)?.[1] ?? text).replace(/\s/g, ""), []);
  if (!text.startsWith(PREFIX)) return /^tusk:age:v\d+:/.test(text) ? "newer" : "damaged";
  const [keys = "", check, data = "", ...more] = text.slice(PREFIX.length).split(":");
  const isWhole = more.length === 0 && /^[a-z\d,]+$/.test(keys) && check === checksum(keys, data);
  return isWhole ? envelopeOf(data, keys.split(",")) : "damaged";
}

function envelopeOf(data: string, keyNames: readonly string[]): Envelope | Flaw {
  const file = Buffer.from(data, "base64");
  const header = HEADER.exec(file.toString("latin1"));
  if (file.toString("base64") !== data || !header || file.length < header[0].length + SHORTEST_PAYLOAD)
    return "damaged";
  return header[1] === "scrypt" ? "passphrase" : { file, keyNames };
}

function checksum(keys: string, data: string): string {
  return crypto().createHash("sha256").update(`${keys}:${data}`).digest("hex").slice(0, 8);
}
