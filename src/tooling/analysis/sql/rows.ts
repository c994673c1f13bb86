/** The shape of a query's result, where its SQL is a literal that names every column. */
import { outline } from "../../../operators/query/outline.js";
import { sqlKeyword, type SqlToken } from "../../../operators/query/scanner.js";
import { ANY, NULL, union } from "../shapes/index.js";
import type { ValueShape } from "../types.js";
import { sqlTokensOf } from "./tables.js";

export function rowsShape(operator: string, sql: string): ValueShape | undefined {
  const tokens = /^query(\.rows?)?$/.test(operator) ? sqlTokensOf(sql) : [];
  const columns = columnsOf(tokens);
  if (!columns || (operator === "query" && columns.length === 1)) return undefined;
  const keys = new Map(columns.map((name) => [name, { shape: ANY, optional: false }]));
  const row: ValueShape = { kind: "object", keys, open: false };
  const isOne = operator === "query" ? outline(tokens).oneRow : operator === "query.row";
  return isOne ? union([row, NULL]) : { kind: "array", items: row };
}

/**
 * The names of the selected columns. Undefined if one is an unnamed expression or has capitals, since databases differ
 * on those.
 */
function columnsOf(tokens: readonly SqlToken[]): string[] | undefined {
  if (sqlKeyword(tokens[0]) !== "SELECT") return undefined;
  const columns: string[] = [];
  let start = sqlKeyword(tokens[1]) === "DISTINCT" ? 2 : 1;
  for (let at = start, depth = 0; at <= tokens.length; at++) {
    const word = sqlKeyword(tokens[at]);
    depth += word === "(" ? 1 : word === ")" ? -1 : 0;
    if (at < tokens.length && (depth > 0 || (word !== "," && word !== "FROM"))) continue;
    const [name, before, length] = [tokens[at - 1], sqlKeyword(tokens[at - 2]), at - start];
    const isNamed = length === 1 || before === "AS" || (length === 3 && before === ".");
    if (!isNamed || name?.kind !== "word" || /[A-Z]/.test(name.text)) return undefined;
    columns.push(name.text);
    if (word !== ",") return columns;
    start = at + 1;
  }
  return undefined;
}
