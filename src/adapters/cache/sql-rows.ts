/**
 * The rows of one scope: a format, a kind of row and a prefix. Texts are stored as JSON, since a column cannot hold a
 * NUL or half a surrogate pair. Each change is one statement, which is atomic at any level of isolation.
 */
import type { CacheEntry, Counts } from "../../evaluate/host/adapters/cache.js";
import type { BoundValues } from "../../evaluate/host/adapters/database.js";
import { crypto } from "../../source/built-in.js";
import { parseText } from "./backend.js";
import type { SqlTable } from "./sql-table.js";

/** Added to the time, for a row that does not expire. */
const FOR_EVER = 2 ** 50;
const BATCH = 500;
const CHANGED = ["tags", "data", "expires", "changed", "revision"];

export class SqlRows {
  private readonly name: string;
  private readonly now: string;
  private readonly isLive: string;

  constructor(
    private readonly table: SqlTable,
    readonly scope: string,
  ) {
    this.name = table.sql.table;
    this.now = table.sql.now;
    this.isLive = `expires > ${this.now}`;
  }

  /** A damaged row is removed, since no swap could name its data. */
  async read(name: string): Promise<CacheEntry | undefined> {
    const sql = `SELECT data, tags, expires - ${this.now}, revision FROM ${this.name} WHERE id = ? AND ${this.isLive}`;
    const [row] = (await this.table.run(sql, [this.idOf(name)])).rows;
    if (!row) return undefined;
    const [json, tags, left, revision] = row;
    const data = parseText(json);
    if (data === undefined || JSON.stringify(data) !== json) {
      await this.update(undefined, "id = ? AND revision = ?", [this.idOf(name), String(revision)]);
      return undefined;
    }
    const lines = String(tags).split("\n").filter(Boolean);
    const ttl = Number(left) > FOR_EVER / 2 ? undefined : Math.max(1, Number(left));
    return { data, ttl, tags: lines.flatMap((line) => parseText(line) ?? []) };
  }

  async write(name: string, entry: CacheEntry | undefined, revision?: string): Promise<void> {
    await this.insert(name, entry, this.table.sql.orUpdate(CHANGED), revision);
  }

  async swap(name: string, expected: string | undefined, entry: CacheEntry | undefined): Promise<boolean> {
    const id = this.idOf(name);
    if (expected !== undefined) {
      return (await this.update(entry, `id = ? AND data = ? AND ${this.isLive}`, [id, JSON.stringify(expected)])) > 0;
    }
    if (!entry) return !(await this.read(name));
    if ((await this.insert(name, entry, this.table.sql.orNothing)) > 0) return true;
    return (await this.update(entry, `id = ? AND NOT (${this.isLive})`, [id])) > 0;
  }

  remove(name: string): Promise<number> {
    return this.update(undefined, `id = ? AND ${this.isLive}`, [this.idOf(name)]);
  }

  async removeTagged(tags: readonly string[]): Promise<number> {
    let count = 0;
    for (let start = 0; start < tags.length; start += BATCH / 10) {
      const lines = tags.slice(start, start + BATCH / 10).map((tag) => linesOf([tag]));
      const condition = lines.map(() => `${this.table.sql.find}(tags, ?) > 0`).join(" OR ");
      count += await this.removeWhere(`(${condition})`, lines, () => true);
    }
    return count;
  }

  /** @param part is in the name of each row that may match */
  removeNamed(part: string, matches: (name: string) => boolean): Promise<number> {
    return this.removeWhere(`${this.table.sql.find}(name, ?) > 0`, [part || '"'], matches);
  }

  async usage(): Promise<Counts> {
    const bytes = ["name", "tags", "data"].map((column) => `octet_length(${column})`).join(" + ");
    const sql = `SELECT count(*), sum(${bytes}) FROM ${this.name} WHERE scope = ? AND ${this.isLive}`;
    const [row] = (await this.table.run(sql, [this.scope])).rows;
    return { entries: Number(row?.[0]), bytes: Number(row?.[1] ?? 0) };
  }

  /** Rows are found without locks and then changed by their ids, so that other writers are not held up. */
  private async removeWhere(
    condition: string,
    params: BoundValues,
    matches: (name: string) => boolean,
  ): Promise<number> {
    const wanted = `${condition} AND ${this.isLive}`;
    const sql = `SELECT id, name FROM ${this.name} WHERE id > ? AND scope = ? AND ${wanted} ORDER BY id LIMIT ${BATCH}`;
    for (let count = 0, after = ""; ;) {
      const rows = (await this.table.run(sql, [after, this.scope, ...params])).rows as [id: string, name: string][];
      const ids = rows.filter(([, name]) => matches(name)).map(([id]) => id);
      const listed = `id IN (${ids.map(() => "?").join(", ")}) AND ${wanted}`;
      if (ids.length > 0) count += await this.update(undefined, listed, [...ids, ...params]);
      if (rows.length < BATCH) return count;
      after = rows.at(-1)?.[0] ?? "";
    }
  }

  private insert(name: string, entry: CacheEntry | undefined, ending: string, revision?: string): Promise<number> {
    const { values, params } = this.columnsOf(entry, revision);
    return this.table.change(
      `INSERT INTO ${this.name} (id, scope, name, ${CHANGED.join(", ")}) VALUES (?, ?, ?, ${values.join(", ")}) ${ending}`,
      [this.idOf(name), this.scope, name, ...params],
    );
  }

  private update(entry: CacheEntry | undefined, condition: string, given: BoundValues): Promise<number> {
    const { values, params } = this.columnsOf(entry);
    const changes = CHANGED.map((column, index) => `${column} = ${values[index]}`).join(", ");
    return this.table.change(`UPDATE ${this.name} SET ${changes} WHERE ${condition}`, [...params, ...given]);
  }

  /** In the order of `CHANGED`. With no entry, the row is empty and has expired. */
  private columnsOf(
    entry: CacheEntry | undefined,
    revision: string = crypto().randomUUID(),
  ): { values: string[]; params: BoundValues } {
    if (!entry) return { values: ["''", "''", "0", this.now, "?"], params: [revision] };
    const ttl = Math.min(Math.ceil(entry.ttl ?? Infinity), FOR_EVER);
    return {
      values: ["?", "?", `${this.now} + ?`, this.now, "?"],
      params: [linesOf(entry.tags), JSON.stringify(entry.data), BigInt(ttl), revision],
    };
  }

  private idOf(name: string): string {
    return crypto().createHash("sha256").update(`${this.scope}\n${name}`).digest("hex");
  }
}

/** Each tag stands between two line ends, so that it can be searched for as text. */
function linesOf(tags: readonly string[]): string {
  return tags.length === 0 ? "" : `\n${tags.map((tag) => JSON.stringify(tag)).join("\n")}\n`;
}
