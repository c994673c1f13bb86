/** Splits SQL into tokens, as far as is needed to tell code from strings, comments and quoted names. */
import type { SqlDialect } from "../../evaluate/host/adapters/database.js";

/** Stands in the text for an interpolated value. No database takes this character in SQL. */
export const HOLE = "\0";

type SqlTokenKind =
  | "space"
  | "comment"
  | "string"
  | "name"
  | "word"
  | "number"
  | "placeholder"
  /** A placeholder that only this database has, such as `:id` or `$1`. */
  | "native-placeholder"
  | "hole"
  | "symbol";

export interface SqlToken {
  readonly kind: SqlTokenKind;
  readonly text: string;
  /** For a string or quoted name: what stands between the quotes, as written. */
  readonly content?: string;
  /** A string, quoted name or comment that reaches the end of the text. */
  readonly unclosed?: boolean;
  /** A string in which a backslash escapes. */
  readonly backslashes?: boolean;
}

interface Syntax {
  readonly nameQuote: string;
  /** Opening quotes, and what they open. */
  readonly quotes: Readonly<Record<string, "string" | "name">>;
  readonly lineComment: RegExp;
  readonly nativePlaceholder: RegExp;
}

export const DIALECTS: Readonly<Record<SqlDialect, Syntax>> = {
  sqlite: {
    nameQuote: '"',
    quotes: { "'": "string", '"': "name", "`": "name", "[": "name" },
    lineComment: /--[^\n]*/y,
    nativePlaceholder: /\?\d+|[:@$#][\w$\u0080-\uffff]+/y,
  },
  postgres: {
    nameQuote: '"',
    quotes: { "'": "string", '"': "name" },
    lineComment: /--[^\r\n]*/y,
    nativePlaceholder: /[$?]\d+/y,
  },
  mysql: {
    nameQuote: "`",
    quotes: { "'": "string", '"': "string", "`": "name" },
    lineComment: /(?:#|--(?=[ \t\r\n\f\v]|$))[^\n]*/y,
    nativePlaceholder: /\?\d+/y,
  },
};

const DOLLAR_QUOTE = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const PLAIN: readonly (readonly [SqlTokenKind, RegExp])[] = [
  ["space", /[ \t\r\n\f\v]+/y],
  ["number", /(?:\d|\.\d)[\w.]*/y],
  ["word", /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y],
  ["placeholder", /\?/y],
  ["symbol", /[<>=!]+|::|\|\|/y],
];

/** The texts of the tokens join to give `sql`. */
export function scan(sql: string, dialect: SqlDialect): SqlToken[] {
  const tokens: SqlToken[] = [];
  for (let at = 0; at < sql.length;) {
    const token = tokenAt(sql, at, dialect);
    tokens.push(token);
    at += token.text.length;
  }
  return tokens;
}

export function isCode(token: SqlToken): boolean {
  return token.kind !== "space" && token.kind !== "comment";
}

/** A word in capitals, or a symbol; empty for anything else. */
export function sqlKeyword(token: SqlToken | undefined): string {
  return token?.kind === "word" || token?.kind === "symbol" ? token.text.toUpperCase() : "";
}

/** A name such as `users` or `main.users`, quoted so that it can only be a name. */
export function quoteName(name: string, dialect: SqlDialect): string {
  const quote = DIALECTS[dialect].nameQuote;
  return name
    .split(".")
    .map((part) => quote + part.replaceAll(quote, quote + quote) + quote)
    .join(".");
}

const MYSQL_ESCAPES: Readonly<Record<string, string>> = {
  0: "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  "%": "\\%",
  _: "\\_",
};

/** The text that a stretch of a string's content means. Undefined for escapes that only the database can read. */
export function unescape(stretch: string, string: SqlToken, dialect: SqlDialect): string | undefined {
  const quote = string.text.at(-1) ?? "";
  if (quote === "$") return stretch;
  if (!string.backslashes || !stretch.includes("\\")) return stretch.replaceAll(quote + quote, quote);
  if (dialect !== "mysql") return undefined;
  return stretch.replace(new RegExp(`\\\\([^])|${quote}${quote}`, "g"), (_, escaped: string | undefined) =>
    escaped === undefined ? quote : (MYSQL_ESCAPES[escaped] ?? escaped),
  );
}

function tokenAt(sql: string, at: number, dialect: SqlDialect): SqlToken {
  const { quotes, lineComment, nativePlaceholder } = DIALECTS[dialect];
  const first = sql.charAt(at);
  if (first === HOLE) return { kind: "hole", text: first };
  const opens = quotes[first];
  if (opens) return quoted(sql, at, at, opens, dialect === "mysql" && opens === "string");
  if (sql.startsWith("/*", at)) return blockComment(sql, at, dialect === "postgres");
  if (dialect === "postgres") {
    if ((first === "E" || first === "e") && sql[at + 1] === "'") return quoted(sql, at, at + 1, "string", true);
    const tag = match(DOLLAR_QUOTE, sql, at);
    if (tag) return dollarQuoted(sql, at, tag);
  }
  for (const [kind, pattern] of [
    ["comment", lineComment],
    ["native-placeholder", nativePlaceholder],
    ...PLAIN,
  ] as const) {
    const text = match(pattern, sql, at);
    if (text) return { kind, text };
  }
  return { kind: "symbol", text: first };
}

function match(pattern: RegExp, sql: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(sql)?.[0];
}

function quoted(sql: string, start: number, open: number, kind: SqlTokenKind, backslashes: boolean): SqlToken {
  const close = sql[open] === "[" ? "]" : sql[open];
  for (let at = open + 1; at < sql.length; at++) {
    if (backslashes && sql[at] === "\\") at++;
    else if (sql[at] !== close) continue;
    else if (close !== "]" && sql[at + 1] === close) at++;
    else return { kind, text: sql.slice(start, at + 1), content: sql.slice(open + 1, at), backslashes };
  }
  return { kind, text: sql.slice(start), unclosed: true };
}

function dollarQuoted(sql: string, start: number, tag: string): SqlToken {
  const end = sql.indexOf(tag, start + tag.length);
  if (end < 0) return { kind: "string", text: sql.slice(start), unclosed: true };
  return { kind: "string", text: sql.slice(start, end + tag.length), content: sql.slice(start + tag.length, end) };
}

function blockComment(sql: string, start: number, nests: boolean): SqlToken {
  let depth = 1;
  for (let at = start + 2; at < sql.length; at++) {
    if (nests && sql.startsWith("/*", at)) depth++;
    else if (sql.startsWith("*/", at)) depth--;
    else continue;
    at++;
    if (depth === 0) return { kind: "comment", text: sql.slice(start, at + 1) };
  }
  return { kind: "comment", text: sql.slice(start), unclosed: true };
}
