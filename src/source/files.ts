/** Writes files, so that a failure never leaves one half written. */
import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { basename, dirname, isAbsolute, join, sep } from "node:path";

const OWN_DESCRIPTOR = /^\/(?:dev|proc\/(\d+))\/fd\/(\d+)$/;
const RETRY_MS = 2;

/**
 * Replaces a file in one step, so that a failure leaves the old one whole. A symbolic link stays, and its target is
 * replaced. A device, a pipe or `/dev/stdout` cannot be replaced, and is written to. Throws Node's own errors.
 */
export function writeAtomically(path: string, content: string | Uint8Array): void {
  writeTogether([[path, content]]);
}

/** As `writeAtomically`, but no file is replaced until the new content of every one is on the disk. */
export function writeTogether(files: Iterable<readonly [path: string, content: string | Uint8Array]>): void {
  const drafts = new Map<string, string>();
  try {
    for (const [path, content] of files) {
      // This also refuses a loop of links, before `destination` follows them.
      const old = statSync(path, { throwIfNoEntry: false });
      const target = destination(path);
      if (typeof target === "number") writeAll(target, content);
      else if (old ? old.isFile() : !path.endsWith(sep)) drafts.set(writeDraft(target, content, old), target);
      else writeFileSync(path, content);
    }
    for (const [draft, target] of drafts) renameSync(draft, target);
  } catch (thrown) {
    for (const draft of drafts.keys()) rmSync(draft, { force: true });
    throw thrown;
  }
}

/** Writes everything to a descriptor, also one that another process has made non-blocking. */
export function writeAll(descriptor: number, content: string | Uint8Array): void {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  for (let written = 0; written < bytes.length;) {
    written += whenReady(() => writeSync(descriptor, bytes, written));
  }
}

/** Repeats a read or write for as long as its non-blocking descriptor is not ready. */
export function whenReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (thrown) {
      if ((thrown as NodeJS.ErrnoException).code !== "EAGAIN") throw thrown;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

/** Where the links lead: a path, which need not exist yet, or a descriptor of this process. */
function destination(path: string): string | number {
  const folder = realpathSync.native(dirname(path));
  const file = join(folder, basename(path));
  const [, owner = process.pid, descriptor] = OWN_DESCRIPTOR.exec(file) ?? [];
  if (descriptor !== undefined && Number(owner) === process.pid) return Number(descriptor);
  if (!lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()) return file;
  const link = readlinkSync(file);
  return destination(isAbsolute(link) ? link : folder + sep + link);
}

function writeDraft(file: string, content: string | Uint8Array, old: Stats | undefined): string {
  // A rename asks only about the folder, and would replace a file that is read-only.
  if (old) accessSync(file, constants.W_OK);
  const draft = join(dirname(file), `.tusk-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
  const descriptor = openSync(draft, "wx", old ? 0o600 : 0o666);
  try {
    try {
      writeAll(descriptor, content);
      if (old) keepAccess(descriptor, old);
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    return draft;
  } catch (thrown) {
    rmSync(draft, { force: true });
    throw thrown;
  }
}

function keepAccess(descriptor: number, { uid, gid, mode }: Stats): void {
  // Only root may give a file away, but anyone may keep a group that they belong to.
  for (const owner of [uid, -1]) {
    try {
      fchownSync(descriptor, owner, gid);
      break;
    } catch {
      continue;
    }
  }
  fchmodSync(descriptor, mode & 0o7777);
}
