const SEGMENT = /\[(-?\d+)\]|\[?"([^"]*)"\]?|\[?'([^']*)'\]?|([^.[\]"']+)/y;

/** The keys of `a.b[0]` or `a."b.c"`, as people give a path to a command or a rule. Undefined if it is not one. */
export function parseKeyPath(text: string): string[] | undefined {
  const keys: string[] = [];
  for (let at = 0; ;) {
    SEGMENT.lastIndex = at;
    const match = SEGMENT.exec(text);
    if (!match) return undefined;
    keys.push(match[1] ?? match[2] ?? match[3] ?? match[4] ?? "");
    at = SEGMENT.lastIndex;
    if (at === text.length) return keys;
    if (text[at] === ".") at++;
    else if (text[at] !== "[") return undefined;
  }
}

/** The inverse of `parseKeyPath`. Numbers are indexes. */
export function printKeyPath(keys: readonly (string | number)[]): string {
  return keys
    .map((key, at) => {
      if (typeof key === "number") return `[${key}]`;
      const quote = /^[^.[\]"']+$/.test(key) ? "" : key.includes('"') ? "'" : '"';
      return `${at > 0 ? "." : ""}${quote}${key}${quote}`;
    })
    .join("");
}
