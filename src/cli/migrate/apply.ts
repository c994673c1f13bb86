/** Applies migrations one at a time. Umzug chooses and runs the next, with the journal as its storage. */
import { MigrationError, Umzug } from "umzug";
import { DatabaseLimitError, type DatabaseTransaction } from "../../evaluate/host/adapters/database.js";
import { Fault, messageOf } from "../../source/fault.js";
import { type Migration, startOfMigration } from "./files.js";
import { type Journal, type JournalEntry, runSql, type SqlChannel } from "./journal.js";
import { type MigrationScript, type MigrationStatement, readScript } from "./script.js";
import { howToRecover } from "./states.js";

export interface MigrationObserver {
  /** Is given the journal's entries before each migration, while the lock is held. It throws to stop the run. */
  review(entries: readonly JournalEntry[]): Promise<void>;
  waiting(): void;
  applied(migration: Migration): void;
}

/**
 * The state of applying one migration. The lock is held from before the journal is read until the migration is
 * recorded.
 */
interface MigrationAttempt {
  readonly transaction: DatabaseTransaction;
  /** The connection for the migration's statements and its journal row. */
  channel: SqlChannel;
  running?: Migration;
  statementsDone: number;
}

class StatementFailure extends Error {
  constructor(
    readonly statement: MigrationStatement,
    cause: unknown,
  ) {
    super(messageOf(cause), { cause });
  }
}

export async function applyAll(
  journal: Journal,
  migrations: readonly Migration[],
  watcher: MigrationObserver,
): Promise<void> {
  const { database } = journal;
  await locked(journal, watcher, async (transaction) => {
    if (!(await journal.read(transaction))) await journal.create(transaction);
  });
  const scripts = new Map<string, MigrationScript>();

  const runner = (turn: MigrationAttempt): Umzug =>
    new Umzug({
      logger: undefined,
      migrations: migrations.map((migration) => ({
        name: migration.version,
        up: () => run(journal, turn, migration, scripts.get(migration.version) as MigrationScript),
      })),
      storage: {
        async executed(): Promise<string[]> {
          const entries = (await journal.read(turn.transaction)) ?? [];
          await watcher.review(entries);
          const done = entries.map(({ version }) => version);
          // A file that cannot be read stops the run before anything is applied.
          for (const { version, source } of migrations) {
            if (!scripts.has(version) && !done.includes(version))
              scripts.set(version, readScript(source, database.dialect));
          }
          return done;
        },
        logMigration: ({ name }) => journal.ended(turn.channel, name),
        unlogMigration: ({ name }) => journal.forget(turn.channel, name),
      },
    });

  for (;;) {
    let turn: MigrationAttempt | undefined;
    try {
      await locked(journal, watcher, async (transaction) => {
        turn = { transaction, channel: transaction, statementsDone: 0 };
        await runner(turn).up({ step: 1 });
      });
    } catch (thrown) {
      throw turn?.running ? await explained(journal, turn, turn.running, thrown) : thrown;
    }
    if (!turn?.running) return;
    watcher.applied(turn.running);
  }
}

async function locked(
  journal: Journal,
  watcher: MigrationObserver,
  work: (transaction: DatabaseTransaction) => Promise<void>,
): Promise<void> {
  // With foreign keys on, rebuilding a table would delete the rows that refer to it. Inside a transaction this does
  // nothing.
  if (journal.database.dialect === "sqlite") await runSql(journal.database, "PRAGMA foreign_keys = OFF");
  const transaction = await journal.lock(() => watcher.waiting());
  try {
    await work(transaction);
  } catch (thrown) {
    await transaction.rollback().catch(() => undefined);
    throw thrown;
  }
  await transaction.commit();
}

async function run(
  journal: Journal,
  turn: MigrationAttempt,
  migration: Migration,
  script: MigrationScript,
): Promise<void> {
  const { database } = journal;
  // Only PostgreSQL needs a separate connection to run outside the transaction. MySQL commits around each schema change
  // by itself.
  if (!script.inTransaction && database.dialect === "postgres") {
    // This also ends the snapshot of the last query, which CREATE INDEX CONCURRENTLY would wait for.
    await runSql(turn.transaction, "SET LOCAL idle_in_transaction_session_timeout = 0");
    turn.channel = database;
  }
  const { channel } = turn;
  const orphans = database.dialect === "sqlite" ? await orphanedRows(channel) : undefined;
  turn.running = migration;
  // The row is written first. A rollback removes it, so it remains only if some of the migration does.
  await journal.begun(channel, migration);
  for (const statement of script.statements) {
    await runSql(channel, statement.sql).catch((cause: unknown) => {
      throw new StatementFailure(statement, cause);
    });
    turn.statementsDone++;
  }
  if (!orphans) return;
  const now = await orphanedRows(channel);
  if (now.length > orphans.length) {
    const tables = [...new Set(now)].join(", ");
    throw new Error(`it leaves rows whose foreign key refers to nothing, in ${tables}`);
  }
}

/** The table name of each row whose foreign key refers to nothing. */
async function orphanedRows(channel: SqlChannel): Promise<unknown[]> {
  return (await runSql(channel, "PRAGMA foreign_key_check")).map(([table]) => table);
}

/** Builds the fault for a failed migration. Its hint says which of the statements the database kept. */
async function explained(
  journal: Journal,
  turn: MigrationAttempt,
  migration: Migration,
  thrown: unknown,
): Promise<Fault> {
  const { database } = journal;
  const failure = thrown instanceof MigrationError ? thrown.cause : thrown;
  const statement = failure instanceof StatementFailure ? failure.statement : undefined;
  const cause = failure instanceof StatementFailure ? failure.cause : failure;
  let hint: string;
  try {
    if (statement && turn.statementsDone === 0) await journal.forget(database, migration.version);
    const entry = (await journal.read(database))?.find(({ version }) => version === migration.version);
    hint = entry
      ? `The database could not roll it back, so the statements before this one stay. ${howToRecover(migration.version)}`
      : "None of this migration was kept. Mend it, and migrate again.";
  } catch {
    hint = "The database cannot be asked what it kept. See `tusk migrate FILE status` when it is back.";
  }
  // 25001 is PostgreSQL's "cannot run inside a transaction block".
  if ((cause as { code?: unknown }).code === "25001")
    hint = "Give it a file of its own, with the line `-- tusk-no-transaction`.";
  const reason = cause instanceof DatabaseLimitError ? `it passed the \`${cause.limit}\` limit` : messageOf(cause);
  return Fault.at("database", `The migration failed: ${reason}`, statement?.site ?? startOfMigration(migration), {
    hint,
  });
}
