/**
 * Reads JSON. `JSON.parse` rounds big integers, reorders integer-like keys and quotes its input in errors, so it is
 * used only to unescape strings.
 */
import type { Limits } from "../../source/limits.js";
import type { Span } from "../../source/source.js";
import { type Data, DataError, dataNumber, MOST_DIGITS, tooDeep } from "./data.js";
import type { Layout } from "./layout.js";

const SPACE = /[ \t\r\n]*/y;
const WORD = /true|false|null/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// oxlint-disable-next-line no-control-regex
const PLAIN_TEXT = /[^"\\\u0000-\u001f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

export function readJson(text: string, limits: Limits, layout?: Layout): Data {
  return new JsonReader(text, limits, layout).document();
}

class JsonReader {
  private offset: number;
  /** Where the value that was read last starts. */
  private valueStart = 0;

  constructor(
    private readonly text: string,
    private readonly limits: Limits,
    private readonly layout: Layout | undefined,
  ) {
    this.offset = text.startsWith("\ufeff") ? 1 : 0;
  }

  document(): Data {
    const value = this.value(0);
    if (this.layout) this.layout.whole = this.lastValue();
    if (this.peek() !== undefined) throw this.expected("nothing after the value");
    return value;
  }

  private value(depth: number): Data {
    const next = this.peek();
    const start = this.offset;
    const value = this.valueAt(next, depth);
    this.valueStart = start;
    return value;
  }

  private lastValue(): Span {
    return { start: this.valueStart, end: this.offset };
  }

  private valueAt(next: string | undefined, depth: number): Data {
    if (next === '"') return this.string();
    if (next === "[" || next === "{") {
      if (depth >= this.limits.nesting) throw tooDeep(this.limits, this.offset);
      return next === "[" ? this.list(depth + 1) : this.object(depth + 1);
    }
    const word = this.take(WORD);
    return word ? (word === "null" ? null : word === "true") : this.number();
  }

  private list(depth: number): Data {
    const items: Data[] = [];
    this.members("]", () => {
      items.push(this.value(depth));
      if (!this.layout) return;
      const value = this.lastValue();
      this.layout.set(items, items.length - 1, { key: value, value });
    });
    return items;
  }

  private object(depth: number): Data {
    const entries = new Map<string, Data>();
    this.members("}", () => {
      if (this.peek() !== '"') throw this.expected("a key in double quotes");
      const start = this.offset;
      const key = this.string();
      const end = this.offset;
      if (!this.skip(":")) throw this.expected("`:` after the key");
      // The key "//" is how people write comments in JSON.
      if (this.layout && entries.has(key) && key !== "//") this.layout.repeated.push({ start, end });
      entries.set(key, this.value(depth));
      this.layout?.set(entries, key, { key: { start, end }, value: this.lastValue() });
    });
    return entries;
  }

  private members(closer: string, member: () => void): void {
    const start = this.offset++;
    if (this.skip(closer)) return;
    let count = 0;
    do {
      if (this.peek() === undefined) break;
      if (++count > this.limits.listItems) {
        const message = `This has too many items: the \`listItems\` limit is ${this.limits.listItems} items`;
        throw new DataError(message, start, "listItems");
      }
      member();
      if (this.skip(closer)) return;
    } while (this.skip(","));
    if (this.peek() === undefined) throw new DataError("This bracket is never closed", start);
    throw this.expected(`\`,\` or \`${closer}\``);
  }

  private string(): string {
    const start = this.offset++;
    let escaped = false;
    for (this.take(PLAIN_TEXT); this.text[this.offset] !== '"'; this.take(PLAIN_TEXT)) {
      const next = this.text[this.offset];
      if (next === undefined || next === "\n" || next === "\r")
        throw new DataError("This string is never closed", start);
      if (next !== "\\") throw new DataError("A control character in a string must be escaped", this.offset);
      if (!this.take(ESCAPE)) throw new DataError("JSON has no such escape", this.offset);
      escaped = true;
    }
    const end = this.offset++;
    return escaped ? (JSON.parse(this.text.slice(start, end + 1)) as string) : this.text.slice(start + 1, end);
  }

  private number(): Data {
    const start = this.offset;
    const digits = this.take(NUMBER);
    if (!digits) throw this.expected("a value");
    if (digits.length > MOST_DIGITS) throw new DataError(`A number may have at most ${MOST_DIGITS} digits`, start);
    return dataNumber(digits.length > 15 && !/[.eE]/.test(digits) ? BigInt(digits) : Number(digits), start);
  }

  /** The next character that is not white space. */
  private peek(): string | undefined {
    if (this.text.charCodeAt(this.offset) <= 32) this.take(SPACE);
    return this.text[this.offset];
  }

  private skip(character: string): boolean {
    const found = this.peek() === character;
    if (found) this.offset++;
    return found;
  }

  private take(pattern: RegExp): string {
    const start = (pattern.lastIndex = this.offset);
    if (pattern.test(this.text)) this.offset = pattern.lastIndex;
    return this.text.slice(start, this.offset);
  }

  private expected(what: string): DataError {
    return new DataError(`Expected ${what}`, this.offset);
  }
}
