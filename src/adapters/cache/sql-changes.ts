/**
 * Tells tiers what other processes have changed, by asking the table for the rows that changed lately. A removed entry
 * leaves its row for a while, so a change and its announcement are one statement.
 */
import { parseSelector, type Watcher } from "./backend.js";
import { type SqlTable, STATEMENT_SECONDS } from "./sql-table.js";

/** How long the row of a removed entry stays. */
export const KEPT_MS = 60_000;
/**
 * A row becomes visible at its commit, which is later than the time written in it. So each poll looks back this far.
 */
const OVERLAP_MS = (STATEMENT_SECONDS + 2) * 1000;
const ASK_AFTER_MS = 400;
const TRUST_MS = 1000;
/** Past this many changes, dropping every copy is cheaper than reading them. */
const MOST_CHANGES = 20_000;

export class SqlChanges {
  readonly watchers = new Set<Watcher>();
  /** The database's time at the last poll, and the changes that the poll found. */
  private last: { readonly time: number; readonly seen: ReadonlySet<string> } | undefined;
  /** This process's invalidations, which watchers were told of at once. */
  private readonly own = new Map<string, number>();
  private askedAt = -Infinity;
  private asking: Promise<void> | undefined;

  constructor(
    private readonly table: SqlTable,
    private readonly scopes: { readonly entries: string; readonly invalidations: string },
  ) {}

  watch(watcher: Watcher): void {
    if (this.watchers.add(watcher).size > 1) return;
    // Keep polling while writes are waiting, so that an invalidation is seen before its row is deleted.
    setInterval(() => {
      if ([...this.watchers].some((each) => each.isWaiting())) this.isUpToDate();
    }, KEPT_MS / 6).unref();
  }

  tell(news: (watcher: Watcher) => void, revision?: string): void {
    if (this.watchers.size === 0) return;
    if (revision) this.own.set(revision, performance.now());
    for (const [old, time] of this.own) {
      if (performance.now() - time < KEPT_MS) break;
      this.own.delete(old);
    }
    this.watchers.forEach(news);
  }

  isUpToDate(): boolean {
    const age = performance.now() - this.askedAt;
    if (age > ASK_AFTER_MS) this.ask().catch(() => undefined);
    return age < TRUST_MS;
  }

  async catchUp(): Promise<void> {
    await this.asking?.catch(() => undefined);
    await this.ask();
  }

  private ask(): Promise<void> {
    return (this.asking ??= this.read().finally(() => (this.asking = undefined)));
  }

  private async read(): Promise<void> {
    const { table, now } = this.table.sql;
    const { entries, invalidations } = this.scopes;
    const { last } = this;
    const askedAt = performance.now();
    const since = last ? String(last.time - OVERLAP_MS) : `${now} - ${OVERLAP_MS}`;
    const { rows } = await this.table.run(
      `SELECT clock.moment, scope, name, revision FROM (SELECT ${now} AS moment) clock
       LEFT JOIN ${table} ON changed > ${since} AND scope IN (?, ?) LIMIT ${MOST_CHANGES}`,
      [entries, invalidations],
    );
    const time = Number(rows[0]?.[0]);
    const gap = time - (last?.time ?? time);
    const seen = new Set<string>();
    if (rows.length === MOST_CHANGES || gap < 0 || gap > KEPT_MS - 2 * OVERLAP_MS) this.tell((each) => each.lost());
    for (const [, scope, name, revision] of rows as [unknown, string | null, string, string][]) {
      if (scope === null) continue;
      seen.add(revision + name);
      if (!last || last.seen.has(revision + name) || this.own.has(revision)) continue;
      const selector = parseSelector(scope === entries ? `{"key":${name}}` : name);
      this.tell((watcher) => {
        if (!selector) watcher.lost();
        else if (scope === entries && "key" in selector) watcher.changed(selector.key);
        else watcher.invalidated(selector);
      });
    }
    this.last = { time, seen };
    this.askedAt = askedAt;
  }
}
