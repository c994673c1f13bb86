/** The program of the SQLite process, which the build makes a file of its own. Its argument is the driver's path. */
import { existsSync } from "node:fs";
import { Worker } from "node:worker_threads";
import type { DatabaseSyncInstance } from "@photostructure/sqlite";
import { loadAddon, type SqliteAddon } from "./sqlite-addon.js";
import type { SqliteRows, OpenRequest, QueryRequest, SqliteReply, SqliteRequest } from "./sqlite-protocol.js";

let loaded: SqliteAddon | undefined;
const addon = (): SqliteAddon => (loaded ??= loadAddon(process.argv[2] ?? ""));

// Standard input closes when the parent ends, however it ends. A statement blocks this thread, so another watches.
// An idle process ends by itself before the delay is over, which closes the database properly.
const watchdog = `
    try { require("node:fs").readSync(0, Buffer.alloc(1)); } catch {}
    setTimeout(() => process.kill(process.pid, "SIGKILL"), 1000);`;
new Worker(watchdog, { eval: true, execArgv: [] }).on("error", () => process.kill(process.pid, "SIGKILL")).unref();
// A signal to the whole process group must leave the parent time to finish its work.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => undefined);

const INSPECTS = /^(table_(x?info|list)|index_(x?info|list)|foreign_key_(list|check)|(integrity|quick)_check)$/i;
const ACTS_WITHOUT_ARGUMENT = /^(optimize|wal_checkpoint|incremental_vacuum)$/i;
let database: DatabaseSyncInstance;
/** What the current statement may do, and what the authorizer saw it do. */
let rules: { readOnly: boolean; refusal?: string; inserts?: string; updates?: boolean } = { readOnly: false };

function open({ location, lockWaitMs }: OpenRequest): void {
  const { DatabaseSync, constants } = addon();
  database = new DatabaseSync(location, { timeout: lockWaitMs, readBigInts: true, returnArrays: true });
  // `query_only` stops writes to this database. The authorizer closes the other ways out.
  database.setAuthorizer((action, first, second, _schema, trigger) => {
    const name = first ?? "";
    if (action === constants.SQLITE_INSERT && !trigger) rules.inserts ??= name;
    if (action === constants.SQLITE_UPDATE && !trigger) rules.updates = true;
    // A plain VACUUM attaches a nameless temporary database.
    if (action === constants.SQLITE_ATTACH && (rules.readOnly || first !== "")) {
      rules.refusal = "a query cannot open another file, as ATTACH and VACUUM INTO do";
    } else if (action === constants.SQLITE_PRAGMA && rules.readOnly) {
      const reads = second === null ? !ACTS_WITHOUT_ARGUMENT.test(name) : INSPECTS.test(name);
      if (!reads) rules.refusal = "loading is read-only, and this PRAGMA could change something";
    } else if (action === constants.SQLITE_TRANSACTION && rules.readOnly) {
      rules.refusal = "a read-only query cannot begin or end a transaction";
    }
    return rules.refusal ? constants.SQLITE_DENY : constants.SQLITE_OK;
  });
  // Reading the schema finds out now if the file is not a database.
  database.exec("SELECT 1 FROM sqlite_schema LIMIT 1");
}

function script(sql: string): void {
  database.exec(`PRAGMA query_only = OFF; ${sql}`);
}

function ask(sql: string, ...params: string[]): bigint[] {
  return (database.prepare(sql).get(...params) ?? []) as bigint[];
}

function query({ sql, params, readOnly, maxRows, maxBytes, inTransaction }: QueryRequest): SqliteRows {
  if (inTransaction && !database.isTransaction) throw new Error("an earlier error has rolled the transaction back");
  database.exec(`PRAGMA query_only = ${readOnly ? "ON" : "OFF"}`);
  const [totalBefore, idBefore] = ask("SELECT total_changes(), last_insert_rowid()");
  rules = { readOnly };
  const statement = database.prepare(sql);
  const { inserts, updates } = rules;
  const rows: unknown[][] = [];
  let bytes = 0;
  const cursor = statement.iterate(...params) as IterableIterator<unknown[]>;
  try {
    for (const row of cursor) {
      for (const cell of row) bytes += typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 8;
      if (bytes > maxBytes || rows.push(row) > maxRows) break;
    }
  } finally {
    // The driver leaves a statement active after it met a lock, and no later write would be committed.
    cursor.return?.();
  }
  // `SAVEPOINT` begins a transaction too. Left open, it would take in every later write, and lose them all.
  if (!inTransaction && database.isTransaction) {
    rules = { readOnly: false };
    database.exec("ROLLBACK");
    throw new Error("a query cannot leave a transaction open: use `@db.transaction`");
  }
  const columns = statement.columns().map(({ name, type }) => ({ name, type: type ?? null }));
  const tooLarge = bytes > maxBytes;
  if (tooLarge) rows.length = 0;

  // SQLite's counters keep the values of earlier statements when this one does not set them.
  const [total, id = null, changes = 0n] = ask("SELECT total_changes(), last_insert_rowid(), changes()");
  if (total === totalBefore) return { columns, rows, changes: 0n, lastId: null, tooLarge };
  const hasRowIds = (table: string): boolean => ask("SELECT wr FROM pragma_table_list(?)", table)[0] === 0n;
  const inserted = inserts !== undefined && changes > 0n && (id !== idBefore || (!updates && hasRowIds(inserts)));
  return { columns, rows, changes, lastId: inserted ? id : null, tooLarge };
}

function handle(request: SqliteRequest): SqliteRows | undefined {
  if (request.kind === "query") return query(request);
  if (request.kind === "open") open(request);
  else if (request.kind === "script") script(request.sql);
  else database.close();
  return undefined;
}

process.on("message", (request: SqliteRequest) => {
  let reply: SqliteReply;
  rules = { readOnly: false };
  try {
    reply = { answer: handle(request) };
  } catch (thrown) {
    reply = { error: rules.refusal ?? (thrown as Error).message, hasDriver: loaded !== undefined };
  }
  process.send?.(reply, undefined, undefined, () => undefined);
});

/** Whether an orderly end would roll a transaction back, or remove a log that SQLite keeps beside the file. */
function needsOrderlyEnd(): boolean {
  if (!database?.isOpen) return true;
  const file = database.location();
  return database.isTransaction || (file !== null && ["-wal", "-journal"].some((log) => existsSync(file + log)));
}

// The parent waits for this process to end, and an orderly end has to wait for the watchdog's thread.
process.on("disconnect", () => {
  if (!needsOrderlyEnd()) process.kill(process.pid, "SIGKILL");
});
