/** Reads `sqlite:` and `file:` URLs. */
import { invalidUrl, UrlParameters } from "./url-parameters.js";

export interface SqliteAccess {
  /** As SQLite names them: read, write, and create. */
  readonly mode: "ro" | "rw" | "rwc";
  /** Nobody changes the file, so SQLite takes no locks and needs no writable folder. */
  readonly immutable: boolean;
}

export interface SqliteUrl extends SqliteAccess {
  /** What the path may mean, the likelier first. A database in memory has none. */
  readonly paths: readonly string[];
}

const SQLITE_URL = /^(?:sqlite3?:(?:\/\/)?|(file):(?:\/\/(?:localhost(?=\/))?)?)([^?]*)(?:\?(.*))?$/is;
/** Without a scheme, only what is plainly a file: other text may be a connection string with a password. */
const SQLITE_PATH = /^(?::memory:|(?:[a-z]:[\\/])?[^:=?]*\.(?:db|sqlite3?))$/i;

/** Undefined if the text is not meant for SQLite. */
export function parseSqliteUrl(text: string): SqliteUrl | undefined {
  const [, isFileUrl, written = SQLITE_PATH.exec(text)?.[0], query = ""] = SQLITE_URL.exec(text) ?? [];
  if (written === undefined) return undefined;
  const path = process.platform === "win32" ? written.replace(/^\/(?=[a-z]:)/i, "") : written;
  if (path === "" || /\0|:.*@/.test(`${path}?${query}`)) {
    throw invalidUrl("A SQLite URL holds the path of a file, with no credentials", "Write `sqlite:PATH`.");
  }
  const parameters = new UrlParameters(query, ["mode", "immutable"]);
  const mode = parameters.choice("mode", ["ro", "rw", "rwc", "memory"]) ?? "rw";
  const immutable = parameters.flag("immutable");
  if (mode !== "memory" && !/^\/?:memory:$/.test(path)) {
    return { paths: isFileUrl ? [unescaped(path), path] : [path, unescaped(path)], mode, immutable };
  }
  if (mode === "ro" || immutable)
    throw invalidUrl("The URL of a database in memory cannot set `immutable` or `mode=ro`");
  return { paths: [], mode: "rw", immutable };
}

function unescaped(path: string): string {
  try {
    return path.includes("%00") ? path : decodeURIComponent(path);
  } catch {
    // A `%` that starts no escape is part of the name.
    return path;
  }
}
