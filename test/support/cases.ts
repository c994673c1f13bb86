/** Reads the format that spec-fixtures/README.md describes. */

export interface Section {
  /** What follows the section's kind on its first line. */
  words: string[];
  text: string;
  /** The lines that are not empty. */
  lines: string[];
}

export interface Case {
  name: string;
  /** By path, `main.tsk` among them, as they are saved. */
  files: Record<string, string | Uint8Array>;
  env: Record<string, string>;
  sections: Partial<Record<Kind, Section>>;
}

const KINDS = [
  "env",
  "saved",
  "value",
  "warnings",
  "error",
  "run",
  "exit",
  "stdout",
  "diagnostics",
  "shows",
  "hides",
] as const;
type Kind = (typeof KINDS)[number];

const ENCODINGS: Record<string, (text: string) => Uint8Array> = {
  bom: (text) => Buffer.from(`\ufeff${text}`),
  crlf: (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
  cr: (text) => Buffer.from(text.replaceAll("\n", "\r")),
  utf16le: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  utf16be: (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  latin1: (text) => Buffer.from(text, "latin1"),
};

export function readCases(text: string): Case[] {
  return text.split(/^=== /m).slice(1).map(readCase);
}

function readCase(text: string): Case {
  const [main, ...rest] = text.split(/^--- /m).map(readSection);
  const test: Case = { name: main!.words.join(" "), files: { "main.tsk": main!.text }, env: {}, sections: {} };
  for (const { words, ...section } of rest) {
    const [kind = "", ...others] = words;
    if (kind === "file") test.files[others[0]!] = section.text;
    else if (KINDS.includes(kind as Kind) && !(kind in test.sections))
      test.sections[kind as Kind] = { ...section, words: others };
    else throw new Error(`The case "${test.name}" has an unknown or repeated section "${kind}"`);
  }
  const { saved, env } = test.sections;
  if (saved) test.files["main.tsk"] = ENCODINGS[saved.words[0]!]!(main!.text);
  for (const line of env?.lines ?? []) test.env[line.slice(0, line.indexOf("="))] = line.slice(line.indexOf("=") + 1);
  return test;
}

function readSection(part: string): Section {
  const [title = "", ...lines] = part.split("\n");
  return { words: title.split(" "), text: lines.join("\n").replace(/\n+$/, "\n"), lines: lines.filter(Boolean) };
}
