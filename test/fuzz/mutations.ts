/** The files of spec-fixtures/ and of the manual, damaged a little. */
import fs from "node:fs";
import path from "node:path";
import { parse } from "../../src/index.js";
import { readCases } from "../support/cases.js";
import { ROOT } from "../support/folder.js";
import { readBlocks } from "../support/markdown.js";
import { Programs } from "./programs.js";
import type { Choices } from "./property.js";

function textsIn(folder: string, extension: string): string[] {
  const names = fs.readdirSync(path.join(ROOT, folder)).filter((name) => name.endsWith(extension));
  return names.sort().map((name) => fs.readFileSync(path.join(ROOT, folder, name), "utf8"));
}

const SAMPLES = [
  ...textsIn("spec-fixtures", ".cases").flatMap((text) => readCases(text).map(({ files }) => files["main.tsk"])),
  ...textsIn("docs", ".md").flatMap((page) =>
    readBlocks(page).flatMap(({ language, text }) => (language === "tsk" ? text : [])),
  ),
].filter((text): text is string => typeof text === "string" && text.length < 1500);

// prettier-ignore
const PIECES = [
  ..."{}[]()<>,;:.?=!&|+-*/%\\\"'`@$#_0 \t\n\r".split(""), "\n  ", "\n- ", "\r\n", "\0", "\u00a0", "\u2028", "\ufeff", "\ud800", "😀", "“", "é",
  "${", "#{", '"""', "'''", "<<<T\n", "\nT\n", ": |\n  ", " >\n", "\n<\n", "/*", "*/", " // ", " # ", "...", "=>", "?.", "??", " ? ", " : ", " = ", "+=",
  "if ", "else ", "for ", " in ", " as ", "return ", "try ", "catch ", "@if(", "@foreach(", "@lambda(", "@self", "@secret(", "\n[s]\n", "#web ", "\\u",
  "null", "true", "-1", "0", "1e999", "0.5", "9007199254740993", "[]", "{}", '""', "x => x", "__proto__", "constructor", "length",
];

export function mutate(c: Choices, original: string, pieces: readonly string[] = PIECES): string {
  const split = (text: string): string[] => text.match(/"[^"\n]*"|\w+|[^]/g) ?? [];
  const parts = c.oneIn(4) ? original.split("") : c.oneIn(4) ? original.split(/^/m) : split(original);
  c.several(1, 3, () => {
    const at = c.below(parts.length + 1);
    const other = () => parts[c.below(parts.length + 1)] ?? "";
    const values = parts.flatMap((part, index) => (/^["\d]/.test(part) ? index : []));
    c.either<unknown>(
      () => parts.splice(at, 1 + c.below(3)),
      () => parts.splice(at, c.below(2), c.of(pieces)),
      () => parts.splice(at, 0, c.of(pieces)),
      () => parts.splice(at, c.below(2), other()),
      () => parts.splice(at, 0, ...parts.slice(at, at + c.below(8))),
      () => parts.splice(c.of([...values, at]), 1, c.of(pieces.slice(-14))),
      () => (c.oneIn(3) ? parts.splice(at) : parts.splice(at, 0, ...split(c.of(SAMPLES)).slice(0, c.below(30)))),
    );
  });
  return parts.join("");
}

export function anyText(c: Choices): string {
  const sample = () => mutate(c, c.of(SAMPLES));
  return c.either(
    sample,
    sample,
    sample,
    () => new Programs(c).file(),
    () => mutate(c, new Programs(c).file()),
    () => c.several(1, 12, () => (c.oneIn(3) ? c.word("a b: a:") : c.of(PIECES))).join(""),
  );
}

/** Most damage is a syntax error, which the later stages never see. */
export function likelyValidText(c: Choices): string {
  for (let tries = 1; ; tries++) {
    const text = anyText(c);
    if (tries === 4 || parse(text).diagnostics.every(({ severity }) => severity !== "error")) return text;
  }
}
