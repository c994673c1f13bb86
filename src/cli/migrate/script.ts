/** Splits a migration into statements, so that each runs alone and an error has its line. */
import type { SqlDialect } from "../../evaluate/host/adapters/database.js";
import { isCode, scan, sqlKeyword, type SqlToken } from "../../operators/query/scanner.js";
import { Fault } from "../../source/fault.js";
import type { Site, Source } from "../../source/source.js";

export interface MigrationStatement {
  readonly sql: string;
  readonly site: Site;
}

export interface MigrationScript {
  readonly statements: readonly MigrationStatement[];
  readonly inTransaction: boolean;
}

interface Placed extends SqlToken {
  readonly start: number;
}

/** Our own mark, and those of dbmate, goose and sql-migrate. */
const NO_TRANSACTION =
  /^--\s*(?:tusk-no-transaction|migrate:up\s+transaction:false|\+goose\s+no\s+transaction|\+migrate\s+up\s+notransaction)\s*$/im;
const HAS_BODY =
  /^CREATE(?: (?!TABLE\b|VIEW\b|INDEX\b)\S+)* (?:TRIGGER|PROCEDURE|FUNCTION|EVENT)\b|^BEGIN NOT ATOMIC\b/;
/** `END IF`, `END LOOP` and the like do not close a `BEGIN`. */
const INNER_BLOCKS = new Set(["IF", "LOOP", "WHILE", "REPEAT", "CASE", "FOR"]);
const OWN_TRANSACTION = /^(?:BEGIN(?! NOT ATOMIC)|START TRANSACTION|COMMIT|END)\b/;
const ROLLBACK = /^(?:ROLLBACK|ABORT)\b(?!.*\bTO\b)/;
/** MySQL runs what stands in such a comment. */
const RUNS_ON_MYSQL = /^\/\*M?!/;
const DELIMITER = /DELIMITER[ \t]+(\S+)[^\r\n]*/iy;

export function readScript(source: Source, dialect: SqlDialect): MigrationScript {
  const inTransaction = !NO_TRANSACTION.test(source.text);
  const statements: MigrationStatement[] = [];
  for (const tokens of split(source, dialect)) {
    const [first, last] = [tokens[0], tokens.at(-1)] as [Placed, Placed];
    const site = { source, span: { start: first.start, end: last.start + last.text.length } };
    const words = wordsOf(tokens);
    const refuse = (message: string, hint: string): Fault => Fault.at("database", message, site, { hint });
    if (first.text === "\\" || /^COPY\b.*\bFROM STDIN\b/.test(words)) {
      throw refuse("Only psql can run this", "Remove it. For data, write INSERT, as `pg_dump --inserts` does.");
    }
    // Inside a transaction, SQLite refuses VACUUM and ignores PRAGMA journal_mode.
    if (dialect === "sqlite" && (!inTransaction || /^(?:VACUUM|PRAGMA (?:\w+ )?JOURNAL_MODE)\b/.test(words))) {
      throw refuse("On SQLite, every migration runs in a transaction", "What cannot belongs in the `setup` script.");
    }
    if (ROLLBACK.test(words)) throw refuse("A migration cannot roll itself back", "Remove this statement.");
    // The file's own BEGIN and COMMIT are dropped. It already runs in a transaction, which must also include its
    // journal row.
    if (!OWN_TRANSACTION.test(words)) statements.push({ sql: source.slice(site.span), site });
    else if (!inTransaction) throw refuse("This migration is marked as having no transaction", "Split the file.");
  }
  return { statements, inTransaction };
}

function wordsOf(tokens: readonly SqlToken[]): string {
  return tokens
    .filter(({ kind }) => kind === "word")
    .map(sqlKeyword)
    .join(" ");
}

/** The tokens of each statement, without comments and without its delimiter. */
function split(source: Source, dialect: SqlDialect): Placed[][] {
  const { text } = source;
  const statements: Placed[][] = [];
  let current: Placed[] = [];
  let delimiter = ";";
  let skipTo = 0;
  let end = 0;
  const finish = (): void => {
    if (current.length > 0) statements.push(current);
    current = [];
  };
  for (const token of scan(text, dialect)) {
    const start = end;
    end += token.text.length;
    if (start < skipTo) continue;
    if (token.unclosed) {
      const site = { source, span: { start, end: start + 1 } };
      throw Fault.at("database", `This ${token.kind === "name" ? "quoted name" : token.kind} is never closed`, site);
    }
    if (!isCode(token) && !(dialect === "mysql" && RUNS_ON_MYSQL.test(token.text))) continue;
    DELIMITER.lastIndex = start;
    const chosen = dialect === "mysql" && current.length === 0 ? DELIMITER.exec(text)?.[1] : undefined;
    // `$$` may end a word, as in `END$$`.
    const isBare = token.kind === "word" || token.kind === "number" || token.kind === "symbol";
    const at = isBare ? text.slice(start, end + delimiter.length - 1).indexOf(delimiter) : -1;
    if (chosen) [delimiter, skipTo] = [chosen, DELIMITER.lastIndex];
    else if (at < 0 || (delimiter === ";" && isUnfinished(current))) current.push({ ...token, start });
    else {
      if (at > 0) current.push({ ...token, text: token.text.slice(0, at), start });
      skipTo = start + at + delimiter.length;
      finish();
    }
  }
  finish();
  return statements;
}

/** True inside parentheses, and in the body of a trigger or a routine, where `;` ends no statement. */
function isUnfinished(tokens: readonly SqlToken[]): boolean {
  const words = tokens.map(sqlKeyword);
  const count = (word: string): number => words.filter((each) => each === word).length;
  if (count("(") > count(")")) return true;
  const opening = words.indexOf("(");
  if (!HAS_BODY.test(wordsOf(tokens.slice(0, opening < 0 ? undefined : opening)))) return false;
  let depth = 0;
  words.forEach((word, at) => {
    const before = words[at - 1] ?? "";
    if (word === "BEGIN" && before !== ".") depth++;
    // The END of a CASE expression follows a value, and that of a block follows a statement.
    else if (word === "END" && [";", "BEGIN", "ATOMIC"].includes(before) && !INNER_BLOCKS.has(words[at + 1] ?? ""))
      depth--;
  });
  return depth > 0;
}
