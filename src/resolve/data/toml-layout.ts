/** smol-toml gives no positions, so this finds them in text that it has already accepted. */
import type { Span } from "../../source/source.js";
import type { Data } from "./data.js";
import type { Layout } from "./layout.js";

const BLANK = /[\s,]+|#.*/y;
const KEY = /[\w-]+|"[^"\\]*(?:\\.[^"\\]*)*"|'[^']*'/y;
const DOT = /[ \t]*\.[ \t]*/y;
const EQUALS = /[ \t]*=[ \t]*/y;
const HEADER_START = /\[\[?[ \t]*/y;
const HEADER_END = /[ \t]*\]\]?/y;
const SCALAR =
  /"""[^"\\]*(?:(?:\\[^]|"(?!""))[^"\\]*)*"{3,5}|'''[^]*?'{3,5}|"[^"\\]*(?:\\.[^"\\]*)*"|'[^']*'|[^\s,\]}#]+(?: \d[^\s,\]}#]*)?/y;

interface TomlKey extends Span {
  readonly name: string;
}

export class TomlScanner {
  private at = 0;
  /** How many tables of each `[[list]]` have been opened. */
  private readonly opened = new Map<object, number>();

  /** @param unescape gives the text of a key in double quotes */
  constructor(
    private readonly text: string,
    private readonly layout: Layout,
    private readonly unescape: (quoted: string) => string,
  ) {}

  document(root: Data): void {
    this.layout.whole = { start: 0, end: this.text.trimEnd().length };
    let table: Data | undefined = root;
    while (this.peek() !== undefined) {
      const start = this.at;
      const opener = this.take(HEADER_START);
      if (opener) table = this.header(root, start, opener.startsWith("[["));
      else this.entry(table);
      if (this.at === start) return;
    }
  }

  private header(root: Data, start: number, isItem: boolean): Data | undefined {
    const keys = this.keys();
    this.take(HEADER_END);
    const span = { start, end: this.at };
    let table: Data | undefined = root;
    for (const key of keys) {
      this.place(table, key, span);
      table = memberOf(table, key.name);
      if (!Array.isArray(table)) continue;
      const count: number = (this.opened.get(table) ?? 0) + (isItem && key === keys.at(-1) ? 1 : 0);
      this.opened.set(table, count);
      if (!this.layout.get(table, count - 1)) this.layout.set(table, count - 1, { key: span, value: span });
      table = memberOf(table, count - 1);
    }
    return table;
  }

  private entry(table: Data | undefined): void {
    const keys = this.keys();
    this.take(EQUALS);
    const holders = [table];
    for (const { name } of keys) holders.push(memberOf(holders.at(-1), name));
    const { start, end } = this.value(holders.at(-1));
    keys.forEach((key, index) => this.place(holders[index], key, { start: keys[index + 1]?.start ?? start, end }));
  }

  private value(data: Data | undefined): Span {
    const start = this.at;
    const opener = this.text[start];
    if (opener !== "[" && opener !== "{") return { start, end: start + this.take(SCALAR).length };
    this.at++;
    for (let index = 0; !/[\]}]/.test(this.peek() ?? "]"); index++) {
      const before = this.at;
      if (opener === "{") this.entry(data);
      else {
        const value = this.value(memberOf(data, index));
        if (Array.isArray(data)) this.layout.set(data, index, { key: value, value });
      }
      if (this.at === before) break;
    }
    return { start, end: ++this.at };
  }

  private keys(): TomlKey[] {
    const keys: TomlKey[] = [];
    do {
      const start = this.at;
      const word = this.take(KEY);
      const name = /^".*\\/.test(word) ? this.unescape(word) : word.replace(/^["'](.*).$/, "$1");
      keys.push({ name, start, end: this.at });
    } while (this.take(DOT));
    return keys;
  }

  /** Records where a key is written. For a table that several lines name, the first one counts. */
  private place(table: Data | undefined, key: TomlKey, value: Span): void {
    if (table instanceof Map && !this.layout.get(table, key.name)) this.layout.set(table, key.name, { key, value });
  }

  /** The next character that is not white space, a comma or part of a comment. */
  private peek(): string | undefined {
    while (this.take(BLANK));
    return this.text[this.at];
  }

  private take(pattern: RegExp): string {
    const start = (pattern.lastIndex = this.at);
    if (pattern.test(this.text)) this.at = pattern.lastIndex;
    return this.text.slice(start, this.at);
  }
}

function memberOf(holder: Data | undefined, key: string | number): Data | undefined {
  if (holder instanceof Map) return (holder as ReadonlyMap<string, Data>).get(String(key));
  return Array.isArray(holder) ? (holder as readonly Data[])[Number(key)] : undefined;
}
