/** Which of a statement's bound values a database refused, as far as its error tells. */
import type { BoundValue, BoundValues, SqlDialect } from "../../evaluate/host/adapters/database.js";
import type { Rejection } from "../../evaluate/host/operator.js";
import { isDict, isList, isNumeric, textOf, type Value } from "../../evaluate/values/value.js";
import { MOST_VALUES } from "./hints.js";
import { isCode, scan, sqlKeyword, type SqlToken } from "./scanner.js";
import { type DriverError, sqlstateOf, violationIn } from "./violations.js";

type ValueInColumn = {
  readonly value: BoundValue;
  readonly column: string | undefined;
  readonly after: string;
};

const COLUMN_IN_MESSAGE =
  /(?:[Cc]olumn (?:`[^`]*`\.)*['`]([^'`]*)['`](?: at row \d+| cannot be null)|(?:NOT NULL constraint failed:|^cannot store .* column) \S*\.(\S+))$/;
/** PostgreSQL names the column and the value of a foreign key that finds no row. MySQL names only the column. */
const ABSENT_KEY = /^Key \("?([^,"]+)"?\)=\((.*)\) is not present in table /s;
const ABSENT_IN_MYSQL = / FOREIGN KEY \(`([^`]+)`\) REFERENCES /;
/** A list gives a statement one value for each item, or one for each column of each row. Few tables are wider than this. */
const WIDE_ROW = 64;
const LARGEST: Readonly<Record<string, number>> = { smallint: 2 ** 15, integer: 2 ** 31, bigint: 2 ** 63 };

export const HOLDS_NUL: Rejection = {
  rejects: (value) => typeof value === "string" && value.includes("\0"),
  requirement: "must not hold a NUL character",
};

export function rejectionIn(
  thrown: unknown,
  sql: string,
  params: BoundValues,
  dialect: SqlDialect,
): Rejection | undefined {
  const error = (thrown ?? {}) as DriverError;
  if (params.length > MOST_VALUES[dialect]) {
    const rejects = (value: Value): boolean => isList(value) && value.length * WIDE_ROW > MOST_VALUES[dialect];
    return { rejects, requirement: "has too many items" };
  }
  // PostgreSQL refuses NUL inside JSON and arrays too.
  if (error.code === "22P05" || error.code === "22021") return HOLDS_NUL;
  const column = (
    error.column ??
    COLUMN_IN_MESSAGE.exec(error.message ?? "")
      ?.slice(1)
      .find(Boolean)
  )?.toLowerCase();
  const refused = refusedAmong(boundIn(sql, params, dialect), error, column);
  if (refused.length === 0) return undefined;
  const texts = refused.map(({ value }) => (value === null || value instanceof Uint8Array ? null : String(value)));
  const rejects = (value: Value): boolean => {
    if (!isList(value) && !isDict(value)) return texts.includes(value === null ? null : (textOf(value) ?? ""));
    return texts.some((text) => text !== null && /^[[{]/.test(text) && spells(text, value));
  };
  return { rejects, name: refused[0]?.column, requirement: requirementOf(error, new Set(texts).size === 1) };
}

function requirementOf(error: DriverError, isOneValue: boolean): string | undefined {
  if (violationIn(error).kind === "foreign_key") return isOneValue ? "refers to nothing that exists" : undefined;
  const sqlstate = sqlstateOf(error);
  if (sqlstate === "22003") return isOneValue ? "is out of range" : undefined;
  return sqlstate === "22001" ? "is too long" : undefined;
}

/**
 * The values that a foreign key found no row for. Gives none if the key has several columns, or if the statement was
 * removing the row referred to.
 */
function referringToNothing(
  bound: readonly ValueInColumn[],
  { detail = "", errno, message = "" }: DriverError,
): ValueInColumn[] {
  const [, column, text] = (errno === 1452 ? ABSENT_IN_MYSQL.exec(message) : ABSENT_KEY.exec(detail)) ?? [];
  if (column === undefined) return [];
  const inColumn = bound.filter((each) => each.column === column.toLowerCase() && each.value !== null);
  const spelled = inColumn.filter(({ value }) => String(value) === text);
  // The server may spell the value in another way, as it does a UUID in capitals.
  return spelled.length > 0 ? spelled : inColumn;
}

/** Whether a list or an object was bound as this JSON. */
function spells(json: string, value: Value): boolean {
  const plain = (_: string, item: unknown): unknown =>
    isDict(item) ? Object.fromEntries(item) : typeof item === "bigint" ? Number(item) : item;
  return JSON.stringify(value, plain) === json;
}

function refusedAmong(
  bound: readonly ValueInColumn[],
  error: DriverError,
  column: string | undefined,
): readonly ValueInColumn[] {
  const { message = "", where = "" } = error;
  const sqlstate = sqlstateOf(error) ?? "";
  const { kind, constraint = "" } = violationIn(error);
  const whose = (fits: (value: ValueInColumn["value"]) => boolean): ValueInColumn[] =>
    bound.filter(({ value }) => fits(value));
  const inColumn = bound.filter((each) => column !== undefined && each.column === column);
  const inLimit = bound.filter(({ after, value }) => /^(LIMIT|OFFSET)$/.test(after) && !/^\d+$/.test(String(value)));

  if (kind === "not_null") return inColumn.filter(({ value }) => value === null);
  if (kind === "foreign_key") return referringToNothing(bound, error);
  if (kind === "check") {
    const words = `_${constraint.toLowerCase().replace(/\W/g, "_")}_`;
    return bound.filter((each) => each.column !== undefined && words.includes(`_${each.column}_`));
  }
  if (/^2201[WX]$/.test(sqlstate) || message === "datatype mismatch" || error.errno === 1210) return inLimit;
  // SQLSTATE class 22 is for wrong data. MySQL puts two such errors in another class.
  const isAboutData = sqlstate.startsWith("22") || error.errno === 1265 || error.errno === 1366;
  if (!isAboutData && !message.startsWith("cannot store ")) return [];
  if (column !== undefined) return inColumn;
  const [, number] = /parameter \$(\d+)/.exec(where) ?? [];
  if (number !== undefined) return bound.slice(Number(number) - 1, Number(number));
  // An error with a position is about a literal in the SQL, and not about a bound value.
  if (error.position !== undefined) return [];
  if (sqlstate === "22001") {
    const most = Number(/\((\d+)\)/.exec(message)?.[1]);
    return bound.filter(({ value, column: own }) => own !== undefined && String(value).length > most);
  }
  if (sqlstate === "22003") {
    const largest = LARGEST[message.split(" ", 1)[0] ?? ""];
    const numbers = whose((value) => isNumeric(value) && Math.abs(Number(value)) >= (largest ?? 1));
    return largest === undefined ? numbers.filter((each) => each.column !== undefined) : numbers;
  }
  return whose(
    (value) => typeof value === "string" && [`"${value}"`, `'${value}'`].some((quoted) => message.includes(quoted)),
  );
}

/** Each value with its column, where it stands alone in `column = ?` or in a row of `INSERT … (columns) VALUES`. */
function boundIn(sql: string, params: BoundValues, dialect: SqlDialect): ValueInColumn[] {
  const code = scan(sql, dialect).filter(isCode);
  const nameOf = (token: SqlToken | undefined): string | undefined => (token?.content ?? token?.text)?.toLowerCase();
  const start = code.findIndex((token, at) => sqlKeyword(token) === "VALUES" && code[at - 1]?.text === ")");
  const opening = code.findLastIndex(({ text }, at) => at < start && text === "(");
  const columns = start < 0 ? [] : code.slice(opening + 1, start - 1).filter(({ text }) => text !== ",");
  const bound: ValueInColumn[] = [];
  let [depth, place, isInRows] = [0, 0, false];
  for (const [at, token] of code.entries()) {
    if (token.text === "(" && depth++ === 0) place = 0;
    else if (token.text === ")") depth--;
    else if (token.text === "," && depth === 1) place++;
    else if (token.kind === "word" && depth === 0) isInRows = at === start;
    if (!token.kind.endsWith("placeholder") || bound.length === params.length) continue;
    const isAssigned = code[at - 1]?.text === "=";
    const column = nameOf(isInRows ? columns[place] : isAssigned ? code[at - 2] : undefined);
    bound.push({ value: params[bound.length] ?? null, column, after: sqlKeyword(code[at - 1]) });
  }
  return bound;
}
