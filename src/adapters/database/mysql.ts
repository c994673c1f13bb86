/** MySQL and MariaDB. */
import type { Socket } from "node:net";
import type { Connection, ResultSetHeader, RowDataPacket } from "mysql2";
import { lazyPeer } from "../../source/dependency.js";
import { executeOnMysql, VALUE_OPTIONS } from "./mysql-values.js";
import type { ServerUrl } from "./server-url.js";
import type { OpenDriverSession } from "./driver-session.js";

const mysql = lazyPeer("mysql2");

const IN_TRANSACTION = 1;

function connect({ host, port, user, password, database, tls }: ServerUrl, socket: Socket): Connection {
  socket.setNoDelay().connect(host.startsWith("/") ? { path: host } : { host, port });
  // The driver does not tell TLS about an IP address, and Node would check the certificate against "localhost".
  Object.assign(socket, { _host: host });
  return mysql().createConnection({
    host,
    port,
    user,
    password,
    database,
    ssl: tls ? { ...tls, verifyIdentity: tls.checksName } : undefined,
    stream: socket,
    connectTimeout: 0,
    // IGNORE_SPACE would hold only until the first reset.
    flags: ["-LOCAL_FILES", "-IGNORE_SPACE"],
    ...VALUE_OPTIONS,
  });
}

function send(client: Connection, sql: string): Promise<ResultSetHeader> {
  return new Promise((resolve, reject) => {
    client.query<ResultSetHeader>(sql, (failure, header) => (failure ? reject(failure) : resolve(header)));
  });
}

/** The address and port that a session comes from, if the server tells. */
function originOf(client: Connection, id: number): Promise<unknown> {
  return new Promise((resolve) => {
    const sql = `SELECT host FROM information_schema.processlist WHERE id = ${id}`;
    client.query<RowDataPacket[][]>(sql, (failure, rows) => resolve(failure ? undefined : rows[0]?.[0]));
  });
}

function completion(begin: (callback: (failure: Error | null) => void) => void): Promise<void> {
  return new Promise((resolve, reject) => begin((failure) => (failure ? reject(failure) : resolve())));
}

/**
 * Sets the statement time-out, unless the account or the server has a lower one. MySQL and MariaDB each run only their
 * own comment.
 */
function timeLimit(timeoutMs: number): string {
  if (timeoutMs === 0) return "";
  const lower = (name: string, ours: number): string => `IF(@@${name} > 0 AND @@${name} < ${ours}, @@${name}, ${ours})`;
  const mariadb = `max_statement_time = ${lower("max_statement_time", timeoutMs / 1000)}`;
  const oracle = `max_execution_time = CAST(${lower("max_execution_time", timeoutMs)} AS UNSIGNED)`;
  return `/*M!100102 , ${mariadb} */ /*!50708 , ${oracle} */`;
}

export const openSession: OpenDriverSession = (url, socket, onLost) => {
  const client = connect(url, socket).on("error", onLost);
  let origin: unknown;
  let transaction: "open" | "lost" | undefined;
  const requireNotLost = (): void => {
    if (transaction === "lost") throw new Error("an earlier error has rolled the transaction back");
  };

  return {
    async connect() {
      await completion((done) => client.connect(done));
      origin = await originOf(client, client.threadId);
    },

    async start(purpose, timeoutMs) {
      transaction = purpose === "transaction" ? "open" : undefined;
      const names = `NAMES utf8mb4${url.collation ? ` COLLATE ${url.collation}` : ""}`;
      const autocommit = `autocommit = ${purpose === "write" ? 1 : 0}`;
      await send(client, `SET ${names}, time_zone = '+00:00', ${autocommit} ${timeLimit(timeoutMs)}`);
      // A change of schema would end a read-only transaction and then run, so the session is read-only too.
      if (purpose === "read") await send(client, "SET SESSION TRANSACTION READ ONLY");
      if (purpose !== "write") await send(client, "START TRANSACTION");
    },

    async run(statement, sink) {
      requireNotLost();
      try {
        return await executeOnMysql(client, statement, sink);
      } catch (thrown) {
        // A deadlock rolls back the whole transaction, and what followed it must not be committed alone.
        if (transaction) {
          const status = await send(client, "DO 0").catch(() => undefined);
          if (!((status?.serverStatus ?? 0) & IN_TRANSACTION)) transaction = "lost";
        }
        throw thrown;
      }
    },

    async commit() {
      requireNotLost();
      if (transaction) await send(client, "COMMIT");
    },

    // Unlike a plain reset, this also undoes `USE` and `SET ROLE`.
    reset: () => completion((done) => client.changeUser({}, done)),

    async cancel(other) {
      const killer = connect(url, other).on("error", () => undefined);
      // After a restart or a failover, the same id is somebody else's session.
      const isOurs = origin !== undefined && origin === (await originOf(killer, client.threadId));
      if (isOurs) await send(killer, `KILL ${client.threadId}`);
      await completion((done) => killer.end(done));
    },

    end: () => client.end(() => undefined),
  };
};
