/** Reads files up to a size limit, and words the reasons why that fails. */
import { closeSync, fstatSync, openSync, readFileSync, readSync, statSync } from "node:fs";

const CHUNK = 64 * 1024;
const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "no such file",
  ENOTDIR: "no such file",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
  EPERM: "permission denied",
  ELOOP: "too many symbolic links",
  ENAMETOOLONG: "the name is too long",
  ENOSPC: "the disk is full",
  EROFS: "the file system is read-only",
  ESPECIAL: "it is not a regular file",
};

/** Why a file operation failed, in words that do not hold its path. */
export function reasonOf(thrown: unknown): string {
  const { code = "unknown error" } = thrown as NodeJS.ErrnoException;
  return REASONS[code] ?? code;
}

export function isMissing(thrown: unknown): boolean {
  return reasonOf(thrown) === REASONS.ENOENT;
}

/** Refuses pipes and devices, which could keep a load waiting for ever. Undefined if it is larger than `most`. */
export function readRegularFile(path: string, most: number): Buffer | undefined {
  const stats = statSync(path);
  if (!stats.isFile() && !stats.isDirectory()) throw Object.assign(new Error(REASONS.ESPECIAL), { code: "ESPECIAL" });
  return readAnyFile(path, most);
}

/** Undefined if it is larger than `most`. */
export function readAnyFile(path: string, most: number): Buffer | undefined {
  const file = openSync(path, "r");
  try {
    const stats = fstatSync(file);
    if (stats.isFile() && stats.size > 0) return stats.size > most ? undefined : readFileSync(file);
    const chunks: Buffer[] = [];
    for (let size = 0; size <= most;) {
      const chunk = Buffer.allocUnsafe(CHUNK);
      const count = readSync(file, chunk);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, count)));
      size += count;
    }
    return undefined;
  } finally {
    closeSync(file);
  }
}
