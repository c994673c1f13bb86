/** An object as files: one for each key. */
import type { Data } from "../resolve/data/data.js";
import { isDataDict } from "./data.js";
import { type FormatName, FORMATS } from "./index.js";
import { OverLimit, Writer } from "./writer.js";

/** The extensions of each format. The first is added to a key that has no known extension. */
const EXTENSIONS: Readonly<Record<FormatName, readonly [string, ...string[]]>> = {
  json: [".json"],
  yaml: [".yaml", ".yml"],
  "yaml-stream": [".yaml", ".yml"],
  toml: [".toml"],
  dotenv: [".env"],
  env: [".env"],
  tsk: [".tsk"],
};
/** What leaves the folder, or means something else on Linux, macOS or Windows. */
const UNSAFE = /^$|[/\\:*?"<>|\p{Cc}\p{Cs}]|[. ]$|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)|^\.git$/iu;
const LONGEST_NAME = 255;
const RENAME = 'Rename the key. A name is 1 to 255 bytes, has none of / \\ : * ? " < > |, and does not end in a dot.';

/** The content of each file, by its name. */
export function filesOf(data: Data, format: FormatName, out: Writer): Map<string, Buffer> {
  if (!isDataDict(data)) out.refuse("a folder is made from an object", "Choose an object with `--select`.");
  const files = new Map<string, Buffer>();
  const taken = new Map<string, string>();
  let size = 0;
  out.each(data, (item, index) => {
    const key = String(index);
    const named = formatNamedBy(key, format);
    const name = named || typeof item === "string" ? key : key + EXTENSIONS[format][0];
    if (UNSAFE.test(key) || Buffer.byteLength(name) > LONGEST_NAME) out.refuse("it is no safe name for a file", RENAME);
    // Some file systems do not tell these apart.
    const folded = name.normalize().toLowerCase();
    if (taken.has(folded)) out.refuse(`\`${taken.get(folded)}\` names the same file`, "Rename one of the keys.");
    taken.set(folded, key);

    const file = new Writer(out.limits);
    file.path.push(key);
    if (typeof item === "string") file.write(file.unicode(item, "a text file"));
    else FORMATS[named ?? format](item, file);
    const bytes = file.bytes();
    size += bytes.length;
    if (size > out.limits.outputSize) throw new OverLimit("outputSize");
    files.set(name, bytes);
  });
  return files;
}

function formatNamedBy(key: string, preferred: FormatName): FormatName | undefined {
  const formats = [preferred, ...(Object.keys(EXTENSIONS) as FormatName[])];
  return formats.find((format) => EXTENSIONS[format].some((extension) => key.toLowerCase().endsWith(extension)));
}
