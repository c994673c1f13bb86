/**
 * Tells a file that is still being written from one that was saved. No system call says so on every disk, so this
 * compares the file with its last good version.
 */
import { readRegularFile } from "../resolve/read.js";
import { Fault } from "../source/fault.js";
import { type FileRead, type Freshness, type Stamp, stampOf } from "../source/freshness.js";
import { Source } from "../source/source.js";
import { asTuskError } from "./host-values.js";

/** How long a file that may be half written must stay unchanged before it is loaded. */
const SETTLE_MS = 2000;
/**
 * How long a file counts as being refilled after it was seen empty. The limit lets a file that keeps changing be loaded
 * at last.
 */
const LONGEST_REFILL_MS = 10_000;
const MOST_BYTES_COUNTED = 1024 * 1024;
const NEWLINE = 10;

interface FileChange {
  readonly stamp: Stamp;
  readonly since: number;
  readonly mayBeUnfinished: boolean;
  /** When it first held something again, after it was seen empty. */
  readonly refilledAt: number | undefined;
}

export class UnfinishedWrites {
  private readonly lines = new Map<string, number | undefined>();
  private readonly changes = new Map<string, FileChange>();

  /** @param good what the last good version has read */
  constructor(private readonly good: Freshness) {
    for (const [path, { use, stamp }] of good.files) {
      if (use !== "examined" && stamp.size) this.lines.set(path, linesOf(path)?.count);
    }
  }

  /** True while a file that was cut short or removed may still come back whole. */
  areUnderWay(): boolean {
    const now = performance.now();
    let isUnderWay = false;
    for (const [path, reading] of this.good.files) {
      const stamp = stampOf(path);
      const last = this.changes.get(path);
      if (stamp.text === reading.stamp.text) continue;
      let change = last;
      if (change?.stamp.text !== stamp.text) {
        const refilledAt = last && isEmptied(reading, last.stamp) ? (last.refilledAt ?? now) : last?.refilledAt;
        const isRefilling = Boolean(stamp.size) && refilledAt !== undefined && now - refilledAt < LONGEST_REFILL_MS;
        change = { stamp, since: now, refilledAt, mayBeUnfinished: isRefilling || this.isCut(path, reading, stamp) };
        this.changes.set(path, change);
      }
      isUnderWay ||= change.mayBeUnfinished && now - change.since < SETTLE_MS;
    }
    return isUnderWay;
  }

  /**
   * Call before a load. Throws if the only changes are emptied files, so that nothing is evaluated without them. After
   * any other change the document may no longer read them, which only the load can tell.
   */
  refuseBefore(next: Freshness): void {
    const changed = [...this.good.files].filter(([path, { stamp }]) => stampOf(path).text !== stamp.text);
    if (changed.length === 0 || !changed.every(([path, reading]) => isEmptied(reading, stampOf(path)))) return;
    for (const [path, reading] of this.good.files) next.reads(path, reading);
    this.refuseAfter(next);
  }

  /** Throws if the load has read a file that was emptied, before the load or during it. */
  refuseAfter(next: Freshness): void {
    for (const [path, { stamp, use, name = path, site }] of next.files) {
      const before = this.good.files.get(path);
      if (!before || use === "examined" || !(isEmptied(before, stamp) || isEmptied(before, stampOf(path)))) continue;
      const at = site ?? { source: new Source(name, ""), span: { start: 0, end: 0 } };
      const message = `The last good value stays, because ${name} has become empty and may still be being written`;
      const hint = "If it is meant to be empty, write a blank line into it.";
      throw asTuskError(Fault.at("file", message, at, { hint }), at);
    }
  }

  private isCut(path: string, { use, stamp: before }: FileRead, { size }: Stamp): boolean {
    if (before.size === undefined) return false;
    // There is no waiting for a required file that was removed. The load fails and says so.
    if (size === undefined) return use !== "needed";
    if (use === "examined" || size === 0 || size >= before.size) return false;
    const lines = linesOf(path);
    return !lines?.isEnded || lines.count < (this.lines.get(path) ?? Infinity);
  }
}

function isEmptied({ use, stamp: before }: FileRead, now: Stamp): boolean {
  return use !== "examined" && Boolean(before.size) && now.size === 0;
}

/** Undefined for a file that is large or cannot be read, which the load itself reports. */
function linesOf(path: string): { count: number; isEnded: boolean } | undefined {
  let bytes: Buffer | undefined;
  try {
    bytes = readRegularFile(path, MOST_BYTES_COUNTED);
  } catch {
    return undefined;
  }
  if (!bytes) return undefined;
  let count = 0;
  for (let at = bytes.indexOf(NEWLINE); at >= 0; at = bytes.indexOf(NEWLINE, at + 1)) count++;
  const isEnded = bytes.at(-1) === NEWLINE;
  return { count: isEnded ? count : count + 1, isEnded };
}
