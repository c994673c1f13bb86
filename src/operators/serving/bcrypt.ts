/** Reads the bcrypt hashes of other programs, so that their users can sign in. Tusk writes none. */
import type { Call } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { crypto } from "../../source/built-in.js";
import { imported, lazyPackage } from "../../source/dependency.js";
import { utf8Of } from "../encodings.js";

const bcryptjs = lazyPackage("bcryptjs");

const FORMAT = /^(\$2[aby]\$(\d\d)\$[./A-Za-z\d]{22})([./A-Za-z\d]{31})$/;
const LOWEST_COST = 4;
/** Each step doubles the time, and this one takes seconds. The format's highest, 31, would take days. */
const HIGHEST_COST = 16;
const STEPS_PER_ROUND = 100;
/** bcrypt reads 72 bytes, which this many UTF-16 units always cover. */
const MOST_UNITS = 74;

interface BcryptHash {
  /** With the version and the cost. */
  readonly salt: string;
  readonly cost: number;
  readonly digest: string;
}

/** Undefined for text that does not start as bcrypt does. */
export function readBcrypt(call: Call, hash: string): BcryptHash | undefined {
  if (!/^\$2[a-z]?\$/.test(hash)) return undefined;
  const [, salt, written, digest] = FORMAT.exec(hash) ?? [];
  if (!salt || !digest) {
    throw call.fail("argument", "This bcrypt hash is damaged, or of a version that is not implemented", {
      at: "hash",
      hint: "It must have 60 characters, and start with `$2a$`, `$2b$` or `$2y$`. A column may have cut or padded it.",
    });
  }
  const cost = Number(written);
  if (cost >= LOWEST_COST && cost <= HIGHEST_COST) return { salt, cost, digest };
  throw call.fail("argument", `The cost of a bcrypt hash must be ${LOWEST_COST} to ${HIGHEST_COST}, and is ${cost}`, {
    at: "hash",
    hint: "Have this user set a new password.",
  });
}

/** The password is not normalised, since the program that made the hash took its bytes as they came. */
export function* matchesBcrypt(call: Call, password: string, { salt, cost, digest }: BcryptHash): Step<boolean> {
  call.charge(STEPS_PER_ROUND * 2 ** cost);
  const start = utf8Of(call, password, "password").toString().slice(0, MOST_UNITS);
  const hash = call.run.mode === "sync" ? bcryptjs().hashSync(start, salt) : yield* call.wait(onThread(start, salt));
  return crypto().timingSafeEqual(Buffer.from(hash.slice(salt.length)), Buffer.from(digest));
}

async function onThread(password: string, salt: string): Promise<string> {
  const { bcryptOnThread } = await imported("bcrypt", import("./bcrypt-threads.js"));
  return bcryptOnThread(password, salt);
}
