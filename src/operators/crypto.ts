/**
 * An encrypted value is `tusk:v1:` and then, in URL-safe base64: a salt (16 bytes), a nonce (12), the value's JSON
 * under AES-256-GCM, and the tag (16). The prefix is authenticated. The AES key is scrypt(key, salt), with
 * N = 2^14, r = 8, p = 1. People store these values, so any change needs a new version, and v1 must stay readable.
 */
import { type Call, operator, type Operator } from "../evaluate/host/operator.js";
import type { Resource } from "../evaluate/host/resources.js";
import { Callable, textOf, type Value } from "../evaluate/values/value.js";
import { parseData } from "../resolve/data-formats.js";
import { crypto } from "../source/built-in.js";
import { checkedEnvelope, decryptAge } from "./age/decrypt.js";
import { isAgeValue } from "./age/format.js";
import { utf8Of } from "./encodings.js";
import { jsonText } from "./json-text.js";
import { chargeText, reserveText } from "./text.js";

const HASHES = ["md5", "sha1", "sha224", "sha256", "sha384", "sha512", "sha3-256", "sha3-512"];
const CIPHER = "aes-256-gcm";
const PREFIX = "tusk:v1:";
const SALT_BYTES = 16;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const SCRYPT = { N: 2 ** 14, r: 8, p: 1 };
const STEPS_PER_DERIVATION = 50_000;
const MOST_KEYS_KEPT = 1000;
const SHORTEST_GOOD_KEY = 20;
const FEWEST_DIFFERENT_CHARACTERS = 8;

/** scrypt is slow on purpose, so one document encrypts under one salt, and keeps the keys that it derives. */
const keyring: Resource<{ salt: Buffer; derived: Map<string, Buffer> }> = {
  create: () => ({ salt: crypto().randomBytes(SALT_BYTES), derived: new Map() }),
};

function deriveKey(call: Call, key: string, salt: Buffer): Buffer {
  const { derived } = call.host.resources.get(keyring);
  const name = salt.toString("hex") + key;
  let bytes = derived.get(name);
  if (!bytes) {
    call.charge(STEPS_PER_DERIVATION);
    bytes = crypto().scryptSync(key, salt, 32, SCRYPT);
    if (derived.size >= MOST_KEYS_KEPT) derived.clear();
    derived.set(name, bytes);
  }
  return bytes;
}

const weakKeyWarning: Resource<{ isGiven: boolean }> = { create: () => ({ isGiven: false }) };

/** Anyone who has an encrypted value can try keys on it, as fast as their machines allow. */
function warnIfWeak(call: Call, key: string): void {
  const repeats = (key + key).indexOf(key, 1) < key.length;
  const isWeak = key.length < SHORTEST_GOOD_KEY || new Set(key).size < FEWEST_DIFFERENT_CHARACTERS || repeats;
  const warning = call.host.resources.get(weakKeyWarning);
  if (!isWeak || warning.isGiven) return;
  warning.isGiven = true;
  call.warn("weak-key", "TUSK_KEY is short or repeats itself, so it can be guessed from an encrypted value", {
    hint: "Encrypt the values again under a key from `openssl rand -base64 32`, or with `tusk encrypt`.",
  });
}

/** A key that is given but null, such as an unset variable, never falls back to `TUSK_KEY`. */
function chooseKey(call: Call, algorithm: string | undefined, given: string | null | undefined): string {
  if (algorithm !== undefined && algorithm.toLowerCase() !== CIPHER) {
    // It is not shown, since it may be a key in the wrong place.
    throw call.fail("argument", 'The only algorithm is "AES-256-GCM"', {
      at: "algorithm",
      hint: "The key is the third argument, or `key: …`.",
    });
  }
  const key = given === undefined ? call.env("TUSK_KEY") : given;
  if (key && given === undefined) warnIfWeak(call, key);
  if (key) return key;
  if (given !== undefined) throw call.fail("argument", "The key is empty", { at: "key" });
  throw call.fail("env", "There is no key: the environment variable TUSK_KEY is not set", {
    hint: "Set TUSK_KEY, or give `key: …`.",
  });
}

function encrypt(call: Call, value: Value, key: string): string {
  if (value instanceof Callable) throw call.fail("argument", "A function cannot be encrypted", { at: "value" });
  const plain = Buffer.from(jsonText(call, value));
  reserveText(call, PREFIX.length + Math.ceil(((SALT_BYTES + NONCE_BYTES + plain.length + TAG_BYTES) * 4) / 3));
  const { salt } = call.host.resources.get(keyring);
  const nonce = crypto().randomBytes(NONCE_BYTES);
  const cipher = crypto().createCipheriv(CIPHER, deriveKey(call, key, salt), nonce);
  cipher.setAAD(Buffer.from(PREFIX));
  const parts = [salt, nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()];
  return PREFIX + Buffer.concat(parts).toString("base64url");
}

/** Throws what `@decrypt` would, as far as that can be told without a key. */
export function checkEncrypted(value: string, call: Call): void {
  const text = value.trim();
  if (isAgeValue(text)) checkedEnvelope(text, call);
  else bytesOf(call, text);
}

function bytesOf(call: Call, text: string): Buffer {
  const bytes = Buffer.from(text.slice(PREFIX.length), "base64url");
  const start = SALT_BYTES + NONCE_BYTES;
  if (PREFIX + bytes.toString("base64url") !== text || bytes.length <= start + TAG_BYTES) {
    const isNewer = /^tusk:v\d+:/.test(text) && !text.startsWith(PREFIX);
    throw call.fail(
      "argument",
      isNewer ? "A newer version of Tusk encrypted this value" : "This is not an encrypted value",
      {
        at: "value",
        hint: `This version reads what \`@encrypt\` gives, which starts with \`${PREFIX}\`, and what \`tusk encrypt\` or age prints.`,
      },
    );
  }
  return bytes;
}

function decrypt(call: Call, text: string, key: string): Value {
  const bytes = bytesOf(call, text);
  const start = SALT_BYTES + NONCE_BYTES;
  const derived = deriveKey(call, key, bytes.subarray(0, SALT_BYTES));
  const decipher = crypto().createDecipheriv(CIPHER, derived, bytes.subarray(SALT_BYTES, start));
  decipher.setAAD(Buffer.from(PREFIX)).setAuthTag(bytes.subarray(-TAG_BYTES));
  const plain = decipher.update(bytes.subarray(start, -TAG_BYTES));
  try {
    decipher.final();
  } catch {
    throw call.fail("argument", "The value cannot be decrypted: the key is wrong, or the value has been changed");
  }
  return parseData(plain.toString(), "json", call.host.limits);
}

export const cryptoOperators: readonly Operator[] = [
  operator({
    name: "hash",
    help: "Gives the digest of text, or of any other value's JSON, in hexadecimal; the default algorithm is `sha256`.",
    example: 'digest: @hash("hello", "sha256")',
    params: { value: "text|list|object", algorithm: "string?" },
    run({ value, algorithm = "sha256" }, call) {
      const name = algorithm.toLowerCase().replace(/^sha-/, "sha");
      if (!HASHES.includes(name)) {
        throw call.fail("argument", `There is no hash algorithm ${call.show(algorithm)}`, {
          at: "algorithm",
          hint: `The algorithms: ${HASHES.join(", ")}. None of them is fit for storing passwords.`,
        });
      }
      const bytes = utf8Of(call, textOf(value) ?? jsonText(call, value), "value");
      return crypto().createHash(name).update(bytes).digest("hex");
    },
  }),
  operator({
    name: "uuid",
    help: "Gives a new random UUID (version 4).",
    example: "instance: @uuid()",
    params: {},
    volatile: true,
    run: () => crypto().randomUUID(),
  }),
  operator({
    name: "encrypt",
    help: "Encrypts a value with AES-256-GCM, under a key or the variable `TUSK_KEY`; the result is not secret.",
    example: 'sealed: @encrypt("hunter2", "AES-256-GCM", "a long random key")',
    params: { value: "any", algorithm: "string?", key: "string|null?" },
    permission: "env",
    volatile: true,
    secrets: "clears",
    run: ({ value, algorithm, key }, call) => encrypt(call, value, chooseKey(call, algorithm, key)),
  }),
  operator({
    name: "decrypt",
    help: "Gives back, as a secret, the value that `@encrypt` was given, or the text that `tusk encrypt` or age was given. The key for the last two is in `TUSK_AGE_KEY`, or in the file that `TUSK_AGE_KEY_FILE` names.",
    example: '$key: "a long random key"\npassword: @decrypt(@encrypt("hunter2", key: $key), key: $key)',
    params: { value: "string", algorithm: "string?", key: "string|null?" },
    permission: "env",
    volatile: true,
    conceals: true,
    run({ value, algorithm, key }, call) {
      chargeText(call, value.length);
      const text = value.trim();
      if (!isAgeValue(text)) return decrypt(call, text, chooseKey(call, algorithm, key));
      if (algorithm === undefined || algorithm.toLowerCase() === "age") return decryptAge(text, key, call);
      throw call.fail("argument", 'The algorithm of this value is "age"', {
        at: "algorithm",
        hint: "Leave the algorithm out. A key is given as `key: …`.",
      });
    },
  }),
];
