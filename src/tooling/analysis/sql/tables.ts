/**
 * Finds the tables that a setup script creates, and the unknown names in a statement. It reads tokens, and runs no SQL.
 */
import { isCode, sqlKeyword, scan, type SqlToken } from "../../../operators/query/scanner.js";

/**
 * The columns of each table, by lower-case name. They are undefined where the SQL does not list them, as for a view.
 */
export type Tables = Map<string, ReadonlySet<string> | undefined>;

export interface UnknownSqlName {
  readonly kind: "table" | "column";
  readonly name: string;
  readonly known: readonly string[];
}

const BEFORE_COLUMN = /^(SELECT|DISTINCT|WHERE|AND|OR|ON|SET|BY|RETURNING|[,(.])$/;
const AFTER_COLUMN = /^(|FROM|IN|IS|LIKE|ASC|DESC|LIMIT|ORDER|[,);]|[<>=!]+)$/;
const NO_COLUMN = /^(NULL|TRUE|FALSE|NOT|DEFAULT|ALL|DISTINCT|IGNORE|ABORT|CURRENT_\w+|_?ROWID_?|OID)$/;
const CONSTRAINT = /^(CONSTRAINT|PRIMARY|FOREIGN|UNIQUE|CHECK)$/;

export function sqlTokensOf(sql: string): SqlToken[] {
  return scan(sql, "sqlite").filter(isCode);
}

function nameOf(token: SqlToken | undefined): string | undefined {
  return (token?.kind === "word" ? token.text : token?.kind === "name" ? token.content : undefined)?.toLowerCase();
}

/** Adds what the statements create. A table that they alter may have any column. */
export function addTables(tables: Tables, tokens: readonly SqlToken[]): void {
  const wordAt = (at: number): string => sqlKeyword(tokens[at]);
  for (let at = 1; at < tokens.length; at++) {
    const isRenamed = wordAt(at) === "TO" && wordAt(at - 1) === "RENAME";
    if (!isRenamed && !(/^(TABLE|VIEW)$/.test(wordAt(at)) && wordAt(at - 1) !== "DROP")) continue;
    let next = at + (wordAt(at + 1) === "IF" ? 4 : 1);
    if (wordAt(next + 1) === ".") next += 2;
    const name = nameOf(tokens[next]) ?? tokens[next]?.content?.toLowerCase();
    if (name === undefined) continue;
    const isListed = wordAt(at) === "TABLE" && wordAt(next + 1) === "(" && !tables.has(name);
    tables.set(name, isListed ? columnsAt(tokens, next + 1) : undefined);
  }
}

function columnsAt(tokens: readonly SqlToken[], open: number): Set<string> {
  const columns = new Set<string>();
  for (let at = open + 1, depth = 1; at < tokens.length && depth > 0; at++) {
    const word = sqlKeyword(tokens[at]);
    const name = nameOf(tokens[at]) ?? tokens[at]?.content?.toLowerCase();
    const isFirst = depth === 1 && (at === open + 1 || sqlKeyword(tokens[at - 1]) === ",");
    if (isFirst && name !== undefined && !CONSTRAINT.test(word)) columns.add(name);
    depth += word === "(" ? 1 : word === ")" ? -1 : 0;
  }
  return columns;
}

/** The first table or column of a statement that is surely not among `tables`. */
export function unknownNameIn(tokens: readonly SqlToken[], tables: Tables): UnknownSqlName | undefined {
  const words = tokens.map(sqlKeyword);
  const isPlain = /^(SELECT|INSERT|UPDATE|DELETE|REPLACE)$/.test(words[0] ?? "") && !words.includes("WITH");
  if (!isPlain) return undefined;
  const columns = new Set<string>();
  let areListed = true;
  for (const [at, token] of tokens.entries()) {
    const [before = "", after = ""] = [words[at - 1], words[at + 1]];
    const name = nameOf(token) ?? "";
    if (tables.has(name)) {
      areListed &&= tables.get(name) !== undefined;
      for (const column of tables.get(name) ?? []) columns.add(column);
    }
    const isSource = /^(FROM|JOIN)$/.test(before) && words[at - 2] !== "DISTINCT" && words[at - 3] !== "(";
    const isTarget = before === "INTO" || (before === "UPDATE" && at === 1 && words[at] !== "OR");
    if (tables.has(name) || !(isSource || isTarget)) continue;
    if (!name || after === "." || (isSource && after === "(") || /^(sqlite|pragma)_/.test(name)) areListed = false;
    else return { kind: "table", name: token.content ?? token.text, known: [...tables.keys()] };
  }
  if (!areListed || columns.size === 0 || words.some((word) => /^JSON_(EACH|TREE)$/.test(word))) return undefined;
  // A word that also appears where it need not be a column, as after `AS`, is taken for an alias or a keyword.
  const mustBeColumn = (at: number): boolean =>
    BEFORE_COLUMN.test(words[at - 1] ?? "") &&
    AFTER_COLUMN.test(words[at + 1] ?? "") &&
    (words[at + 1] !== "" || at === tokens.length - 1);
  const others = new Set(
    tokens.flatMap((token, at) => (mustBeColumn(at) ? [] : (nameOf(token) ?? token.content?.toLowerCase() ?? []))),
  );
  const unknownName = tokens.find(({ kind, text }, at) => {
    const name = text.toLowerCase();
    return (
      kind === "word" &&
      !NO_COLUMN.test(words[at] ?? "") &&
      !columns.has(name) &&
      !tables.has(name) &&
      !others.has(name)
    );
  });
  return unknownName && { kind: "column", name: unknownName.text, known: [...columns] };
}
