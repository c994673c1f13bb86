/**
 * Behind a pooler such as PgBouncer, a session is ours only until its transaction ends, and then goes to any other
 * client. So it is tidied before that end, and to the state in which it was found: `DISCARD ALL` would come too late,
 * and would take away what the pooler itself has set.
 */
import type { Client } from "pg";

export interface FoundSetting {
  readonly name: string;
  readonly value: string;
}

/** In a transaction of its own, since `SET TRANSACTION` must come before the first query of the one that follows. */
export const FIND_SETTINGS = `BEGIN;
  SELECT name, pg_catalog.current_setting(name) AS value FROM (
    SELECT name FROM pg_catalog.pg_settings WHERE source = 'session' AND name NOT LIKE 'transaction%'
    UNION ALL SELECT 'role') AS found;
  COMMIT;`;

/**
 * Other state that a statement may leave behind, and the SQL that clears it. That SQL clears all state of its kind, so
 * it is sent only when needed.
 */
const LEFTOVERS: readonly (readonly [statement: RegExp, remedy: string])[] = [
  [/advisory_lock/i, "SELECT pg_catalog.pg_advisory_unlock_all();"],
  [/\bwith\s+hold\b/i, "CLOSE ALL;"],
  [/\btemp(orary)?\s+\w|\bpg_temp\./i, "DISCARD TEMP;"],
  [/\blisten\s/i, "UNLISTEN *;"],
  [/\bprepare\s/i, "DEALLOCATE ALL;"],
];

/**
 * A pooler makes up the process id that it gives at login, since it has no one process to name. It also puts the
 * `application_name` of our login on each session that we use, and leaves it there for clients that have none. So
 * that is taken back here, in the same statement, and given to the caller to set for each transaction.
 * @param processId null when it is known to be a pooler
 */
export async function findPooler(client: Client, processId: number | null): Promise<{ name: string } | undefined> {
  const { rows } = await client.query<{ name: string }>(`
    SELECT pg_catalog.current_setting('application_name') AS name, pg_catalog.set_config('application_name', '', false)
    WHERE pg_catalog.pg_backend_pid() IS DISTINCT FROM ${processId}`);
  return rows[0];
}

/** One transaction's use of a session. */
export class BorrowedSession {
  private readonly remedies = new Set<string>();

  constructor(
    private readonly client: Client,
    private readonly found: readonly FoundSetting[],
  ) {}

  note(sql: string): void {
    for (const [statement, remedy] of LEFTOVERS) if (statement.test(sql)) this.remedies.add(remedy);
  }

  /** Deferred triggers run first, while the settings that they may read still hold. */
  get commit(): string {
    const literal = (text: string): string => this.client.escapeLiteral(text);
    const restored = this.found.map(
      ({ name, value }) => `pg_catalog.set_config(${literal(name)}, ${literal(value)}, false)`,
    );
    const settings = `SET SESSION AUTHORIZATION DEFAULT; RESET ALL; SELECT ${restored.join()};`;
    return `SET CONSTRAINTS ALL IMMEDIATE; ${[...this.remedies].join("")} ${settings} COMMIT`;
  }

  /** This undoes settings by itself. The pooler keeps the session for us until the whole text has run. */
  get rollback(): string {
    return `ROLLBACK; ${[...this.remedies].join("")}`;
  }
}
