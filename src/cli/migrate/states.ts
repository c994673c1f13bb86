/** Compares the files with what the database has recorded. */
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { byNumber, type Migration, startOfMigration } from "./files.js";
import { type JournalEntry, FORMAT, TABLE } from "./journal.js";

export interface MigrationStatus {
  readonly version: string;
  readonly name: string;
  readonly state: "applied" | "pending" | "changed" | "unfinished" | "missing";
  readonly appliedAt: string | null;
  readonly site: Site;
}

/** @param home where the folder is named, for a migration that has no file */
export function statusesOf(
  migrations: readonly Migration[],
  entries: readonly JournalEntry[],
  home: Site,
): MigrationStatus[] {
  if (entries.some(({ format }) => format > FORMAT)) {
    throw Fault.at("database", `A later version of Tusk wrote the table ${TABLE}`, home, { hint: "Upgrade Tusk." });
  }
  const recorded = new Map(entries.map((entry) => [entry.version, entry]));
  const found = migrations.map((migration): MigrationStatus => {
    const { version, name, checksum } = migration;
    const entry = recorded.get(version);
    recorded.delete(version);
    const appliedAt = entry?.appliedAt ?? null;
    const state = !entry ? "pending" : !appliedAt ? "unfinished" : entry.checksum === checksum ? "applied" : "changed";
    return { version, name, state, appliedAt, site: startOfMigration(migration) };
  });
  for (const { version, name, appliedAt } of recorded.values()) {
    found.push({ version, name, state: appliedAt ? "missing" : "unfinished", appliedAt, site: home });
  }
  return found.toSorted(byNumber);
}

/** Throws if an applied migration has changed, or one was left unfinished. */
export function refuseDamage(all: readonly MigrationStatus[]): void {
  const faults = all.flatMap(({ state, name, version, site }) => {
    if (state === "changed") {
      const hint = "Put the file back as it was, and make the change in a new migration.";
      return Fault.at("database", `${name} is not the migration ${version} that was applied`, site, { hint });
    }
    if (state !== "unfinished") return [];
    return Fault.at("database", `${name} was begun, and has not finished`, site, { hint: howToRecover(version) });
  });
  Fault.throwAny(faults);
}

export function howToRecover(version: string): string {
  return `Undo by hand what it did, run \`DELETE FROM ${TABLE} WHERE version = '${version}'\`, and migrate again.`;
}

/**
 * Warns of missing and out-of-order migrations. Both are normal, when an older release starts beside a newer one or two
 * branches are merged.
 */
export function orderWarnings(all: readonly MigrationStatus[]): Diagnostic[] {
  const latest = all.findLast(({ appliedAt }) => appliedAt);
  return all.flatMap((each) => {
    const { state, name, site } = each;
    if (state === "missing") return warning("database", `${name} was applied, and is not in the folder`, site);
    if (state !== "pending" || !latest || byNumber(each, latest) > 0) return [];
    return warning("database", `${name} runs out of order, after ${latest.name}`, site, {
      hint: "A new database runs them by number, so check that both orders give the same schema.",
    });
  });
}
