/** A server's read-only mode guards its data. These statements could leave that mode, or act outside the data. */
import type { SqlDialect } from "../../evaluate/host/adapters/database.js";
import { isCode, scan, sqlKeyword } from "./scanner.js";

const READS = /^(SELECT|WITH|VALUES|TABLE|SHOW|EXPLAIN|DESCRIBE|DESC)$/;

/** Why a load may not send this statement, if it may not. SQLite has an authorizer for this. */
export function refusalOnLoad(sql: string, dialect: SqlDialect): string | undefined {
  if (dialect === "sqlite") return undefined;
  const tokens = scan(sql, dialect);
  const code = tokens.filter(isCode);
  const words = code.map(sqlKeyword);
  if (!READS.test(words.find((word) => word !== "(") ?? "")) return "A load can only run a statement that reads";
  if (dialect !== "mysql") return undefined;
  if (tokens.some(({ kind, text }) => kind === "comment" && /^\/\*M?!/.test(text))) {
    return "A load cannot run SQL in a `/*! … */` comment";
  }
  const writesFile = words.some((word, at) => /^(OUT|DUMP)FILE$/.test(word) && code[at + 1]?.kind === "string");
  return writesFile ? "A load cannot have the server write a file" : undefined;
}
