/**
 * node-config reads `.json` files as JSON5. This rewrites such a file as JSON, line for line, so that the ordinary JSON
 * reader can keep integers exact and report mistakes on the right line. Text that is not JSON5 either is left for that
 * reader to refuse.
 */
const GAP = String.raw`\s|//[^\n\r]*(?![^\n\r])|/\*(?:[^*]|\*(?!/))*\*/`;
const TOKEN = new RegExp(
  [
    String.raw`(?<comment>//[^\n\r]*|/\*[^]*?\*/)`,
    String.raw`(?<open>/\*[^]*)`,
    String.raw`(?<text>"[^"\\\n\r]*(?:\\(?:\r\n|[^])[^"\\\n\r]*)*"|'[^'\\\n\r]*(?:\\(?:\r\n|[^])[^'\\\n\r]*)*')`,
    String.raw`["'][^]*`,
    String.raw`(?<word>[\p{ID_Start}$_][\p{ID_Continue}$]*)`,
    String.raw`(?<number>[+-]?(?:0[xX][\da-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?))`,
    String.raw`(?<empty>[[{](?:${GAP})*,[^]*)`,
    ",",
  ].join("|"),
  "gu",
);
const NEXT = new RegExp(`(?:${GAP})*([^]?)`, "y");
const ESCAPES: Readonly<Record<string, string>> = { v: "\\u000b", "0": "\\u0000", "\t": "\\t" };

export function asJson(text: string): string {
  if (isJson(text)) return text;
  let json = "";
  let at = 0;
  const next = (): string => {
    NEXT.lastIndex = at;
    return NEXT.exec(text)?.[1] ?? "";
  };
  for (const { 0: token, index, groups = {} } of text.matchAll(TOKEN)) {
    json += text.slice(at, index);
    at = index + token.length;
    if (groups["comment"]) json += token.replace(/[^\n\r]/g, " ");
    else if (groups["text"]) json += quoted(token);
    else if (groups["word"]) json += next() === ":" ? `"${token}"` : token;
    else if (groups["number"]) json += number(token);
    else json += token === "," && /[\]}]/.test(next()) ? " " : token;
  }
  return json + text.slice(at);
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function quoted(token: string): string {
  let lineEnds = "";
  const body = token.slice(1, -1).replace(/\\(x[\da-fA-F]{2}|0\d|\r\n|[^])|["\t]/g, (whole, escaped?: string) => {
    if (escaped === undefined) return whole === '"' ? '\\"' : "\\t";
    if (/^[\n\r]/.test(escaped)) lineEnds += escaped;
    if (/^[\n\r\u2028\u2029]/.test(escaped)) return "";
    if (escaped.length === 3) return `\\u00${escaped.slice(1)}`;
    return ESCAPES[escaped] ?? (/["\\bfnrtux\d]/.test(escaped) ? whole : escaped);
  });
  return `"${body}"${lineEnds}`;
}

function number(token: string): string {
  const digits = token.replace(/^[+-]/, "");
  const plain = /^0x/i.test(digits) ? BigInt(digits).toString() : digits.replace(/^\./, "0.").replace(/\.(?!\d)/, "");
  return token.startsWith("-") ? `-${plain}` : plain;
}
