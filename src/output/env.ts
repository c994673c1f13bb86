/** `A_B='value'` lines for a POSIX shell. */
import { printKeyPath } from "../resolve/key-path.js";
import { type Data, isContainer, type KeyPath, sizeOf } from "./data.js";
import type { Writer } from "./writer.js";

const RENAME = "Rename the key, or use `--format json`.";

export function writeEnv(data: Data, out: Writer): void {
  const root = out.object(data, "the env format");
  const taken = new Set<string>();

  function writeVariables(name: string, item: Data): void {
    if (isContainer(item) && sizeOf(item) > 0) {
      return out.each(item, (inner, key) => writeVariables(`${name}_${namePart(key)}`, inner));
    }
    if (!/^[A-Z_]\w*$/.test(name)) {
      out.refuse("a variable's name holds only ASCII letters, digits and `_`, and does not start with a digit", RENAME);
    }
    if (taken.has(name)) out.refuse(`\`${printKeyPath(firstPathTo(`_${name}`, root) ?? [])}\` is also ${name}`, RENAME);
    taken.add(name);
    const text = item === null || isContainer(item) ? "" : out.unicode(String(item), "a variable");
    if (text.includes("\0")) out.refuse("a variable cannot hold a NUL character");
    out.write(`${name}='${text.replaceAll("'", "'\\''")}'\n`);
  }

  out.each(root, (item, key) => writeVariables(namePart(key), item));
}

/** The `#` is that of a directive's configuration. */
function namePart(key: string | number): string {
  return String(key)
    .replace(/^#/, "")
    .replace(/[.-]/g, "_")
    .replace(/[a-z]+/g, (letters) => letters.toUpperCase());
}

/** @param rest what is left of a variable's name, from the `_` before its next part */
function firstPathTo(rest: string, data: Data): KeyPath | undefined {
  if (!isContainer(data) || sizeOf(data) === 0) return rest === "" ? [] : undefined;
  for (const [key, item] of data.entries()) {
    const part = `_${namePart(key)}`;
    const path = rest.startsWith(part) ? firstPathTo(rest.slice(part.length), item) : undefined;
    if (path) return [key, ...path];
  }
  return undefined;
}
