/** From SQL with interpolations and `?` to one statement for a dialect, in which every value is bound. */
import type { DatabaseStatement, SqlDialect, ValueUsage } from "../../evaluate/host/adapters/database.js";
import type { Call, Piece } from "../../evaluate/host/operator.js";
import type { Value } from "../../evaluate/values/value.js";
import { comparisonsIn } from "./comparisons.js";
import { SqlFragment } from "./fragment.js";
import { outline, type SqlOutline } from "./outline.js";
import { HOLE, isCode, scan, sqlKeyword, type SqlToken } from "./scanner.js";
import { type Hole, SqlWriter } from "./writer.js";

export interface PreparedStatement extends SqlOutline {
  readonly sql: string;
  readonly params: DatabaseStatement["params"];
  readonly usage: ValueUsage | undefined;
  /** A likely reason, should the database refuse it. */
  readonly hint: string | undefined;
}

const CONTROLS_TRANSACTION = /^(BEGIN|START|COMMIT|END|ROLLBACK|ABORT|SAVEPOINT|RELEASE)$/;

/** @param pieces and `args` hold no secrets */
export function prepareStatement(
  call: Call,
  dialect: SqlDialect,
  pieces: readonly Piece[],
  args: readonly Value[],
): PreparedStatement {
  const holes: Hole[] = [];
  let text = "";
  for (const piece of pieces) {
    const written = typeof piece === "string" ? piece : rawText(piece.value);
    if (written?.includes(HOLE)) throw call.fail("argument", "SQL cannot hold a NUL character", { at: "sql" });
    if (written === undefined) holes.push(piece as Hole);
    text += written ?? HOLE;
  }
  const tokens = oneStatement(call, scan(text, dialect));
  const writer = new SqlWriter(call, dialect, tokens.filter(isCode), holes, args);
  const sql = writer.writeAll(tokens);
  // The second scan sees identifiers, lists and bound strings as the database will.
  const sent = sql === text ? tokens : scan(sql, dialect);
  const summary = outline(sent);
  if (CONTROLS_TRANSACTION.test(summary.verb)) {
    throw call.fail("database", "A query cannot begin or end a transaction, because connections are shared", {
      hint: "Write `@db.transaction(() => { … })`.",
    });
  }
  const { params, arrays, hint } = writer;
  const usage = dialect === "sqlite" || params.length === 0 ? undefined : { ...comparisonsIn(sent), arrays };
  return { ...summary, sql, params, usage, hint };
}

function rawText(value: Value): string | undefined {
  return value instanceof SqlFragment && value.kind === "raw" ? value.text : undefined;
}

/** The tokens before the `;` that ends the statement. */
function oneStatement(call: Call, tokens: SqlToken[]): SqlToken[] {
  const last = tokens.at(-1);
  if (last?.unclosed) {
    throw call.fail("database", `A ${last.kind === "name" ? "quoted name" : last.kind} in the SQL is not closed`, {
      at: "sql",
    });
  }
  const code = tokens.filter(isCode);
  const opening = code.slice(0, 3).map(sqlKeyword).join(" ");
  const hasBody =
    /^CREATE (TEMP |TEMPORARY )?TRIGGER/.test(opening) && code.some((token) => sqlKeyword(token) === "BEGIN");
  const end = code.findIndex(
    (token, at) =>
      token.text === ";" && (!hasBody || (sqlKeyword(code[at - 1]) === "END" && code[at - 2]?.text === ";")),
  );
  if (code.length === 0 || end === 0) throw call.fail("argument", "The SQL is empty", { at: "sql" });
  const terminator = code[end];
  if (!terminator) return tokens;
  if (code.slice(end).every((token) => token.text === ";")) return tokens.slice(0, tokens.indexOf(terminator));
  throw call.fail("database", "A query runs one statement, and this SQL has several", {
    at: "sql",
    hint: 'Give each statement its own `@query`, or put them in a script for `#database { setup: "…" }`.',
  });
}
