import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { ConnectionError, type DatabaseDrivers } from "../../evaluate/host/adapters/database.js";
import { parseServerUrl } from "./server-url.js";
import { ServerDatabase } from "./server.js";
import { SqliteDatabase } from "./sqlite.js";
import { parseDatabaseUrl } from "./url.js";

export const databaseDrivers: DatabaseDrivers = {
  locate(url, folder) {
    const meaning = parseDatabaseUrl(url);
    if (meaning instanceof ConnectionError) {
      return {
        address: url,
        inMemory: false,
        open() {
          throw meaning;
        },
      };
    }
    if (meaning.dialect !== "sqlite") {
      const { dialect } = meaning;
      return {
        address: url,
        inMemory: false,
        open: ({ limits }) => new ServerDatabase(dialect, parseServerUrl(url, dialect, folder), limits),
      };
    }
    const files = meaning.paths.map((path) => resolve(folder, path));
    const file = new Set(files).size > 1 ? (files.find(existsSync) ?? files[0]) : files[0];
    return {
      address: `sqlite:${file ?? ":memory:"}`,
      inMemory: file === undefined,
      open: (options) => new SqliteDatabase(file, options, meaning),
    };
  },
};
