/**
 * The table of a SQL store. It has connections of its own, so it never joins a transaction of the user's or waits for
 * the user's pool. Each use is one statement that needs nothing of the session, so any pooler can carry it.
 */
import type { DatabasePlace } from "../../evaluate/host/adapters/cache.js";
import {
  type BoundValues,
  ConnectionError,
  type Database,
  DatabaseLimitError,
  type DatabaseResult,
  type DatabaseStatement,
  type SqlDialect,
} from "../../evaluate/host/adapters/database.js";
import { rethrowMissingPart } from "../../source/dependency.js";
import { messageOf } from "../../source/fault.js";
import { DEFAULT_LIMITS } from "../../source/limits.js";
import { databaseDrivers } from "../database/index.js";
import type { SqlSettings } from "./sql-settings.js";

/** A server stops a statement after this long. */
export const STATEMENT_SECONDS = 4;
/** The time limit on SQLite. It may wait half of this for another writer, and reads its clock only after that wait. */
const SQLITE_SECONDS = 10;
/** The time limit of a statement together with its wait for a connection. It limits the queue during an outage. */
const TURN_MS = 15_000;
const MOST_ATTEMPTS = 5;

/** The pieces of SQL that differ between the databases. */
export interface DialectSql {
  readonly table: string;
  /** The database's clock, in milliseconds since 1970. */
  readonly now: string;
  /** The SQL function that finds one text in another, case-sensitively. */
  readonly find: string;
  /** The end of an INSERT that replaces these columns of an existing row. */
  orUpdate(columns: readonly string[]): string;
  /** The end of an INSERT that leaves an existing row. MySQL's `IGNORE` would hide other errors too. */
  readonly orNothing: string;
}

const onConflict = (columns: readonly string[]): string =>
  `ON CONFLICT (id) DO UPDATE SET ${columns.map((name) => `${name} = excluded.${name}`).join(", ")}`;

const DIALECTS: Record<SqlDialect, Omit<DialectSql, "table"> & { quote: string; text: string }> = {
  sqlite: {
    quote: '"',
    text: "TEXT",
    now: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
    find: "instr",
    orNothing: "ON CONFLICT DO NOTHING",
    orUpdate: onConflict,
  },
  postgres: {
    quote: '"',
    text: "TEXT",
    now: "CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)",
    find: "strpos",
    orNothing: "ON CONFLICT DO NOTHING",
    orUpdate: onConflict,
  },
  mysql: {
    quote: "`",
    text: "LONGTEXT",
    now: "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01 00:00:00', UTC_TIMESTAMP(3)) DIV 1000)",
    find: "INSTR",
    orNothing: "",
    orUpdate: (columns) => `ON DUPLICATE KEY UPDATE ${columns.map((name) => `${name} = VALUES(${name})`).join(", ")}`,
  },
};

export class SqlTable {
  readonly sql: DialectSql;
  private database: Database | undefined;
  private creating: Promise<void> | undefined;
  private running = 0;

  constructor(
    private readonly settings: SqlSettings,
    private readonly setup: DatabasePlace["setup"],
  ) {
    this.sql = { ...DIALECTS[settings.dialect], table: this.quoted(settings.table) };
  }

  /**
   * The table is made only when it is found missing, so a user who may not create tables can use one that is there.
   * @param sql has `?` for each parameter, and nowhere else
   */
  async run(sql: string, params: BoundValues = []): Promise<DatabaseResult> {
    this.running++;
    try {
      return await this.attempt(sql, params);
    } catch (thrown) {
      throw explained(thrown);
    } finally {
      this.running--;
    }
  }

  /** How many rows the statement changed. An INSERT of a row that is there changes none. */
  async change(sql: string, params: BoundValues): Promise<number> {
    try {
      return Number((await this.run(sql, params)).changes ?? 0);
    } catch (thrown) {
      if (codeOf(thrown) === "ER_DUP_ENTRY") return 0;
      throw thrown;
    }
  }

  closeIdle(): void {
    if (this.running > 0) return;
    this.database?.close().catch(() => undefined);
    this.database = undefined;
  }

  private async attempt(sql: string, params: BoundValues): Promise<DatabaseResult> {
    let notCreated: unknown;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.inTurn((database, signal) => database.query(this.statement(sql, params, signal)));
      } catch (thrown) {
        const isMissing =
          /^(42P01|ER_NO_SUCH_TABLE)$/.test(codeOf(thrown)) || messageOf(thrown).startsWith("no such table");
        // The server has undone such a statement, so it is safe to send again.
        const wasUndone = /^(40P01|40001|ER_LOCK_DEADLOCK)$/.test(codeOf(thrown));
        if (isMissing && notCreated) {
          const reason = messageOf(explained(notCreated));
          const advice = "Let this user create it, or create it as docs/cache-stores.md shows";
          throw new Error(`the table \`${this.settings.table}\` is missing, and cannot be made: ${reason}. ${advice}`);
        }
        if (attempt === MOST_ATTEMPTS || !(isMissing || wasUndone)) throw thrown;
        // Of processes that start together, all but one may fail to create it. They then find it there.
        if (isMissing) notCreated = await this.created().catch((failure: unknown) => failure);
      }
    }
  }

  private created(): Promise<void> {
    return (this.creating ??= this.inTurn(async (database, signal) => {
      const transaction = await database.begin(signal);
      try {
        for (const sql of this.definition()) await transaction.query(this.statement(sql, [], signal));
      } catch (thrown) {
        await transaction.rollback();
        throw thrown;
      }
      await transaction.commit();
    }).finally(() => (this.creating = undefined)));
  }

  /** The id is a digest in hexadecimal, so no collation and no limit on the length of an index can confuse two keys. */
  private definition(): string[] {
    const { dialect, table } = this.settings;
    const { text } = DIALECTS[dialect];
    const start = `CREATE TABLE IF NOT EXISTS ${this.sql.table} (id VARCHAR(64) NOT NULL PRIMARY KEY,
      scope ${text} NOT NULL, name ${text} NOT NULL, tags ${text} NOT NULL, data ${text} NOT NULL,
      expires BIGINT NOT NULL, changed BIGINT NOT NULL, revision VARCHAR(36) NOT NULL`;
    if (dialect === "mysql") {
      return [`${start}, KEY (expires), KEY (changed)) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin`];
    }
    const indexOn = (column: string): string =>
      `CREATE INDEX IF NOT EXISTS ${this.quoted(`${table.split(".").at(-1)}_${column}`)} ON ${this.sql.table} (${column})`;
    return [`${start})`, indexOn("expires"), indexOn("changed")];
  }

  private async inTurn<T>(work: (database: Database, signal: AbortSignal) => Promise<T>): Promise<T> {
    const { url, folder, dialect } = this.settings;
    const limits = { ...DEFAULT_LIMITS, callTime: dialect === "sqlite" ? SQLITE_SECONDS : STATEMENT_SECONDS };
    this.database ??= databaseDrivers.locate(url, folder).open({ limits, setup: this.setup });
    const turn = new AbortController();
    const timer = setTimeout(() => turn.abort(new DatabaseLimitError("callTime")), TURN_MS).unref();
    try {
      return await work(this.database, turn.signal);
    } finally {
      clearTimeout(timer);
    }
  }

  private statement(text: string, params: BoundValues, signal: AbortSignal): DatabaseStatement {
    let count = 0;
    const sql = this.settings.dialect === "postgres" ? text.replaceAll("?", () => `$${++count}`) : text;
    return { sql, params, readOnly: false, maxRows: Infinity, signal };
  }

  private quoted(name: string): string {
    const { quote } = DIALECTS[this.settings.dialect];
    return quote + name.replace(".", `${quote}.${quote}`) + quote;
  }
}

function codeOf(thrown: unknown): string {
  return (thrown as NodeJS.ErrnoException | undefined)?.code ?? "";
}

/** A store's error is only its message, so that must hold the cause. */
function explained(thrown: unknown): unknown {
  rethrowMissingPart(thrown);
  if (thrown instanceof DatabaseLimitError) return new Error("the database did not answer in time");
  if (!(thrown instanceof ConnectionError)) return thrown;
  const { cause, hint } = thrown.details;
  const reason = cause === undefined ? "" : ` (${messageOf(cause) || codeOf(cause)})`;
  return new Error(`${thrown.message}${reason}${hint && thrown.setting !== "server" ? `. ${hint}` : ""}`);
}
