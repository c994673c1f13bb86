/**
 * Shapes of plain data. Each `make(size)` gives about `size` characters of TuskLang as `tsk`, and one of these:
 * `data`, which the other libraries write in their own formats, or `yaml`, a text that js-yaml is given as it is.
 */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { plain, withFiles } from "./inputs.js";
import { seeded } from "./random.js";

const TUSK = path.join(import.meta.dirname, "../../bin/tusk.js");

/** Joins the texts of `write(0)`, `write(1)` and so on, until they are `size` characters long. */
function fill(size, write) {
  let text = "";
  for (let index = 0; text.length < size; index++) text += write(index);
  return text;
}

function handWritten(size) {
  const { below, pick, word, several, phrase } = seeded(1);
  const comment = () => (below(4) === 0 ? `  # ${phrase(2, 5)}` : "");
  const values = [
    word,
    () => `The ${phrase(1, 4)}`,
    () => `${word()}-${below(90)}.example.com`,
    () => `/var/lib/${word()}/${word()}.log`,
    () => `https://example.com/${word()}?page=${below(9)}`,
    () => `${1 + below(59)}${pick(["s", "m", "Gi"])}`,
    () => below(65_536),
    () => pick(["true", "false", "0.75"]),
    () => `"${word()} \\"${word()}\\"\\t${word()}\\n"`,
    () => `'${phrase(1, 3)}'`,
    () => `[${several(1, 4, word).join(", ")}]`,
  ];
  const entry = (n) => `${word()}_${n}: ${pick(values)()}${comment()}\n`;
  const entries = (indent) => several(2, 5, (n) => indent + entry(n)).join("");
  const tsk = fill(size, (index) =>
    [
      `# ${phrase(3, 8)}\n${word()}_app_${index}:\n${entries("  ")}`,
      `  settings:\n${entries("    ")}`,
      `  hosts:\n${several(1, 4, () => `    - ${word()}.internal${comment()}\n`).join("")}`,
      `  steps:\n${several(1, 3, () => `    - name: ${phrase(1, 3)}\n${entries("      ")}`).join("")}\n`,
    ].join(""),
  );
  return { tsk, yaml: tsk };
}

/** This project's own lock file, repeated, as `tusk convert` writes it. */
function lockFile(size) {
  const text = fs.readFileSync(path.join(import.meta.dirname, "../../package-lock.json"), "utf8");
  const copies = Array.from({ length: Math.ceil(size / text.length) }, (_, n) => [`project_${n}`, JSON.parse(text)]);
  const data = Object.fromEntries(copies);
  const convert = (file) =>
    execFileSync(process.execPath, [TUSK, "convert", file], { encoding: "utf8", maxBuffer: Infinity });
  return { data, tsk: withFiles((write) => convert(write("lock.json", JSON.stringify(data)))) };
}

function nestedBraces(size) {
  const { below, pick, word, several, phrase } = seeded(2);
  const leaf = () => pick([() => phrase(1, 3), () => below(10_000), () => below(2) === 0, () => several(1, 3, word)])();
  const object = (depth) =>
    Object.fromEntries(several(2, 4, (n) => [`${word()}_${n}`, depth > 0 && below(3) ? object(depth - 1) : leaf()]));
  const write = (value, indent) => {
    if (typeof value !== "object" || Array.isArray(value)) return JSON.stringify(value);
    const entries = Object.entries(value).map(([key, each]) => `${key}: ${write(each, `${indent}  `)}`);
    if (entries.join().length < 60) return `{ ${entries.join(", ")} }`;
    return `{\n${entries.map((each) => `${indent}  ${each}\n`).join("")}${indent}}`;
  };
  const data = {};
  const tsk = fill(size, (index) => `tree_${index}: ${write((data[`tree_${index}`] = object(4)), "")}\n`);
  return { data, tsk };
}

function recordList(size) {
  const { below, word } = seeded(3);
  const rows = [];
  const lines = fill(size, (id) => {
    const row = { id, name: `${word()}-${word()}`, price: below(100_000) / 100, active: below(2) === 0 };
    rows.push(row);
    return `  { id: ${id}, name: "${row.name}", price: ${row.price}, active: ${row.active} },\n`;
  });
  return { data: { rows }, tsk: `rows: [\n${lines}]\n` };
}

function longText(size) {
  const { below, pick, word, several } = seeded(4);
  const foreign = ["größer", "déjà", "señal", "настройка", "ρύθμιση", "設定を保存", "“quoted”", "—", "🚀"];
  const sentence = () => `${several(6, 14, () => (below(3) ? word() : pick(foreign))).join(" ")}.`;
  const data = {};
  const tsk = fill(size, (index) => {
    const [title, body, footer] = [sentence(), several(3, 9, sentence), several(1, 3, sentence)];
    data[`page_${index}`] = { title, body: `${body.join("\n")}\n`, footer: footer.join("\n") };
    const indented = (lines) => lines.map((line) => `    ${line}\n`).join("");
    return `page_${index}:\n  title: "${title}"\n  body: |\n${indented(body)}  footer: """\n${indented(footer)}    """\n`;
  });
  return { data, tsk };
}

export const DATA_SHAPES = [
  { name: "sections", title: "Sections of quoted values", make: plain },
  { name: "hand-written", title: "Data as people type it", make: handWritten },
  { name: "lock-file", title: "A real lock file", make: lockFile },
  { name: "braces", title: "Nested objects in braces", make: nestedBraces },
  { name: "record-list", title: "A long list of small records", make: recordList },
  { name: "text", title: "Long text, with non-ASCII characters and block strings", make: longText },
];
