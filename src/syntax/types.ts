/** Questions about declared types that their text answers. */
import type { DeclaredType, Entry } from "./ast.js";

/** The key of `*: T`, which lets a record have any other key. */
export const ANY_KEY = "*";

/** True for `host: string` in a record type, which has no default. */
export function isBareField({ type, value }: Entry): boolean {
  return type !== undefined && value.start === value.end;
}

/** True for a type that needs no name looked up, and holds no record. */
export function isBuiltIn(type: DeclaredType): boolean {
  return type.name === "union" ? type.options.every(isBuiltIn) : type.name !== "named" && type.name !== "record";
}

/** False for a type that cannot give a block any fields. */
export function mayBeRecord({ name, suffixes }: DeclaredType): boolean {
  return (name === "named" || name === "union" || name === "record") && !suffixes.includes("[]");
}

export function spellType(type: DeclaredType): string {
  const suffixes = type.suffixes.join("");
  switch (type.name) {
    case "named":
      return type.reference + suffixes;
    case "literal":
      return (typeof type.value === "string" ? JSON.stringify(type.value) : String(type.value)) + suffixes;
    case "union": {
      const options = type.options.map(spellType).join(" | ");
      return suffixes ? `(${options})${suffixes}` : options;
    }
    default:
      return (type.name === "record" ? "{ … }" : type.name) + suffixes;
  }
}
