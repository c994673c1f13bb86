/** The table that records a database's migrations, and the lock that lets one process at a time change it. */
import { setTimeout as pause } from "node:timers/promises";
import type { DatabaseAdapter, DatabaseTransaction, SqlDialect } from "../../evaluate/host/adapters/database.js";
import { DIALECTS } from "../../operators/query/scanner.js";
import { messageOf } from "../../source/fault.js";
import { byNumber, type Migration } from "./files.js";

export const TABLE = "tusk_migrations";
/** The version of the table's format, which each row holds. */
export const FORMAT = 1;
const POLL_MS = 200;
const NEVER = new AbortController().signal;

export type SqlChannel = Pick<DatabaseAdapter, "query">;

export interface JournalEntry {
  readonly version: string;
  readonly name: string;
  readonly checksum: string;
  /** Null for a migration that has begun, and has not ended. */
  readonly appliedAt: string | null;
  readonly format: number;
}

const SQL: Record<SqlDialect, { schema: string; exists: string; lock?: string }> = {
  postgres: {
    schema: "SELECT current_schema()",
    exists: `SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = '${TABLE}'`,
    // This lock ends with the transaction, so it also works behind a connection pooler. The number is "tusk" in ASCII.
    lock: "SELECT pg_try_advisory_xact_lock(1953854315, hashtext(coalesce(current_schema(), '')))",
  },
  mysql: {
    schema: "SELECT DATABASE()",
    exists: `SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = '${TABLE}'`,
    // This lock belongs to the session, so it outlasts the commit that MySQL makes at each schema change.
    lock: `SELECT GET_LOCK(CONCAT('${TABLE}:', SHA1(COALESCE(DATABASE(), ''))), 0)`,
  },
  // SQLite needs no lock statement, since its transaction already excludes other writers.
  sqlite: { schema: "SELECT 'main'", exists: `SELECT 1 FROM sqlite_schema WHERE name = '${TABLE}'` },
};

export async function runSql(
  channel: SqlChannel,
  sql: string,
  ...params: string[]
): Promise<readonly (readonly unknown[])[]> {
  return (await channel.query({ sql, params, readOnly: false, maxRows: Infinity, signal: NEVER })).rows;
}

export class Journal {
  private constructor(
    readonly database: DatabaseAdapter,
    /** The table's name with its schema, since a migration may change the search path. */
    private readonly table: string,
  ) {}

  static async of(database: DatabaseAdapter): Promise<Journal> {
    const [[schema] = []] = await runSql(database, SQL[database.dialect].schema);
    const quote = DIALECTS[database.dialect].nameQuote;
    const prefix = typeof schema === "string" ? `${quote}${schema.replaceAll(quote, quote + quote)}${quote}.` : "";
    return new Journal(database, prefix + TABLE);
  }

  /**
   * Returns a transaction that holds the lock. It polls, because a statement that waited for the lock would block the
   * holder's CREATE INDEX CONCURRENTLY for ever.
   */
  async lock(onWait: () => void): Promise<DatabaseTransaction> {
    for (; ; await pause(POLL_MS)) {
      const transaction = await this.tryLock();
      if (transaction) return transaction;
      onWait();
    }
  }

  private async tryLock(): Promise<DatabaseTransaction | undefined> {
    const { database } = this;
    if (!database.begin) throw new Error("the host's database adapter has no `begin`");
    const transaction = await database.begin(NEVER).catch((thrown: unknown) => {
      if (database.dialect !== "sqlite" || !messageOf(thrown).includes("database is locked")) throw thrown;
    });
    if (!transaction) return undefined;
    const { lock } = SQL[database.dialect];
    let isHeld = false;
    try {
      // At a stricter level, the transaction would see the table as it was before the lock was taken.
      if (database.dialect === "postgres") await runSql(transaction, "SET TRANSACTION ISOLATION LEVEL READ COMMITTED");
      isHeld = lock === undefined || Number((await runSql(transaction, lock))[0]?.[0]) === 1;
    } finally {
      if (!isHeld) await transaction.rollback();
    }
    return isHeld ? transaction : undefined;
  }

  /** Undefined if there is no table yet. */
  async read(channel: SqlChannel): Promise<JournalEntry[] | undefined> {
    if ((await runSql(channel, SQL[this.database.dialect].exists)).length === 0) return undefined;
    const rows = await runSql(channel, `SELECT version, name, checksum, applied_at, format FROM ${this.table}`);
    const entries = rows.map(([version, name, checksum, appliedAt, format]) => {
      return { version, name, checksum, appliedAt, format: Number(format) } as JournalEntry;
    });
    return entries.toSorted(byNumber);
  }

  async create(channel: SqlChannel): Promise<void> {
    const columns = [
      "version VARCHAR(30) NOT NULL PRIMARY KEY",
      "name TEXT NOT NULL",
      "checksum VARCHAR(64) NOT NULL",
      "applied_at VARCHAR(24)",
      "format INTEGER NOT NULL",
    ];
    const options = this.database.dialect === "mysql" ? " ENGINE = InnoDB CHARACTER SET utf8mb4" : "";
    await runSql(channel, `CREATE TABLE ${this.table} (${columns.join(", ")})${options}`);
  }

  async begun(channel: SqlChannel, { version, name, checksum }: Migration): Promise<void> {
    const sql = `INSERT INTO ${this.table} (version, name, checksum, format) VALUES (?, ?, ?, ${FORMAT})`;
    await runSql(channel, this.placed(sql), version, name, checksum);
  }

  async ended(channel: SqlChannel, version: string): Promise<void> {
    const sql = `UPDATE ${this.table} SET applied_at = ? WHERE version = ?`;
    await runSql(channel, this.placed(sql), new Date().toISOString(), version);
  }

  async forget(channel: SqlChannel, version: string): Promise<void> {
    await runSql(channel, this.placed(`DELETE FROM ${this.table} WHERE version = ? AND applied_at IS NULL`), version);
  }

  private placed(sql: string): string {
    if (this.database.dialect !== "postgres") return sql;
    let count = 0;
    return sql.replace(/"[^"]*"|\?/g, (found) => (found === "?" ? `$${++count}` : found));
  }
}
