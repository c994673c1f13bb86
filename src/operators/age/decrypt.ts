/** `@decrypt` of a value that was encrypted to a public key. */
import { isUtf8 } from "node:buffer";
import type { Call } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { secretText } from "../environment.js";
import { type Envelope, type Flaw, keyName, readEnvelope } from "./format.js";
import { age, isPrivateKey, keysIn } from "./keys.js";

const VARIABLE = "TUSK_AGE_KEY";
/** Each of the keys may be tried on each of the recipients, which take about this much of the file. */
const BYTES_PER_RECIPIENT = 100;
const STEPS_PER_ATTEMPT = 1000;
const MOST_CHARGED_RECIPIENTS = 100;

const FLAWS: Readonly<Record<Flaw, readonly [message: string, hint: string]>> = {
  damaged: ["The encrypted value is damaged", "Restore it from version control, or make it again with `tusk encrypt`."],
  newer: ["A newer version of Tusk encrypted this value", "This version reads values that start with `tusk:age:v1:`."],
  passphrase: ["This value was encrypted with a passphrase", "Encrypt it to a public key, with `tusk encrypt`."],
};

/** Decodes an encrypted value, and reports any damage that can be seen without a key. */
export function checkedEnvelope(text: string, call: Call): Envelope {
  const envelope = readEnvelope(text);
  if (typeof envelope !== "string") return envelope;
  const [message, hint] = FLAWS[envelope];
  throw call.fail("argument", message, { at: "value", hint });
}

/** @param given as for `TUSK_KEY`, a key that is given but null never falls back to the variable */
export function* decryptAge(text: string, given: string | null | undefined, call: Call): Step<string> {
  const { file, keyNames } = checkedEnvelope(text, call);
  const wanted = keyNames.length > 0 ? `the private key of ${listed(keyNames, " or ")}` : "an age private key";
  const keyText = given === undefined ? secretText(VARIABLE, call) : given;
  const origin = given !== undefined ? "`key`" : call.env(VARIABLE) ? VARIABLE : `the file that ${VARIABLE}_FILE names`;
  const fail = (problem: string, hint: string): Error =>
    call.fail(given === undefined ? "env" : "argument", `This value needs ${wanted}, but ${problem}`, { hint });
  if (given === undefined && keyText === undefined && !call.host.env[`${VARIABLE}_FILE`]) {
    throw fail(`${VARIABLE} is not set`, `Set it to the key, or set ${VARIABLE}_FILE to the path of the key file.`);
  }
  const keys = keysIn(keyText ?? "");
  if (keys.length === 0 || !keys.every(isPrivateKey)) {
    throw fail(
      `${origin} holds ${keys.length === 0 ? "no key" : "something that is not a private key"}`,
      `A private key starts with \`AGE-SECRET-KEY-\`. The path of a key file goes in ${VARIABLE}_FILE.`,
    );
  }
  const recipients = Math.min(Math.ceil(file.length / BYTES_PER_RECIPIENT), MOST_CHARGED_RECIPIENTS);
  call.charge(STEPS_PER_ATTEMPT * keys.length * recipients);
  const opened = yield* call.wait(open(file, keys));
  if (opened instanceof Uint8Array) {
    if (isUtf8(opened)) return Buffer.from(opened).toString();
    throw call.fail("encoding", "The decrypted value is not UTF-8 text", { hint: "Encrypt its base64 instead." });
  }
  if (opened === "damaged") throw call.fail("argument", FLAWS.damaged[0], { at: "value", hint: FLAWS.damaged[1] });
  throw fail(
    `${origin} holds only that of ${listed(opened.held, " and ")}`,
    "Use the right key, or encrypt the value again with this one among its recipients.",
  );
}

async function open(file: Uint8Array, keys: readonly string[]): Promise<Uint8Array | "damaged" | { held: string[] }> {
  const { Decrypter, identityToRecipient } = age();
  const decrypter = new Decrypter();
  for (const key of keys) decrypter.addIdentity(key);
  // The library asks its identities in order, so it reaches this one only when none of the keys fits.
  let noneFits = false;
  decrypter.addIdentity({
    unwrapFileKey() {
      noneFits = true;
      return null;
    },
  });
  try {
    return await decrypter.decrypt(file);
  } catch {
    return noneFits ? { held: (await Promise.all(keys.map(identityToRecipient))).map(keyName) } : "damaged";
  }
}

function listed(keyNames: readonly string[], word: string): string {
  return keyNames.map((name) => `${name}…`).join(word);
}
