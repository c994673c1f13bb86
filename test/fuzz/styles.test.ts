import assert from "node:assert";
import { format, loadStringSync, stringify } from "../../src/index.js";
import { type Choices, property } from "./property.js";

type Data = null | boolean | number | string | Data[] | Table;
interface Table {
  [key: string]: Data;
}

const KEYS = [
  "a",
  "b",
  "c-d",
  "_e",
  "é",
  "1",
  "if",
  "for",
  "else",
  "return",
  "try",
  "true",
  "constructor",
  "k y",
  "a.b",
  "",
  "#",
  "$v",
];
// prettier-ignore
const SCALARS = [
  1, 0, -2.5, 1e21, true, false, null, "x", "", " ", "a, b", "1", "true", "a: b", "# c", "// d", "}", "]", "<", "- x", "@a", "$a", "${a}", "it's", '"', "\\", "\n", "😀",
];

const isTable = (data: Data): data is Table => typeof data === "object" && data !== null && !Array.isArray(data);
const isFilled = (data: Data): data is Table => isTable(data) && Object.keys(data).length > 0;
const quoted = (text: string) => JSON.stringify(text).replace(/[$#]/g, "\\$&");
const isWord = (key: string) => /^[\p{L}\w-]+$/u.test(key);
const keyOf = (key: string) => (isWord(key) ? key : quoted(key));

function table(c: Choices, depth: number): Table {
  const value = (left: number): Data => {
    if (left === 0 || c.oneIn(3)) return c.of(SCALARS);
    return c.oneIn(3) ? c.several(0, 3, () => value(left - 1)) : table(c, left - 1);
  };
  return Object.fromEntries(c.several(0, 4, () => [c.of(KEYS), value(depth)]));
}

/** Writes data, and chooses a style anew for each block and list. */
class Styles {
  private readonly step: string;
  constructor(private readonly c: Choices) {
    this.step = c.of(["  ", "    ", "\t"]);
  }

  file(data: Table): string {
    const entries = Object.entries(data);
    const first = entries.findLastIndex(([key, value]) => !isWord(key) || !isTable(value) || this.c.oneIn(4)) + 1;
    const sections = entries.slice(first).flatMap(([key, value]) => [`[${key}]`, ...this.members(value as Table)]);
    const padding = this.c.oneIn(2) ? [`# ${"-".repeat(2000)}`] : [];
    const lines = [...padding, ...this.members(Object.fromEntries(entries.slice(0, first))), ...sections];
    return [...lines, ...(this.c.oneIn(4) ? [] : [""])].join(this.c.of(["\n", "\n", "\r\n", "\r"]));
  }

  private inline(data: Data): string {
    if (Array.isArray(data)) return `[${data.map((item) => this.inline(item)).join(", ")}]`;
    if (!isTable(data)) return typeof data === "string" ? quoted(data) : JSON.stringify(data);
    const entries = Object.entries(data).map(([key, value]) => `${keyOf(key)}: ${this.inline(value)}`);
    return `{ ${entries.join(this.c.of([", ", "; ", " "]).replace(/^ $/, entries.some((each) => each[0] === '"') ? ", " : " "))} }`;
  }

  private deeper(lines: string[]): string[] {
    return lines.map((line) => this.step + line);
  }

  private members(data: Table): string[] {
    return Object.entries(data).flatMap(([key, value]) => [
      ...this.member(keyOf(key), value),
      ...(this.c.oneIn(8) ? [this.c.of(["", "# note", "// note"])] : []),
    ]);
  }

  private member(key: string, value: Data): string[] {
    const { c } = this;
    const inline = () => [
      `${key}${c.of([": ", " = "])}${this.inline(value)}${c.of(["", "", "", ",", ";", " # note"])}`,
    ];
    // Without `:`, a keyword opens a statement, and a literal is a value.
    const bare = /^(if|for|else|return|try|true|1)$|^"/.test(key) ? undefined : key;
    if (Array.isArray(value) && value.length > 0) {
      const dashed = () => value.flatMap((item) => this.item(item));
      return c.either(
        inline,
        () => [`${bare ?? `${key}:`} [`, ...this.deeper(value.map((item) => this.inline(item) + c.of(["", ","]))), "]"],
        () => [`${key}:`, ...this.deeper(dashed())],
        () => [`${key}:`, ...dashed()],
      );
    }
    if (!isFilled(value)) return inline();
    const body = () => this.deeper(this.members(value));
    const braces = () => [`${c.of([bare ?? `${key}:`, `${key}:`, `${key} =`])} {`, ...body(), "}"];
    const dotted = () => Object.entries(value).flatMap(([inner, item]) => this.member(`${key}.${inner}`, item));
    return c.either(
      inline,
      braces,
      () => [`${key}:`, ...body()],
      bare ? () => [`${key} >`, ...body(), "<"] : braces,
      key[0] !== '"' && Object.keys(value).every(isWord) ? dotted : braces,
    );
  }

  private item(item: Data): string[] {
    if (!isFilled(item) || this.step === "\t" || this.c.oneIn(3)) return [`- ${this.inline(item)}`];
    return this.members(item).map((line, at) => (at === 0 ? "- " : "  ") + line);
  }
}

property(
  "the same data gives the same value in every block style",
  { runs: 400, expected: ["same"] },
  (c) => {
    const data = table(c, 1 + c.below(4));
    return { text: new Styles(c).file(data), data };
  },
  ({ text, data }) => {
    for (const written of [text, format(text), stringify(data)]) {
      const value = loadStringSync(written, { onWarning: ({ message }) => assert.fail(message) });
      assert.equal(JSON.stringify(value), JSON.stringify(data));
    }
    return "same";
  },
);
