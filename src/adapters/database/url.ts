/** What a database URL means. It loads no driver and reads no file, so `tusk check` asks it too. */
import { ConnectionError } from "../../evaluate/adapters/database.js";
import { parseServerUrl, type ServerDialect } from "./server-url.js";

const SQLITE_URL = /^(?:sqlite3?|file):(?:\/\/)?(.*)$/is;
/** Without a scheme, only what is plainly a file: other text may be a connection string with a password. */
const SQLITE_PATH = /^(?::memory:|(?:[a-z]:[\\/])?[^:=]*\.(?:db|sqlite3?))$/i;
const SERVER_URL = /^(?:(postgres(?:ql)?)|mysql2?|mariadb):/i;
const URL_HINT = "Use `postgres://…`, `mysql://…`, `sqlite:PATH` or `sqlite::memory:`.";

/** A SQLite database with no path is in memory. */
type Meaning = { readonly dialect: ServerDialect } | { readonly dialect: "sqlite"; readonly path?: string };

export function meaningOf(url: string): Meaning | ConnectionError {
  const server = SERVER_URL.exec(url);
  if (server) return { dialect: server[1] ? "postgres" : "mysql" };
  const path = SQLITE_URL.exec(url)?.[1] ?? SQLITE_PATH.exec(url)?.[0];
  if (path === undefined) return unusable("The database URL is not one that Tusk knows");
  if (/^\/?:memory:$/.test(path)) return { dialect: "sqlite" };
  if (path === "" || /[?\0]|:.*@/.test(path))
    return unusable("A SQLite URL holds the path of a file, with no options or credentials");
  return { dialect: "sqlite", path };
}

/** Throws the `ConnectionError` that opening the URL would, as far as its text can tell. */
export function examineUrl(url: string): Meaning["dialect"] {
  const meaning = meaningOf(url);
  if (meaning instanceof ConnectionError) throw meaning;
  if (meaning.dialect !== "sqlite") parseServerUrl(url, meaning.dialect, undefined);
  return meaning.dialect;
}

function unusable(reason: string): ConnectionError {
  return new ConnectionError("url", reason, { hint: URL_HINT });
}
