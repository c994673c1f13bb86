/** How the name of an environment variable spells a path: APP_DB__POOL_SIZE is `db.pool_size` or `db.poolSize`. */
import { snakeCase } from "../source/secret-names.js";

export const SEPARATOR = "__";

export function spellKey(key: string): string {
  return snakeCase(key)
    .replace(/[^\p{L}\p{N}]/gu, "_")
    .toUpperCase();
}

function lettersOf(name: string): string {
  return name.replace(/[^\p{L}\p{N}]/gu, "").toUpperCase();
}

/**
 * The keys that one part of a variable's name may mean. Word breaks are ignored, unless several keys have the same
 * letters.
 */
export function keysSpelled(part: string, keys: Iterable<string>): string[] {
  const letters = lettersOf(part);
  const alike = [...keys].filter((key) => lettersOf(key) === letters);
  const exact = alike.filter((key) => spellKey(key) === part.toUpperCase());
  return exact.length > 0 || letters === "" ? exact : alike;
}
