/**
 * SQLite's process takes as long to start as a first load takes to reach its first query, so the two are overlapped. The
 * guess is made from the text, before it is parsed. A wrong guess changes no result: it costs an idle process, or some time.
 */
import type { Host } from "../evaluate/host/host.js";
import { onFirstUse } from "../source/dependency.js";

const spare = onFirstUse(
  "the database drivers",
  () => require("../adapters/database/sqlite-spare.js") as typeof import("../adapters/database/sqlite-spare.js"),
);

const QUERY = /@[qQ]uery\b/;
const SQLITE = /sqlite|\.db\b|\bsetup\b/;

/** A later load has no code to compile, and so nothing to overlap. */
let hasStarted = false;

export function startSqliteIfLikely(text: string, { options, permissions }: Host): void {
  if (hasStarted || permissions.sandbox || !QUERY.test(text)) return;
  // A store that outlives the process usually has the answer, and then no statement runs.
  if (options.cache || text.includes("#cache")) return;
  const named = options.database ?? `${text} ${(options.env ?? process.env).DATABASE_URL ?? ""}`;
  if (typeof named !== "string" || !SQLITE.test(named)) return;
  hasStarted = true;
  spare().startSpareProcess();
}
