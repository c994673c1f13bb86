/** Values as variables: their names, and `A_B='value'` lines for a POSIX shell. */
import type { Data } from "../resolve/data/data.js";
import { printKeyPath } from "../resolve/key-path.js";
import { type DataDict, isContainer, type KeyPath, sizeOf } from "./data.js";
import { OverLimit, type Writer } from "./writer.js";

const RENAME = "Rename the key, or use `--format json`.";

export function writeEnv(data: Data, out: Writer): void {
  eachVariable(out.object(data, "the env format"), out, (name, text) => {
    out.write(`${name}='${text.replaceAll("'", "'\\''")}'\n`);
  });
}

/** Visits each variable, with `out.path` leading to its key. */
export function eachVariable(root: DataDict, out: Writer, visit: (name: string, text: string) => void): void {
  if (root.size > 0 && measure(root, new Map()).bytes > out.limits.outputSize) throw new OverLimit("outputSize");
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
    visit(name, text);
  }

  out.each(root, (item, key) => writeVariables(namePart(key), item));
}

interface Size {
  readonly variables: number;
  /** The least that they take. */
  readonly bytes: number;
}

/** The `=` is counted with the last part of the name. */
const ONE_VARIABLE: Size = { variables: 1, bytes: "0\n".length };

/**
 * The least size of the output. Each line repeats its whole path and every name is kept in memory, so the limit is
 * checked before writing.
 */
function measure(data: Data, known: Map<Data, Size>): Size {
  if (!isContainer(data) || sizeOf(data) === 0) return ONE_VARIABLE;
  const size = known.get(data);
  if (size) return size;
  const sum = { variables: 0, bytes: 0 };
  data.forEach((item: Data, key: string | number) => {
    const { variables, bytes } = measure(item, known);
    sum.variables += variables;
    sum.bytes += bytes + variables * (String(key).replace(/^#/, "").length + 1);
  });
  known.set(data, sum);
  return sum;
}

/** A key as part of a variable's name. The key of a directive's configuration loses its `#`. */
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
