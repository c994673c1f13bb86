/** The record of runs: in SQLite for one process, and in Redis for replicas. Both formats are version 1. */
import { existsSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import type { DatabaseSyncInstance } from "@photostructure/sqlite";
import { z } from "zod";
import type { RedisClient } from "../../adapters/redis/client.js";
import type { RedisConnection } from "../../adapters/redis/connection.js";
import { LuaScript } from "../../adapters/redis/script.js";
import { sqlite } from "../../adapters/database/sqlite-driver.js";

const VERSION = 1;

/** Times are in milliseconds since 1970. A run is known by its job and its start. */
const recordSchema = z.object({
  job: z.string(),
  /** Null for a run by hand. */
  scheduled: z.number().nullable(),
  started: z.number(),
  /** When it ended. While it runs, the time of its last heartbeat. */
  seen: z.number(),
  status: z.enum(["running", "succeeded", "failed", "skipped", "lost"]),
  attempts: z.number(),
  error: z.string().nullable(),
});
export type RunRecord = z.output<typeof recordSchema>;

export interface RunHistory {
  save(run: RunRecord, limit: number): Promise<void>;
  /** Newest first. */
  runsOf(job: string, count: number): Promise<RunRecord[]>;
}

function readRecords(texts: readonly unknown[]): RunRecord[] {
  return texts.flatMap((text) => {
    try {
      return recordSchema.parse(JSON.parse(text as string));
    } catch {
      return [];
    }
  });
}

export class SqliteHistory implements RunHistory {
  private database: DatabaseSyncInstance | undefined;

  /** @param file undefined keeps it in memory */
  constructor(readonly file: string | undefined) {}

  /** Creates the file if need be. Throws if it cannot be used. */
  open(): DatabaseSyncInstance {
    if (this.database) return this.database;
    if (this.file) mkdirSync(dirname(this.file), { recursive: true });
    const database = new (sqlite().DatabaseSync)(this.file ?? ":memory:", { timeout: 5000 });
    try {
      database.exec("BEGIN IMMEDIATE");
      const { user_version: version } = database.prepare("PRAGMA user_version").get() as { user_version: number };
      if (version === 0 && !database.prepare("SELECT 1 FROM sqlite_schema").get()) {
        database.exec(`CREATE TABLE runs (job TEXT, started INTEGER, record TEXT NOT NULL, PRIMARY KEY (job, started));
          PRAGMA user_version = ${VERSION}`);
      } else if (version !== VERSION) throw new Error("it is another database, or that of a later version of Tusk");
      database.exec("COMMIT; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
    } catch (thrown) {
      database.close();
      throw thrown;
    }
    return (this.database = database);
  }

  async save(run: RunRecord, limit: number): Promise<void> {
    const database = this.open();
    database.prepare("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)").run(run.job, run.started, JSON.stringify(run));
    const oldest = "SELECT started FROM runs WHERE job = ? ORDER BY started DESC LIMIT 1 OFFSET ?";
    database.prepare(`DELETE FROM runs WHERE job = ? AND started <= (${oldest})`).run(run.job, run.job, limit);
  }

  async runsOf(job: string, count: number): Promise<RunRecord[]> {
    if (this.file && !existsSync(this.file)) return [];
    const rows = this.open()
      .prepare("SELECT record FROM runs WHERE job = ? ORDER BY started DESC LIMIT ?")
      .all(job, count);
    return readRecords((rows as { record: unknown }[]).map(({ record }) => record));
  }

  close(): void {
    this.database?.close();
    this.database = undefined;
  }
}

/** Takes the run's start, its record, and how many runs are kept. */
const SAVE = new LuaScript(`
redis.call('ZREMRANGEBYSCORE', KEYS[1], ARGV[1], ARGV[1])
redis.call('ZADD', KEYS[1], ARGV[1], ARGV[2])
redis.call('ZREMRANGEBYRANK', KEYS[1], 0, -ARGV[3] - 1)
`);

interface Saving {
  readonly run: RunRecord;
  readonly limit: number;
  /** The client through which it was saved. */
  client?: RedisClient;
}

export class RedisHistory implements RunHistory {
  /** This process's latest run of each job. */
  private readonly latest = new Map<string, Saving>();

  constructor(
    private readonly connection: RedisConnection,
    private readonly prefix: string,
  ) {}

  async save(run: RunRecord, limit: number): Promise<void> {
    this.latest.set(run.job, { run: { ...run }, limit });
    await this.catchUp(run.job);
  }

  /**
   * Saves the job's latest run, if an outage or a failover may have lost it. A run whose end is not recorded would hold
   * up the next for a whole lease.
   */
  catchUp(job: string): Promise<void> {
    return this.connection.use(async (client) => {
      const saving = this.latest.get(job);
      if (!saving || saving.client === client) return;
      const { run, limit } = saving;
      await SAVE.send(client, [this.keyOf(job)], [run.started, JSON.stringify(run), limit]);
      saving.client = client;
    });
  }

  async runsOf(job: string, count: number): Promise<RunRecord[]> {
    return readRecords(await this.connection.use((redis) => redis.zrevrange(this.keyOf(job), 0, count - 1)));
  }

  private keyOf(job: string): string {
    return `${this.prefix}:history:${job}`;
  }
}
