import { resolve } from "node:path";
import { ConnectionError, type DatabaseDrivers } from "../../evaluate/adapters/database.js";
import { parseServerUrl } from "./server-url.js";
import { ServerDatabase } from "./server.js";
import { SqliteDatabase } from "./sqlite.js";
import { meaningOf } from "./url.js";

export const databaseDrivers: DatabaseDrivers = {
  locate(url, folder) {
    const meaning = meaningOf(url);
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
    if (meaning.path === undefined) {
      return { address: "sqlite::memory:", inMemory: true, open: (options) => new SqliteDatabase(undefined, options) };
    }
    const file = resolve(folder, meaning.path);
    return { address: `sqlite:${file}`, inMemory: false, open: (options) => new SqliteDatabase(file, options) };
  },
};
