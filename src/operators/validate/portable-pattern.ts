/** A pattern as JSON Schema wants it: JavaScript's syntax in Unicode mode, with no flags. */
import { withoutSlashes } from "../pattern.js";

const ESCAPE = String.raw`\\(?:[pPxu]\{[^}]*\}|[pP]\w|x[\da-fA-F]{2}|u[\da-fA-F]{4}|k<\w+>|.)`;
const TOKEN = new RegExp(
  String.raw`\\Q.*?(?:\\E|$)|${ESCAPE}|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\(\?P?<\w+>|\{\d+,?\d*\}|.`,
  "gsu",
);
const MEMBER = new RegExp(
  String.raw`\[:\w+:\]|(\\[dswDSW]|\\[pP](?:\{[^}]*\}|\w))|(${ESCAPE}|.)(?:-(?!\\[dswDSWpP])(${ESCAPE}|.))?`,
  "gsu",
);
/** What RE2 lacks. Such a pattern runs on JavaScript's own engine, where `.` and `\s` mean a little more. */
const NATIVE = /^\\[1-9ku]/;
const RE2_SPACE = String.raw`\t\n\f\r `;
const POSIX: Readonly<Record<string, string>> = {
  "[:alpha:]": "A-Za-z",
  "[:alnum:]": "A-Za-z0-9",
  "[:digit:]": "0-9",
  "[:xdigit:]": "0-9A-Fa-f",
  "[:lower:]": "a-z",
  "[:upper:]": "A-Z",
  "[:word:]": String.raw`\w`,
  "[:blank:]": String.raw`\t `,
  "[:space:]": String.raw`\t-\r `,
  "[:punct:]": "!-/:-@\\[-`{-~",
};
/** No letter beyond this code point has a case. */
const LAST_CASED = 0x1e943;

/** Undefined for a pattern that cannot be written so, such as one that changes its flags midway. */
export function portablePattern(written: string): string | undefined {
  const [, flags = "", source = ""] = /^(?:\(\?([ims]+)\))?(.*)$/s.exec(withoutSlashes(written)) ?? [];
  const tokens = source.match(TOKEN) ?? [];
  const isNative = /\(\?<?[=!]/.test(source) || tokens.some((token) => NATIVE.test(token));
  const [ignoresCase, isMultiline] = [flags.includes("i"), flags.includes("m")];
  const lineEnd = isNative ? String.raw`\n\r\u2028\u2029` : String.raw`\n`;

  function member(whole: string, set?: string, from?: string, to?: string): string {
    if (set) return set === "\\s" && !isNative ? RE2_SPACE : escape(set);
    if (from === undefined) return POSIX[whole] ?? "\\[:";
    return [from, to]
      .flatMap((end) => (end === undefined ? [] : /^\\?[-\]^[]$/.test(end) ? `\\${end.at(-1)}` : escape(end)))
      .join("-");
  }
  function translated(token: string): string {
    if (token.startsWith("\\Q"))
      return Array.from(token.slice(2).replace(/\\E$/, ""), (each) =>
        translated(/[!-/:-@[-`{-~]/.test(each) ? `\\${each}` : each),
      ).join("");
    if (token.startsWith("(?")) return token.replace("?P", "?");
    if (token.startsWith("[") && token.length > 1) {
      const start = token.startsWith("[^") ? "[^" : "[";
      const members = token.slice(start.length, -1).replace(MEMBER, member);
      return `${start}${members}${ignoresCase ? otherCases(members) : ""}]`;
    }
    if (token === ".") return flags.includes("s") ? String.raw`[\s\S]` : `[^${lineEnd}]`;
    if (token === "^" && isMultiline) return `(?<![^${lineEnd}])`;
    if (token === "$" && isMultiline) return `(?![^${lineEnd}])`;
    if (token === "\\A" || token === "\\z") return token === "\\A" ? "^" : "$";
    if (/^\\s$/i.test(token) && !isNative) return token === "\\s" ? `[${RE2_SPACE}]` : `[^${RE2_SPACE}]`;
    if (/^[\]{}]$/.test(token)) return `\\${token}`;
    const own = escape(token);
    const others = ignoresCase && /^(\p{L}|\\[pxu].+)$/u.test(own) ? otherCases(own) : "";
    return others ? `[${own}${others}]` : own;
  }
  try {
    // Newer versions of Node take flags inside a pattern, and other readers of the schema may not.
    if (/\(\?[-imsU]+[:)]/.test(source)) return undefined;
    const pattern = tokens.map(translated).join("");
    return RegExp(pattern, "u") && pattern;
  } catch {
    return undefined;
  }
}

/** Unicode mode allows a backslash only before the marks that have a meaning. */
function escape(token: string): string {
  if (/^\\[pP]\w$/.test(token)) return `${token.slice(0, 2)}{${token.slice(2)}}`;
  if (/^\\[pP]\{[A-Z][a-z]{2,}\}$/.test(token) && !token.includes("Any")) return token.replace("{", "{Script=");
  if (token.startsWith("\\x{")) return token.replace("x", "u");
  return /^\\[ !"#%&',\-:;<=>@_`~]$/.test(token) ? token.slice(1) : token;
}

let cased: string[] | undefined;

/** The letters that a class admits only when case is ignored, as ranges. */
function otherCases(members: string): string {
  cased ??= Array.from({ length: LAST_CASED + 1 }, (_, code) => String.fromCodePoint(code)).filter(
    (letter) => letter.toLowerCase() !== letter.toUpperCase(),
  );
  const [exact, loose] = [new RegExp(`[${members}]`, "u"), new RegExp(`[${members}]`, "iu")];
  const codes = cased.flatMap((letter) =>
    loose.test(letter) && !exact.test(letter) ? (letter.codePointAt(0) ?? []) : [],
  );
  const spelt = (code: number): string =>
    code < 128 || code > 0xffff ? String.fromCodePoint(code) : `\\u${code.toString(16).padStart(4, "0")}`;
  return codes
    .map((code, at) => (codes[at - 1] !== code - 1 ? spelt(code) : codes[at + 1] === code + 1 ? "" : `-${spelt(code)}`))
    .join("");
}
