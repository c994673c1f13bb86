import { resolve } from "node:path";
import { ConnectionError, type DatabaseDrivers, type DatabaseLocation } from "../../evaluate/adapters/database.js";
import { parseServerUrl } from "./server-url.js";
import { ServerDatabase } from "./server.js";
import { SqliteDatabase } from "./sqlite.js";

const SQLITE_URL = /^(?:sqlite3?|file):(?:\/\/)?(.*)$/is;
/** Without a scheme, only what is plainly a file: other text may be a connection string with a password. */
const SQLITE_PATH = /^(?::memory:|(?:[a-z]:[\\/])?[^:=]*\.(?:db|sqlite3?))$/i;
const SERVER_URL = /^(?:(postgres(?:ql)?)|mysql2?|mariadb):/i;
const URL_HINT = "Use `postgres://…`, `mysql://…`, `sqlite:PATH` or `sqlite::memory:`.";

export const databaseDrivers: DatabaseDrivers = {
  locate(url, folder) {
    const server = SERVER_URL.exec(url);
    if (server) {
      const dialect = server[1] ? "postgres" : "mysql";
      return {
        address: url,
        inMemory: false,
        open: ({ limits }) => new ServerDatabase(dialect, parseServerUrl(url, dialect, folder), limits),
      };
    }
    const path = SQLITE_URL.exec(url)?.[1] ?? SQLITE_PATH.exec(url)?.[0];
    if (path === undefined) return unusable(url, "The database URL is not one that Tusk knows");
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
