/**
 * The headers that wrappers and handlers add to a response. It has some of the methods of `Headers`, and is much
 * cheaper.
 */

/** The same rules for names and values as `Headers` and `node:http` have. */
const NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const NOT_IN_A_VALUE = /[^\t -~\x80-\xff]/;

export class HeaderList implements Iterable<[string, string]> {
  /** By names in lower case. */
  private readonly values = new Map<string, string>();
  /** These cannot be joined with commas. */
  private cookies: string[] | undefined;

  get(name: string): string | null {
    const key = name.toLowerCase();
    return (key === "set-cookie" ? this.cookies?.join(", ") : this.values.get(key)) ?? null;
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  set(name: string, value: string): void {
    const key = checked(name, value);
    if (key === "set-cookie") this.cookies = [value];
    else this.values.set(key, value);
  }

  delete(name: string): void {
    const key = name.toLowerCase();
    if (key === "set-cookie") this.cookies = undefined;
    else this.values.delete(key);
  }

  append(name: string, value: string): void {
    const key = checked(name, value);
    const before = this.values.get(key);
    if (key === "set-cookie") (this.cookies ??= []).push(value);
    else this.values.set(key, before === undefined ? value : `${before}, ${value}`);
  }

  [Symbol.iterator](): Iterator<[string, string]> {
    const { values, cookies } = this;
    if (!cookies) return values.entries();
    return [...values, ...cookies.map((cookie): [string, string] => ["set-cookie", cookie])].values();
  }
}

/** Cookies and `Vary` add up. Any other header replaces the one that is there. */
export function addsUp(name: string): boolean {
  return name === "set-cookie" || name === "vary";
}

function checked(name: string, value: string): string {
  if (NAME.test(name) && !NOT_IN_A_VALUE.test(value)) return name.toLowerCase();
  throw new TypeError(`The header ${JSON.stringify(name)} has a character that no header may have`);
}
