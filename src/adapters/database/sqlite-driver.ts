/**
 * The compiled part of `@photostructure/sqlite`. The build copies it for each platform, because that package has an
 * install script, and brings 10 MB of C sources.
 */
import { existsSync } from "node:fs";
import { assetPath, MissingPart, onFirstUse } from "../../source/dependency.js";
import { loadAddon } from "./sqlite-addon.js";

const PLATFORMS = /^(darwin|linux|win32)-(arm64|x64)$/;

export function sqliteDriverPath(): string {
  const platform = `${process.platform}-${process.arch}`;
  if (!PLATFORMS.test(platform)) throw new MissingPart(`SQLite for ${platform}`, "Use PostgreSQL, MySQL or Redis here");
  const isMusl = process.env.LIBC ? process.env.LIBC === "musl" : existsSync("/etc/alpine-release");
  return assetPath(`sqlite-${platform}${isMusl ? "-musl" : ""}.node`, "SQLite");
}

export function unloadable(reason: string): MissingPart {
  return new MissingPart(
    "SQLite's compiled code does not load here",
    "Install Tusk again, or use another database",
    reason,
  );
}

/** SQLite in this process, for Tusk's own files. A user's query runs in a `SqliteProcess`. */
export const sqlite = onFirstUse("SQLite", () => loadAddon(sqliteDriverPath()));
