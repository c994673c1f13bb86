/** Where a SQL store is. It loads no driver, so `tusk check` asks it too. */
import { type DatabasePlace, StoreError, type StoreOptions } from "../../evaluate/host/adapters/cache.js";
import { ConnectionError, type SqlDialect } from "../../evaluate/host/adapters/database.js";
import { examineUrl } from "../database/url.js";

export interface SqlSettings extends Pick<DatabasePlace, "url" | "folder"> {
  readonly dialect: SqlDialect;
  readonly table: string;
  readonly prefix: string;
  /** In milliseconds. */
  readonly sweepInterval: number;
}

const POOL_SIZE = 5;

export function sqlSettings(options: StoreOptions): SqlSettings {
  const { database, table = "tusk_cache", prefix = "tusk:", poolSize, sweepInterval = 60_000 } = options;
  if (!database) throw new StoreError("The `database` cache store needs a database", "Give it a `url`.");
  const dialect = dialectOf(database.url);
  if (dialect === "sqlite" && table.includes(".")) {
    throw new StoreError("On SQLite, the `table` of a cache store has no schema", "Leave out the part before the dot.");
  }
  const url = dialect === "sqlite" ? database.url : withPoolSize(database.url, poolSize);
  return { url, folder: database.folder, dialect, table, prefix, sweepInterval };
}

function dialectOf(url: string): SqlDialect {
  try {
    return examineUrl(url);
  } catch (thrown) {
    throw thrown instanceof ConnectionError ? new StoreError(thrown.message, thrown.details.hint) : thrown;
  }
}

/** The store's pool comes on top of the one for queries, so it is a small one. */
function withPoolSize(url: string, size: number | undefined): string {
  const [address, ...query] = url.split("?");
  const parameters = new URLSearchParams(query.join("?"));
  const name = parameters.has("connectionLimit") ? "connectionLimit" : "connection_limit";
  const ofUrl = Number(parameters.get(name) ?? POOL_SIZE);
  parameters.set(name, String(size ?? Math.min(ofUrl, POOL_SIZE)));
  return `${address}?${parameters.toString()}`;
}
