/** age's keys. Its library's errors may quote a key, so none of them is passed on. */
import { lazyPackage } from "../../source/dependency.js";

export const age = lazyPackage("age-encryption");

/** The keys in a key file or a variable. `#` starts a comment, and white space or a comma ends a key. */
export function keysIn(text: string): string[] {
  return text.replace(/#.*/g, "").match(/[^\s,]+/g) ?? [];
}

export function isPublicKey(key: string): boolean {
  const { Encrypter } = age();
  return succeeds(() => new Encrypter().addRecipient(key));
}

export function isPrivateKey(key: string): boolean {
  const { Decrypter } = age();
  return succeeds(() => new Decrypter().addIdentity(key));
}

function succeeds(attempt: () => void): boolean {
  try {
    attempt();
    return true;
  } catch {
    return false;
  }
}
