/**
 * A hash is `tusk:scrypt:v1:` and then, in URL-safe base64: a salt (16 bytes) and scrypt (32) of the password in NFKC
 * and UTF-8, with N = 2^15, r = 8, p = 3. People store these, so any change needs a new version, and v1 must stay readable.
 */
import { type Call, operator, type Operator } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { crypto } from "../../source/built-in.js";
import { utf8Of } from "../encodings.js";
import { matchesBcrypt, readBcrypt } from "./bcrypt.js";

const PREFIX = "tusk:scrypt:v1:";
const SALT_BYTES = 16;
const KEY_BYTES = 32;
const SCRYPT = { N: 2 ** 15, r: 8, p: 3, maxmem: 64 * 1024 * 1024 };
const STEPS_PER_DERIVATION = 300_000;

/** Off the main thread where it can be, so that a sign-in holds up no other request. */
function* derive(call: Call, password: string, salt: Buffer): Step<Buffer> {
  call.charge(STEPS_PER_DERIVATION);
  const bytes = utf8Of(call, password.normalize("NFKC"), "password");
  if (call.run.mode === "sync") return crypto().scryptSync(bytes, salt, KEY_BYTES, SCRYPT);
  return yield* call.wait(
    new Promise<Buffer>((resolve, reject) => {
      crypto().scrypt(bytes, salt, KEY_BYTES, SCRYPT, (error, key) => (error ? reject(error) : resolve(key)));
    }),
  );
}

function readHash(call: Call, hash: string): Buffer {
  const bytes = Buffer.from(hash.slice(PREFIX.length), "base64url");
  if (PREFIX + bytes.toString("base64url") === hash && bytes.length === SALT_BYTES + KEY_BYTES) return bytes;
  const isNewer = /^tusk:scrypt:v\d+:/.test(hash) && !hash.startsWith(PREFIX);
  const other = /^\$?(argon2|pbkdf2|scrypt)[\w-]*[$:]/.exec(hash)?.[1];
  const problem = other ? `The ${other} hashes of other programs are not implemented` : "This is not a password hash";
  // It is not shown, since it may be a password in the wrong place.
  throw call.fail("argument", isNewer ? "A newer version of Tusk made this hash" : problem, {
    at: "hash",
    hint: `A hash is what \`@password.hash\` gives, which starts with \`${PREFIX}\`, or a bcrypt hash.`,
  });
}

export const passwordOperators: readonly Operator[] = [
  operator({
    name: "password.hash",
    help: "Gives a salted scrypt hash of a password, for storing.",
    example: 'stored: @password.hash("correct horse")',
    params: { password: "text" },
    volatile: true,
    *run({ password }, call) {
      if (password === "") throw call.fail("argument", "The password is empty", { at: "password" });
      const salt = crypto().randomBytes(SALT_BYTES);
      return PREFIX + Buffer.concat([salt, yield* derive(call, password, salt)]).toString("base64url");
    },
  }),
  operator({
    name: "password.verify",
    help: "Tells whether a password matches a hash from `@password.hash` or from bcrypt; a null hash takes as long, and gives false.",
    example: 'matches: @password.verify("correct horse", @password.hash("correct horse"))',
    params: { password: "text|null", hash: "string|null" },
    volatile: true,
    *run({ password, hash }, call) {
      const bcrypt = hash === null ? undefined : readBcrypt(call, hash);
      if (bcrypt) return (yield* matchesBcrypt(call, password ?? "", bcrypt)) && password !== null;
      const stored = hash === null ? Buffer.alloc(SALT_BYTES + KEY_BYTES) : readHash(call, hash);
      const key = yield* derive(call, password ?? "", stored.subarray(0, SALT_BYTES));
      return crypto().timingSafeEqual(key, stored.subarray(SALT_BYTES)) && password !== null && hash !== null;
    },
  }),
  operator({
    name: "password.needs_rehash",
    help: "Tells whether a hash is in another format than `@password.hash` gives, and so should be replaced at sign-in.",
    example: 'renew: @password.needs_rehash(@password.hash("correct horse"))',
    params: { hash: "string" },
    run({ hash }, call) {
      if (readBcrypt(call, hash)) return true;
      readHash(call, hash);
      return false;
    },
  }),
];
