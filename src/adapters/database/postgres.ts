/** A session on PostgreSQL, reached directly or through a pooler. */
import { once } from "node:events";
import type { QueryResult } from "pg";
import { createPostgresClient, logIn } from "./postgres-client.js";
import { BorrowedSession, FIND_SETTINGS, findPooler, type FoundSetting } from "./postgres-pooler.js";
import { executeOnPostgres } from "./postgres-values.js";
import type { OpenDriverSession, Purpose } from "./driver-session.js";

const CANCEL_REQUEST = 80877102;
const IN_FAILED_TRANSACTION = "25P02";
/** What `VACUUM`, and a procedure that commits, answer in a transaction. */
const NEEDS_NO_TRANSACTION = new Set(["25001", "2D000"]);
const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 };

/** The values that are read depend on these. */
const SETTINGS = [
  "TimeZone = 'UTC'",
  "DateStyle = 'ISO'",
  "bytea_output = 'hex'",
  "extra_float_digits = 3",
  "standard_conforming_strings = on",
];

/** As `SHOW` writes it: `0`, `500ms`, `2min`. */
function milliseconds(shown: string): number {
  return Number.parseInt(shown) * (UNIT_MS[shown.replace(/^\d+/, "")] ?? 1);
}

/** 0 is no limit. */
function lowerLimit(a: number, b: number): number {
  return Math.min(a || b, b || a);
}

function codeOf(thrown: unknown): string {
  return (thrown as NodeJS.ErrnoException).code ?? "";
}

export const openSession: OpenDriverSession = (url, socket, onLost) => {
  const client = createPostgresClient(url, socket).on("error", onLost);
  const keys = client as unknown as { readonly processID: number; readonly secretKey: number };
  const schema = url.parameters.get("schema");
  const settings = [...SETTINGS];
  if (schema !== undefined) settings.push(`search_path = ${client.escapeIdentifier(schema)}`);
  let isPooled: boolean | undefined;
  let borrowed: BorrowedSession | undefined;
  let current: Purpose = "read";
  let inTransaction = false;
  let isCancelled = false;
  /** The `statement_timeout` of the role, the database or the server, when it was last seen. */
  let theirTimeoutMs = 0;

  async function rollBack(): Promise<void> {
    inTransaction = false;
    await client.query(borrowed?.rollback ?? "ROLLBACK");
  }

  return {
    get mayQueue() {
      return isPooled !== false;
    },

    connect: () => logIn(client, url),

    async start(purpose, timeoutMs) {
      if (isPooled === undefined) {
        const pooler = await findPooler(client, url.isPooler ? null : keys.processID);
        if (pooler) settings.push(`application_name = ${client.escapeLiteral(pooler.name)}`);
        isPooled = pooler !== undefined;
      }
      current = purpose;
      // Behind a pooler, only a transaction keeps the settings and the statement on one session.
      inTransaction = isPooled || purpose !== "write";
      const set = (setting: string): string => `SET ${inTransaction ? "LOCAL " : ""}${setting};`;
      const timeout = (): string => set(`statement_timeout = ${lowerLimit(timeoutMs, theirTimeoutMs)}`);
      const finds = isPooled && purpose !== "read";
      // After its first query, a transaction can no longer be made writable. `SHOW` does not count as one.
      const begin = purpose === "read" ? "BEGIN READ ONLY; SELECT 1;" : inTransaction ? "BEGIN;" : "";
      const guess = timeout();
      const text = `${finds ? FIND_SETTINGS : ""}${begin}SHOW statement_timeout;${guess}${settings.map(set).join("")}`;
      const results = (await client.query(text)) as unknown as QueryResult[];
      const rowsOf = (verb: string): unknown[] => results.find(({ command }) => command === verb)?.rows ?? [];
      if (isPooled) borrowed = new BorrowedSession(client, finds ? (rowsOf("SELECT") as FoundSetting[]) : []);
      theirTimeoutMs = milliseconds((rowsOf("SHOW")[0] as { statement_timeout: string }).statement_timeout);
      if (timeout() !== guess) await client.query(timeout());
    },

    async run(statement, sink) {
      borrowed?.note(statement.sql);
      try {
        return await executeOnPostgres(client, statement, sink);
      } catch (thrown) {
        // Tusk began this transaction only for the pooler, so the statement may be retried without one. Not if the URL
        // names a schema, though: that setting would be lost.
        const mayGoWithout = isPooled && current === "write" && schema === undefined && !isCancelled;
        if (!mayGoWithout || !NEEDS_NO_TRANSACTION.has(codeOf(thrown))) throw thrown;
        await rollBack();
        if (isCancelled) throw thrown;
        return executeOnPostgres(client, statement, sink);
      }
    },

    async commit() {
      if (!inTransaction) return;
      inTransaction = false;
      try {
        const results = [await client.query(borrowed?.commit ?? "COMMIT")].flat();
        if (results.at(-1)?.command === "COMMIT") return;
      } catch (thrown) {
        // A step before the `COMMIT` may have failed, which leaves the transaction open.
        if (borrowed) await rollBack();
        if (codeOf(thrown) !== IN_FAILED_TRANSACTION) throw thrown;
      }
      throw new Error("an earlier error has rolled the transaction back");
    },

    async reset() {
      if (inTransaction) await rollBack();
      if (!isPooled) await client.query("DISCARD ALL");
    },

    async cancel(other) {
      isCancelled = true;
      // By the time the request arrived, the pooler could have given the session to another client.
      if (isPooled && !inTransaction) return;
      const { host, port } = url;
      const request = Buffer.alloc(16);
      const words = [request.length, CANCEL_REQUEST, keys.processID, keys.secretKey];
      words.forEach((word, at) => request.writeInt32BE(word, at * 4));
      other.connect(host.startsWith("/") ? { path: `${host}/.s.PGSQL.${port}` } : { host, port });
      other.resume().write(request);
      await once(other, "close");
    },

    end: () => void client.end().catch(() => undefined),
  };
};
