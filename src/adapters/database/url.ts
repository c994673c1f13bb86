/** What a database URL means. It loads no driver and reads no file, so `tusk check` asks it too. */
import { ConnectionError } from "../../evaluate/host/adapters/database.js";
import { parseServerUrl, type ServerDialect } from "./server-url.js";
import { parseSqliteUrl, type SqliteUrl } from "./sqlite-url.js";
import { invalidUrl } from "./url-parameters.js";

const SERVER_URL = /^(?:(postgres(?:ql)?)|mysql2?|mariadb):/i;
const URL_HINT = "Use `postgres://…`, `mysql://…`, `sqlite:PATH` or `sqlite::memory:`.";

type ParsedDatabaseUrl = { readonly dialect: ServerDialect } | ({ readonly dialect: "sqlite" } & SqliteUrl);

export function parseDatabaseUrl(url: string): ParsedDatabaseUrl | ConnectionError {
  const server = SERVER_URL.exec(url);
  if (server) return { dialect: server[1] ? "postgres" : "mysql" };
  try {
    const sqlite = parseSqliteUrl(url);
    return sqlite
      ? { dialect: "sqlite", ...sqlite }
      : invalidUrl("The database URL is not one that Tusk knows", URL_HINT);
  } catch (thrown) {
    if (thrown instanceof ConnectionError) return thrown;
    throw thrown;
  }
}

/** Throws the `ConnectionError` that opening the URL would, as far as its text can tell. */
export function examineUrl(url: string): ParsedDatabaseUrl["dialect"] {
  const meaning = parseDatabaseUrl(url);
  if (meaning instanceof ConnectionError) throw meaning;
  if (meaning.dialect !== "sqlite") parseServerUrl(url, meaning.dialect, undefined);
  return meaning.dialect;
}
