/** The disk store's SQLite file: its layout, and how it is opened and shared. */
import fs from "node:fs";
import path from "node:path";
import type { DatabaseSyncInstance, StatementSyncInstance } from "@photostructure/sqlite";
import { rethrowMissingPart } from "../../source/dependency.js";
import { messageOf } from "../../source/fault.js";
import { sqlite } from "../database/sqlite-driver.js";

const FORMAT = 1;
/** "Tusk" */
const APPLICATION_ID = 0x5475736b;
/** SQLite's own waiting blocks the process, so a locked file is tried again from a timer, this many times. */
const MOST_ATTEMPTS = 400;

/** Keys, tags and data are JSON strings, which any text survives. */
const LAYOUT = `
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${FORMAT};
  CREATE TABLE entries (
    id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, expires REAL, size INTEGER NOT NULL, data TEXT NOT NULL
  );
  CREATE INDEX entries_by_expiry ON entries (expires) WHERE expires IS NOT NULL;
  CREATE TABLE tags (entry INTEGER NOT NULL, tag TEXT NOT NULL, PRIMARY KEY (entry, tag)) WITHOUT ROWID;
  CREATE INDEX tags_by_name ON tags (tag);
  CREATE TABLE usage (entries INTEGER NOT NULL, bytes INTEGER NOT NULL, evictions INTEGER NOT NULL);
  INSERT INTO usage VALUES (0, 0, 0);
  CREATE TABLE counts (name TEXT PRIMARY KEY, total REAL NOT NULL);
  CREATE TABLE changes (id INTEGER PRIMARY KEY, invalidation INTEGER NOT NULL, selector TEXT NOT NULL);
  CREATE TRIGGER added AFTER INSERT ON entries BEGIN
    UPDATE usage SET entries = entries + 1, bytes = bytes + new.size;
  END;
  CREATE TRIGGER removed AFTER DELETE ON entries BEGIN
    UPDATE usage SET entries = entries - 1, bytes = bytes - old.size;
    DELETE FROM tags WHERE entry = old.id;
  END;
`;

type DiskValue = string | number | null;

/**
 * It keeps one handle, through errors too: the driver lets go of a closed file only when its statements are collected
 * as garbage, so opening it over and over could use up the process's descriptors.
 */
export class DiskFile {
  private readonly file: string;
  private readonly statements = new Map<string, StatementSyncInstance>();
  private database: DatabaseSyncInstance | undefined;
  private isChecked = false;
  private inode: number | undefined;

  constructor(
    folder: string,
    private readonly onMayHaveChanged: () => void,
  ) {
    this.file = path.join(folder, `cache-v${FORMAT}.sqlite`);
  }

  /** Runs `work` in one transaction, and again while another process holds the file. */
  async transact<T>(mode: "read" | "write", work: () => T): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return this.transactNow(mode, work);
      } catch (thrown) {
        rethrowMissingPart(thrown);
        const isBusy = /database is locked|locking protocol/.test(messageOf(thrown));
        if (!isBusy) this.checkAgainLater();
        // oxlint-disable-next-line preserve-caught-error
        if (!isBusy || attempt === MOST_ATTEMPTS) throw new Error(`${this.file}: ${messageOf(thrown)}`);
      }
      await new Promise((resolve) => setTimeout(resolve, 1 + Math.random() * 8));
    }
  }

  transactNow<T>(mode: "read" | "write", work: () => T): T {
    // Someone may have emptied the folder, and other processes then use a new file.
    if (this.database && fs.statSync(this.file, { throwIfNoEntry: false })?.ino !== this.inode) this.close();
    const database = (this.database ??= this.open());
    if (!this.isChecked) this.check(database);
    return inTransaction(database, mode, work);
  }

  /** Only within a transaction. */
  // oxlint-disable-next-line typescript/no-unnecessary-type-parameters
  query<Row>(sql: string, ...parameters: DiskValue[]): Row[] {
    const statement = this.statements.get(sql) ?? (this.database as DatabaseSyncInstance).prepare(sql);
    this.statements.set(sql, statement);
    return statement.all(...parameters) as Row[];
  }

  private checkAgainLater(): void {
    this.isChecked = false;
    this.onMayHaveChanged();
  }

  private close(): void {
    this.checkAgainLater();
    this.statements.clear();
    this.database?.close();
    this.database = undefined;
  }

  private open(): DatabaseSyncInstance {
    fs.mkdirSync(path.dirname(this.file), { recursive: true, mode: 0o700 });
    try {
      fs.writeFileSync(this.file, "", { flag: "wx", mode: 0o600 });
    } catch (thrown) {
      if ((thrown as NodeJS.ErrnoException).code !== "EEXIST") throw thrown;
    }
    this.inode = fs.statSync(this.file).ino;
    return new (sqlite().DatabaseSync)(this.file, { timeout: 0 });
  }

  private check(database: DatabaseSyncInstance): void {
    const isNew = this.isBlank();
    database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 4194304");
    if (isNew) inTransaction(database, "write", () => this.isBlank() && database.exec(LAYOUT));
    this.isChecked = true;
  }

  /** False for a cache file of this format. Throws for anything else, before a byte of it is changed. */
  private isBlank(): boolean {
    const [{ id, format, objects } = {}] = this.query<Record<string, number>>(
      `SELECT application_id AS id, user_version AS format, (SELECT count(*) FROM sqlite_schema) AS objects
       FROM pragma_application_id, pragma_user_version`,
    );
    if (id === APPLICATION_ID && format === FORMAT) return false;
    if (id === 0 && format === 0 && objects === 0) return true;
    throw new Error(`file is not a Tusk cache of format ${FORMAT}`);
  }
}

function inTransaction<T>(database: DatabaseSyncInstance, mode: "read" | "write", work: () => T): T {
  database.exec(mode === "write" ? "BEGIN IMMEDIATE" : "BEGIN");
  try {
    const result = work();
    database.exec("COMMIT");
    return result;
  } finally {
    if (database.isTransaction) database.exec("ROLLBACK");
  }
}
