import { KEPT_MS } from "./sql-changes.js";
import type { SqlTable } from "./sql-table.js";

const BATCH = 500;

/** Deletes expired rows, a batch after a write, so that the work grows with the writes and needs no timer. */
export class SqlSweeper {
  private due = 0;

  constructor(
    private readonly table: SqlTable,
    private readonly format: string,
    private readonly interval: number,
  ) {}

  /** An expired row is never read, so a sweep that fails costs only space until the next. */
  sweepIfDue(): void {
    if (performance.now() < this.due) return;
    this.due = Infinity;
    void this.sweep()
      .catch(() => false)
      .then((hasMore) => (this.due = hasMore ? 0 : performance.now() + this.interval));
  }

  private async sweep(): Promise<boolean> {
    const { table, now } = this.table.sql;
    const isOver = `expires <= ${now} AND changed < ${now} - ${KEPT_MS} AND scope LIKE '${this.format} %'`;
    const { rows } = await this.table.run(`SELECT id FROM ${table} WHERE ${isOver} LIMIT ${BATCH}`);
    if (rows.length === 0) return false;
    const ids = rows.map(([id]) => String(id));
    await this.table.run(`DELETE FROM ${table} WHERE id IN (${ids.map(() => "?").join(", ")}) AND ${isOver}`, ids);
    return rows.length === BATCH;
  }
}
