/** MySQL and MariaDB. */
import type { Socket } from "node:net";
import type { Connection, FieldPacket, ResultSetHeader, RowDataPacket } from "mysql2";
import type { DatabaseResult, DatabaseStatement } from "../../evaluate/adapters/database.js";
import { lazyPeer } from "../../source/dependency.js";
import type { ServerUrl } from "./server-url.js";
import type { OpenSession, RowSink } from "./session.js";
import { parseDecimal, parseJsonColumn, toIsoTimestamp } from "./values.js";

const mysql = lazyPeer("mysql2");

const IN_TRANSACTION = 1;

function readerFor(field: FieldPacket): (cell: unknown) => unknown {
  const { Types } = mysql();
  // MariaDB's JSON is text with a mark.
  switch (field.extendedFormat === "json" ? Types.JSON : field.columnType) {
    case Types.JSON:
      return (cell) => parseJsonColumn(cell as string, field.name);
    case Types.TINY:
      // BOOLEAN is another name for TINYINT(1).
      return (cell) => (field.columnLength === 1 && (cell === 0 || cell === 1) ? cell === 1 : cell);
    case Types.LONGLONG:
      return (cell) => BigInt(cell as string);
    case Types.BIT:
      return (cell) => BigInt(`0x0${(cell as Buffer).toString("hex")}`);
    case Types.FLOAT:
      return (cell) => shortestFloat(cell as number);
    case Types.DECIMAL:
    case Types.NEWDECIMAL:
      return (cell) => parseDecimal(cell as string);
    case Types.DATETIME:
    case Types.TIMESTAMP:
      return (cell) => toIsoTimestamp(cell as string);
    default:
      return (cell) => cell;
  }
}

/** A 32-bit 0.1 arrives as 0.10000000149011612. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** The driver would send a number as a float and a big integer as text, and sums with them would be rounded. */
function toMysql(value: DatabaseStatement["params"][number]): unknown {
  if (typeof value !== "bigint" && !Number.isSafeInteger(value)) return value;
  const integer = BigInt(value as number | bigint);
  const { TypedParameter } = mysql();
  return BigInt.asIntN(64, integer) === integer ? TypedParameter.BIGINT(integer) : TypedParameter.DECIMAL(`${integer}`);
}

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
    rowsAsArray: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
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

/** Always as a prepared statement, so that the server binds the values. */
function execute(
  client: Connection,
  { sql, params }: DatabaseStatement,
  sink: RowSink,
): Promise<Omit<DatabaseResult, "rows">> {
  return new Promise((resolve, reject) => {
    let columns: string[] = [];
    let readers: ((cell: unknown) => unknown)[] = [];
    let header: ResultSetHeader | undefined;
    let resultSets = 0;
    client
      .execute({ sql, values: params.map(toMysql) })
      .on("fields", (fields: FieldPacket[] | undefined) => {
        if (!fields || resultSets++ > 0) return;
        columns = fields.map(({ name }) => name);
        readers = fields.map(readerFor);
      })
      .on("result", (row: unknown[] | ResultSetHeader) => {
        if (!Array.isArray(row)) header = row;
        else if (resultSets === 1) {
          sink(columns, row, () => readers.map((read, index) => (row[index] === null ? null : read(row[index]))));
        }
      })
      .on("error", reject)
      .on("end", () => {
        if (resultSets > 1) return reject(new Error("the statement gives several results, and a query takes one"));
        resolve({ columns, changes: BigInt(header?.affectedRows ?? 0), lastId: BigInt(header?.insertId ?? 0) || null });
      });
  });
}

export const openSession: OpenSession = (url, socket, onLost) => {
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
      // Each server reads only its own comment.
      const timeout = `/*M!100102 , max_statement_time = ${timeoutMs / 1000} */ /*!50708 , max_execution_time = ${timeoutMs} */`;
      await send(
        client,
        `SET NAMES utf8mb4, time_zone = '+00:00', autocommit = ${purpose === "write" ? 1 : 0} ${timeout}`,
      );
      // A change of schema would end a read-only transaction and then run, so the session is read-only too.
      if (purpose === "read") await send(client, "SET SESSION TRANSACTION READ ONLY");
      if (purpose !== "write") await send(client, "START TRANSACTION");
    },

    async run(statement, sink) {
      requireNotLost();
      try {
        return await execute(client, statement, sink);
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
      await send(client, "COMMIT");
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
