/**
 * The compiled part of `@photostructure/sqlite`. The build copies it for each platform, because that package has an
 * install script, and brings 10 MB of C sources.
 */
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { os, zlib } from "../../source/built-in.js";
import { assetPath, MissingPart, onFirstUse } from "../../source/dependency.js";
import { loadAddon } from "./sqlite-addon.js";

const PLATFORMS = /^(darwin|linux|win32)-(arm64|x64)$/;
/**
 * The drivers of these platforms are shipped compressed, which saves every install 2 MB. They have few users, and
 * always have a folder for temporary files.
 */
const COMPRESSED = ["darwin-x64", "win32-arm64"];

let unpackedPath: string | undefined;

export function sqliteDriverPath(): string {
  const platform = `${process.platform}-${process.arch}`;
  if (!PLATFORMS.test(platform)) throw new MissingPart(`SQLite for ${platform}`, "Use PostgreSQL, MySQL or Redis here");
  if (COMPRESSED.includes(platform)) {
    if (!unpackedPath || !existsSync(unpackedPath))
      unpackedPath = unpack(assetPath(`sqlite-${platform}.node.gz`, "SQLite"));
    return unpackedPath;
  }
  const isMusl = process.env.LIBC ? process.env.LIBC === "musl" : existsSync("/etc/alpine-release");
  return assetPath(`sqlite-${platform}${isMusl ? "-musl" : ""}.node`, "SQLite");
}

/** Unpacks the driver into a new private folder, so that no other user can put code there. */
export function unpack(compressed: string): string {
  const folder = mkdtempSync(join(os().tmpdir(), "tusk-sqlite-"));
  process.once("exit", () => {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch {
      // Windows keeps a file that is still loaded.
    }
  });
  const file = join(folder, "sqlite.node");
  writeFileSync(file, zlib().gunzipSync(readFileSync(compressed)));
  return file;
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
