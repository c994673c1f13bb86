/** `tusk keygen` and `tusk encrypt`. A wrong key is never quoted, since it may be a private key or the value itself. */
import { isUtf8 } from "node:buffer";
import { writeFileSync } from "node:fs";
import { writeEnvelope } from "../operators/age/format.js";
import { age, isPublicKey, keysIn } from "../operators/age/keys.js";
import { reasonOf } from "../resolve/read.js";
import { DEFAULT_LIMITS } from "../source/limits.js";
import { printable } from "../source/render.js";
import { Exit, wrongUsage } from "./exit.js";
import { inputsFromArguments, readSource } from "./inputs.js";
import { isTerminal, stderr, stdin, stdout, write } from "./streams.js";

export interface EncryptFlags {
  recipient?: string[];
  recipientsFile?: string[];
  armor?: boolean;
  exact?: boolean;
}

/** The file is laid out as `age-keygen` writes it. */
export async function keygen(file: string): Promise<void> {
  if (file === "-") throw wrongUsage("a private key is never printed; name a file for it");
  const privateKey = await age().generateX25519Identity();
  const publicKey = await age().identityToRecipient(privateKey);
  const content = `# created: ${new Date().toISOString()}\n# public key: ${publicKey}\n${privateKey}\n`;
  try {
    writeFileSync(file, content, { flag: "wx", mode: 0o600, flush: true });
  } catch (thrown) {
    const exists = (thrown as NodeJS.ErrnoException).code === "EEXIST";
    throw new Exit(
      1,
      exists
        ? `${file} exists, and a key is never overwritten; name another file`
        : `cannot write ${file}: ${reasonOf(thrown)}`,
    );
  }
  write(stderr, `The private key is in ${printable(file)}. Keep it out of version control.\n`);
  write(stdout, `${publicKey}\n`);
}

export async function encrypt(flags: EncryptFlags): Promise<void> {
  const publicKeys = recipientsOf(flags);
  const input = isTerminal(stdin) ? await askForValue() : pipedValue();
  const value = flags.exact ? input : input.replace(/\r?\n$/, "");
  if (value === "") throw new Exit(1, "there is nothing to encrypt: standard input is empty");
  const encrypter = new (age().Encrypter)();
  for (const key of publicKeys) encrypter.addRecipient(key);
  const file = await encrypter.encrypt(value);
  write(stdout, flags.armor ? age().armor.encode(file) : `${writeEnvelope(file, publicKeys)}\n`);
}

function recipientsOf({ recipient = [], recipientsFile = [] }: EncryptFlags): string[] {
  const keys = [
    ...recipient.flatMap((text, at) => publicKeysIn(text, `--recipient number ${at + 1}`)),
    ...recipientsFile.flatMap((path) => publicKeysIn(readSource({ path }, DEFAULT_LIMITS).text, path)),
  ];
  if (keys.length > 0) return [...new Set(keys)];
  throw wrongUsage("name a public key with --recipient or --recipients-file; `tusk keygen` makes one");
}

function publicKeysIn(text: string, origin: string): string[] {
  const keys = keysIn(text);
  if (keys.length > 0 && keys.every(isPublicKey)) return keys;
  const problem = /AGE-SECRET-KEY-/i.test(text)
    ? "holds a private key"
    : `holds ${keys.length === 0 ? "no key" : "a mistyped key, or other text"}`;
  throw wrongUsage(`${origin} ${problem}; give the public key that \`tusk keygen\` printed, which starts with age1`);
}

function pipedValue(): string {
  const [input] = inputsFromArguments(["-"], DEFAULT_LIMITS);
  const bytes = Buffer.from(input && "content" in input ? input.content : "");
  if (isUtf8(bytes)) return bytes.toString();
  throw new Exit(1, "standard input is not UTF-8 text; encrypt its base64 instead");
}

async function askForValue(): Promise<string> {
  const { isCancel, password } = await import("@clack/prompts");
  const answer = await password({ message: "The value to encrypt", output: process.stderr });
  if (isCancel(answer)) throw new Exit(130);
  return answer ?? "";
}
