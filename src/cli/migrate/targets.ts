/** Which databases a document has migrations for. */
import { existsSync, statSync } from "node:fs";
import path from "node:path";
import { callAt } from "../../directives/host-handler.js";
import type { Call, Settings } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import type { Session } from "../../load/session.js";
import { type DatabaseTarget, findTarget } from "../../operators/query/connection.js";
import { readDatabase } from "../../operators/query/settings.js";
import type { Site } from "../../source/source.js";
import { type Migration, readMigrations } from "./files.js";

const DEFAULT_FOLDER = "migrations";
const NAMED = "#database ";

export interface Migrated {
  readonly name: string | undefined;
  readonly call: Call;
  readonly target: DatabaseTarget;
  readonly migrations: readonly Migration[];
  /** Where the folder is named, or else the start of the document. */
  readonly home: Site;
}

/** @param only the name of a database */
export function findMigrated(session: Session, only: string | undefined): Promise<Migrated[]> {
  return session.consult(function* (tree, activation): Step<Migrated[]> {
    const call = callAt(session.siteOf([]), activation);
    const names = [...tree.named.keys.keys()]
      .filter((key) => key.startsWith(NAMED))
      .map((key) => key.slice(NAMED.length));
    const found: Migrated[] = [];
    for (const name of only === undefined ? [undefined, ...names] : [only]) {
      const settings = yield* call.settings("database", name);
      if (!settings && name !== undefined) throw call.fail("database", `No database is named ${call.show(name)}`);
      const folder = folderOf(call, name, settings);
      if (!folder) continue;
      const target = yield* findTarget(call, name);
      if ("location" in target && target.location.inMemory) {
        throw call.fail("database", "The database is in memory, so its migrations would be lost", {
          at: settings?.siteOf("url"),
          hint: 'Name one with `#database { url: "…" }`, DATABASE_URL or --database.',
        });
      }
      found.push({ name, call, target, migrations: readMigrations(folder.path), home: folder.home });
    }
    if (found.length > 0) return found;
    throw call.fail("database", "There are no migrations", {
      hint:
        only === undefined
          ? `Put files such as \`001_users.sql\` in a folder \`${DEFAULT_FOLDER}\` beside this file, or name another with \`#database { migrations: "db" }\`.`
          : `Name their folder with \`#database ${only} { migrations: "…" }\`.`,
    });
  });
}

function folderOf(
  call: Call,
  name: string | undefined,
  settings: Settings | undefined,
): { path: string; home: Site } | undefined {
  const database = settings && readDatabase(call, settings);
  database?.review();
  const written = database?.get("migrations");
  if (database && written !== undefined) {
    const home = database.siteOf("migrations");
    const folder = call.permittedPath(written, "read", home);
    if (statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return { path: folder, home };
    throw call.fail("database", `There is no folder ${call.show(written)}`, {
      at: home,
      hint: "`migrations` is a folder, relative to the file that holds the directive.",
    });
  }
  const home = { source: call.source, span: call.span };
  if (name !== undefined || !existsSync(path.resolve(call.source.folder, DEFAULT_FOLDER))) return undefined;
  return { path: call.permittedPath(DEFAULT_FOLDER, "read"), home };
}
