/** Opens a SQLite database, and creates it when there is a script to create it from. */
import { existsSync, linkSync, renameSync, rmSync, statSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { ConnectionError, DatabaseLimitError, type DatabaseOptions } from "../../evaluate/host/adapters/database.js";
import { rethrowMissingPart } from "../../source/dependency.js";
import type { SqliteProcess } from "./sqlite-process.js";
import type { SqliteAccess } from "./sqlite-url.js";

const LONGEST_LOCK_WAIT_MS = 5000;

/** Changes when another file takes the path, by a rename or through a link, and when the path leads nowhere. */
export function identityOf(file: string): string | undefined {
  try {
    const { dev, ino } = statSync(file, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

/**
 * Gives the identity of the file.
 * @param file undefined for a database in memory
 */
export async function openDatabase(
  child: SqliteProcess,
  file: string | undefined,
  options: DatabaseOptions,
  access: SqliteAccess,
): Promise<string | undefined> {
  const { callTime, loadTime } = options.limits;

  async function open(path: string | undefined, mode: SqliteAccess["mode"], immutable = false): Promise<void> {
    const location =
      path === undefined ? ":memory:" : `${pathToFileURL(path).href}?mode=${mode}&immutable=${Number(immutable)}`;
    const lockWaitMs = Math.floor(Math.min(LONGEST_LOCK_WAIT_MS, (callTime * 1000) / 2));
    try {
      // This includes the start of the process, which is no part of a statement's time.
      await child.request({ kind: "open", location, lockWaitMs }, Math.max(callTime, loadTime));
    } catch (cause) {
      rethrowMissingPart(cause);
      throw new ConnectionError("url", `Cannot ${mode === "rwc" ? "create" : "open"} the SQLite database`, {
        cause: new Error(`${file ?? ":memory:"}: ${(cause as Error).message}`),
        hint: mode === "rwc" ? "Its folder must exist, and be writable." : undefined,
      });
    }
  }

  async function setUp(script: string): Promise<void> {
    try {
      if (script.includes("\0")) throw new Error("it holds a NUL character");
      await child.request({ kind: "script", sql: script }, callTime);
      // This fails if the script left a transaction open, whose work would be lost.
      await child.request({ kind: "script", sql: "BEGIN; COMMIT; PRAGMA foreign_keys = ON" }, callTime).catch(() => {
        throw new Error("it begins a transaction and does not commit it");
      });
    } catch (cause) {
      throw cause instanceof DatabaseLimitError
        ? cause
        : new ConnectionError("setup", "The setup script failed", { cause });
    }
  }

  if (file === undefined) {
    const script = options.setup?.();
    await open(undefined, "rw");
    if (script !== undefined) await setUp(script);
    return undefined;
  }

  if (!existsSync(file)) {
    const script = options.setup?.() ?? (access.mode === "rwc" ? "" : undefined);
    if (script === undefined) {
      throw new ConnectionError("url", "The SQLite database does not exist", {
        cause: new Error(file),
        hint: 'Check the path. To have it created, name a script with `#database { setup: "schema.sql" }`.',
      });
    }
    // It is built under another name, so that nobody ever finds it half made.
    const draft = `${file}.${process.pid}-${Math.random().toString(36).slice(2)}.tmp`;
    try {
      await open(draft, "rwc");
      await setUp(script);
      await child.request({ kind: "close" }, callTime);
      publish(draft, file);
    } catch (thrown) {
      await child.kill();
      throw thrown;
    } finally {
      for (const suffix of ["", "-journal", "-wal", "-shm"]) {
        if (existsSync(draft + suffix)) rmSync(draft + suffix);
      }
    }
  }
  // The identity is read before the file is opened, so that a file which is replaced in between is opened again.
  const identity = identityOf(file);
  await open(file, access.mode === "ro" || access.immutable ? "ro" : "rw", access.immutable);
  return identity;
}

/** A link, unlike a rename, never replaces a database that another process has just made. */
function publish(draft: string, file: string): void {
  try {
    linkSync(draft, file);
  } catch (thrown) {
    // Some file systems have no links.
    if ((thrown as NodeJS.ErrnoException).code !== "EEXIST" && !existsSync(file)) renameSync(draft, file);
  }
}
