/** Records what a load has read, so that a watcher can tell when to load again. */
import { statSync } from "node:fs";
import type { Site } from "./source.js";

export interface Stamp {
  /** Differs after any change. */
  readonly text: string;
  /** Undefined if there is no regular file. */
  readonly size: number | undefined;
}

export interface FileUse {
  /** A load fails without a `needed` file, may do without an `optional` one, and does not open an `examined` one. */
  readonly use?: "needed" | "optional" | "examined";
  /** How a message names the file, and where that message stands. */
  readonly name?: string;
  readonly site?: Site;
}

export interface FileRead extends FileUse {
  readonly stamp: Stamp;
}

/** What a load has read that can go out of date: files, and cached values. */
export class Freshness {
  readonly files = new Map<string, FileRead>();
  private readonly listings = new Map<string, { found: string; list: () => string }>();
  /** When the first cached value expires, in milliseconds since 1970. */
  expiry = Infinity;

  /** Call it before reading, with the path as written, so that a change during the read or to a link is seen. */
  reads(path: string, how: FileUse = {}): void {
    const known = this.files.get(path);
    if (known && known.use !== "examined") return;
    this.files.set(path, { use: "needed", ...how, stamp: known?.stamp ?? stampOf(path) });
  }

  /** Records what a wildcard matched. `changes` calls `list` again to compare, so it must not throw. */
  lists(pattern: string, found: string, list: () => string): void {
    if (!this.listings.has(pattern)) this.listings.set(pattern, { found, list });
  }

  expires(time: number): void {
    this.expiry = Math.min(this.expiry, time);
  }

  /**
   * Describes the files that have changed, or is empty if none has. The text stays the same until one changes again.
   */
  changes(): string {
    let changes = "";
    for (const [path, { stamp }] of this.files) {
      const now = stampOf(path).text;
      if (now !== stamp.text) changes += `${path} ${now}\n`;
    }
    for (const [pattern, { found, list }] of this.listings) {
      const now = list();
      if (now !== found) changes += `${pattern} ${now}\n`;
    }
    return changes;
  }
}

export function stampOf(path: string): Stamp {
  try {
    const stats = statSync(path, { bigint: true });
    if (!stats.isFile()) return { text: "not a file", size: undefined };
    const text = `${stats.dev} ${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}`;
    return { text, size: Number(stats.size) };
  } catch {
    return { text: "missing", size: undefined };
  }
}
