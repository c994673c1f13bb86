/** Reads files that a document names but does not import, such as templates. It has the permissions of a load. */
import { readdirSync, readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { type Permissions, realPath } from "../../../resolve/permissions.js";

const LARGEST_READ = 1 << 20;

export class NamedFiles {
  constructor(private readonly permissions: Permissions) {}

  /** False also for a path that may not be read. */
  isMissing(folder: string, path: string): boolean {
    return this.look(folder, path, (real) => statSync(real, { throwIfNoEntry: false }) === undefined) ?? false;
  }

  /** The names in a folder. Those of folders end in `/`. */
  list(folder: string, path: string): string[] | undefined {
    return this.look(folder, path, (real) =>
      readdirSync(real, { withFileTypes: true }).map((entry) => entry.name + (entry.isDirectory() ? "/" : "")),
    );
  }

  read(folder: string, path: string): string | undefined {
    return this.look(folder, path, (real) => {
      const stats = statSync(real);
      return stats.isFile() && stats.size <= LARGEST_READ ? readFileSync(real, "utf8") : undefined;
    });
  }

  private look<T>(folder: string, path: string, work: (real: string) => T): T | undefined {
    const real = path.includes("\0") ? undefined : realPath(resolve(folder, path));
    if (real === undefined || !this.permissions.allowsPath(real, "read")) return undefined;
    try {
      return work(real);
    } catch {
      // An unreadable file is not known to be missing. A load reports the real problem.
      return undefined;
    }
  }
}
