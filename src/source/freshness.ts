import { statSync } from "node:fs";

/** What a load has read that can go out of date: files, and cached values. */
export class Freshness {
  private readonly stamps = new Map<string, string>();
  /** When the first cached value expires, in milliseconds since 1970. */
  expiry = Infinity;

  /** Call it before reading, with the path as written, so that a change during the read or to a link is seen. */
  reads(path: string): void {
    if (!this.stamps.has(path)) this.stamps.set(path, stampOf(path));
  }

  expires(time: number): void {
    this.expiry = Math.min(this.expiry, time);
  }

  /** Empty while no file has changed, and the same for as long as none changes further. */
  changes(): string {
    let changes = "";
    for (const [path, before] of this.stamps) {
      const now = stampOf(path);
      if (now !== before) changes += `${path} ${now}\n`;
    }
    return changes;
  }
}

function stampOf(path: string): string {
  try {
    const stats = statSync(path, { bigint: true });
    return stats.isFile() ? `${stats.dev} ${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}` : "not a file";
  } catch {
    return "missing";
  }
}
