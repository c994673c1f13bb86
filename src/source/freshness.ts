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

  /** For what a wildcard matches: `list` is asked again for each look, and must not throw. */
  lists(pattern: string, found: string, list: () => string): void {
    if (!this.listings.has(pattern)) this.listings.set(pattern, { found, list });
  }

  expires(time: number): void {
    this.expiry = Math.min(this.expiry, time);
  }

  /** Empty while no file has changed, and the same for as long as none changes further. */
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
