/** What `@query` reaches in a test. */
import type {
  Database,
  DatabaseDrivers,
  DatabaseResult,
  DatabaseStatement,
  DatabaseTransaction,
} from "../../evaluate/host/adapters/database.js";
import { isSettings } from "../settings.js";
import type { TestSettings } from "./schemas.js";

/**
 * Records a call that has no stand-in, and gives the error to throw. The test then fails even if that error is caught.
 */
export type Miss = (message: string, hint: string) => Error;

const HINT =
  'Give it rows with `query: { "a piece of the SQL": […] }`, or tables with `sqlite: "CREATE TABLE …"`. `live: "query"` uses the real database.';

export function standInDatabases(real: DatabaseDrivers, settings: TestSettings, miss: Miss): DatabaseDrivers {
  const { query, sqlite, live } = settings;
  const standIns = Object.entries(query)
    .map(([piece, answer]) => ({ piece: wordsOf(piece), answer }))
    .sort((a, b) => b.piece.length - a.piece.length);

  const answering =
    (fallback: Database["query"] | undefined): Database["query"] =>
    async (statement: DatabaseStatement, callTime?: number) => {
      const words = wordsOf(statement.sql);
      const found = standIns.find(({ piece }) => words.includes(piece));
      if (found) return resultOf(found.answer);
      if (fallback) return fallback(statement, callTime);
      // A literal in the SQL may be a password, and the values of placeholders are never shown.
      const sql = statement.sql.replace(/'[^']*'/g, "'…'").replace(/\s+/g, " ");
      throw miss(`The test has no stand-in for the query \`${sql.trim()}\``, HINT);
    };

  return {
    locate(url, folder) {
      const location = real.locate(sqlite === undefined ? url : "sqlite::memory:", folder);
      const mayReach = location.inMemory || live.includes("query");
      return {
        ...location,
        open(options): Database {
          // Opening contacts nothing, and tells the dialect.
          const database = location.open(sqlite === undefined ? options : { ...options, setup: () => sqlite });
          const query = answering(mayReach ? database.query.bind(database) : undefined);
          const begin = async (signal: AbortSignal, callTime?: number): Promise<DatabaseTransaction> => {
            const inner = mayReach ? await database.begin(signal, callTime) : undefined;
            return {
              query: answering(inner?.query.bind(inner)),
              commit: async () => inner?.commit(),
              rollback: async () => inner?.rollback(),
            };
          };
          return { dialect: database.dialect, query, begin, close: () => database.close() };
        },
      };
    },
  };
}

/** Spacing, case, the quotes of names and the spelling of placeholders differ between dialects, and do not count. */
function wordsOf(sql: string): string {
  const plain = sql.toLowerCase().replace(/["`]/g, "").replace(/\$\d+/g, "?");
  return ` ${plain.match(/[\p{L}\p{N}_]+|\S/gu)?.join(" ")} `;
}

function resultOf(answer: unknown): DatabaseResult {
  if (isSettings(answer)) {
    const keys = Object.keys(answer);
    if (keys.length === 1 && typeof answer["fails"] === "string") throw new Error(answer["fails"]);
    if (keys.includes("changes") && keys.every((key) => key === "changes" || key === "last_id")) {
      const { changes, last_id: lastId } = answer as { changes: number; last_id?: number };
      return { columns: [], rows: [], changes, lastId };
    }
  }
  const given: unknown[] = Array.isArray(answer) ? answer : answer === null ? [] : [answer];
  const rows = given.map((row) => (isSettings(row) ? row : { value: row }));
  const columns = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  return {
    // No columns would mean a write.
    columns: columns.length > 0 ? columns : ["value"],
    rows: rows.map((row) => columns.map((name) => (Object.hasOwn(row, name) ? row[name] : null))),
  };
}
