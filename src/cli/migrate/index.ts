/** Implements `tusk migrate`. */
import { existsSync } from "node:fs";
import type { Database } from "../../evaluate/host/adapters/database.js";
import { databaseFault } from "../../operators/query/connection.js";
import { readDatabase, setupReader } from "../../operators/query/settings.js";
import { table } from "../../output/table.js";
import { printable } from "../../source/render.js";
import { TuskError } from "../../source/tusk-error.js";
import type { Evaluation } from "../evaluation.js";
import type { EvaluationFlags } from "../flags.js";
import { stderr, stdout, write } from "../streams.js";
import { applyAll } from "./apply.js";
import { Journal } from "./journal.js";
import { type MigrationStatus, orderWarnings, refuseDamage, statusesOf } from "./states.js";
import { findMigrated, type Migrated } from "./targets.js";

export interface MigrateFlags extends EvaluationFlags {
  db?: string;
  format?: "table" | "json";
}

export async function migrate({ session }: Evaluation, flags: MigrateFlags): Promise<void> {
  for (const migrated of await findMigrated(session, flags.db)) {
    const { name, migrations, home } = migrated;
    const say = (stream: typeof stdout | typeof stderr, text: string): void =>
      write(stream, `${printable(name === undefined ? text : `${name}: ${text}`)}\n`);
    let isReviewed = false;
    let hasWaited = false;
    let count = 0;
    await withJournal(migrated, (journal) =>
      applyAll(journal, migrations, {
        async review(entries) {
          const all = statusesOf(migrations, entries, home);
          refuseDamage(all);
          const warnings = isReviewed ? [] : orderWarnings(all);
          await session.stillLoading(async () => warnings.forEach((each) => session.host.warn(each)));
          isReviewed = true;
        },
        waiting() {
          if (!hasWaited) say(stderr, "Waiting for another process that holds the lock.");
          hasWaited = true;
        },
        applied(migration) {
          say(stdout, `Applied ${migration.name}`);
          count++;
        },
      }),
    );
    if (count === 0) say(stdout, "The database is up to date.");
  }
}

export async function status({ session }: Evaluation, flags: MigrateFlags): Promise<void> {
  const all: (MigrationStatus & { database: string | null })[] = [];
  for (const migrated of await findMigrated(session, flags.db)) {
    const entries = isUncreated(migrated)
      ? []
      : await withJournal(migrated, (journal) => journal.read(journal.database));
    for (const each of statusesOf(migrated.migrations, entries ?? [], migrated.home)) {
      all.push({ ...each, database: migrated.name ?? null });
    }
  }
  if (flags.format === "json") {
    const rows = all.map(({ database, version, name, state, appliedAt }) => ({
      database,
      version,
      name,
      state,
      appliedAt,
    }));
    write(stdout, `${JSON.stringify(rows, null, 2)}\n`);
  } else {
    const rows = all.map(({ database, name, state, appliedAt }) => [database ?? "-", name, state, appliedAt ?? "-"]);
    const from = all.some(({ database }) => database !== null) ? 0 : 1;
    write(stdout, table([["DATABASE", "MIGRATION", "STATE", "APPLIED"], ...rows].map((row) => row.slice(from))));
  }
  refuseDamage(all);
}

/** A SQLite file that is not there yet. Opening it would create it. */
function isUncreated({ target }: Migrated): boolean {
  const address = "location" in target ? target.location.address : "";
  return address.startsWith("sqlite:") && !existsSync(address.slice("sqlite:".length));
}

/**
 * Opens the journal on a connection of its own. A migration may take hours, so `callTime` applies only if the user set
 * it.
 */
async function withJournal<T>({ name, call, target }: Migrated, work: (journal: Journal) => Promise<T>): Promise<T> {
  const { settings } = target;
  const { limits, options } = call.host;
  let opened: Database | undefined;
  try {
    if ("adapter" in target) return await work(await Journal.of(target.adapter));
    opened = target.location.open({
      limits: options.limits?.callTime === undefined ? { ...limits, callTime: Infinity } : limits,
      setup: (settings && setupReader(readDatabase(call, settings))) ?? (() => ""),
    });
    return await work(await Journal.of(opened));
  } catch (thrown) {
    throw thrown instanceof TuskError ? thrown : databaseFault(call, { name, settings }, thrown);
  } finally {
    await opened?.close();
  }
}
