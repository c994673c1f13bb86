import { resolve } from "node:path";
import { ConnectionError, type DatabaseDrivers, type DatabaseLocation } from "../../evaluate/adapters/database.js";
import { SqliteDatabase } from "./sqlite.js";

const SQLITE_URL = /^(?:sqlite3?|file):(?:\/\/)?(.*)$/is;
/** Without a scheme, only what is plainly a file: other text may be a connection string with a password. */
const SQLITE_PATH = /^(?::memory:|(?:[a-z]:[\\/])?[^:=]*\.(?:db|sqlite3?))$/i;
const SERVERS: Readonly<Record<string, string>> = {
  "postgres:": "PostgreSQL",
  "postgresql:": "PostgreSQL",
  "mysql:": "MySQL",
  "mariadb:": "MariaDB",
};
const URL_HINT = "Use `sqlite:PATH` or `sqlite::memory:`, or pass an adapter as the `database` option.";

export const databaseDrivers: DatabaseDrivers = {
  locate(url, folder) {
    const path = SQLITE_URL.exec(url)?.[1] ?? SQLITE_PATH.exec(url)?.[0];
    if (path === undefined) {
      const server = SERVERS[url.slice(0, url.indexOf(":") + 1).toLowerCase()];
      return unusable(url, server ? `${server} is not supported` : "The database URL is not one that Tusk knows");
    }
    if (/^\/?:memory:$/.test(path)) {
      return { address: "sqlite::memory:", inMemory: true, open: (options) => new SqliteDatabase(undefined, options) };
    }
    if (path === "" || /[?\0]|:.*@/.test(path)) {
      return unusable(url, "A SQLite URL holds the path of a file, with no options or credentials");
    }
    const file = resolve(folder, path);
    return { address: `sqlite:${file}`, inMemory: false, open: (options) => new SqliteDatabase(file, options) };
  },
};

function unusable(url: string, reason: string): DatabaseLocation {
  return {
    address: url,
    inMemory: false,
    open() {
      throw new ConnectionError("url", reason, { hint: URL_HINT });
    },
  };
}
