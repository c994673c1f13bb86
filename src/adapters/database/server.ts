/** PostgreSQL and MySQL. The pool and the driver are loaded only when one is opened. */
import {
  ConnectionError,
  type Database,
  type DatabaseResult,
  type DatabaseStatement,
  type DatabaseTransaction,
} from "../../evaluate/host/adapters/database.js";
import { imported, isInstalled } from "../../source/dependency.js";
import type { Limits } from "../../source/limits.js";
import type { Pool } from "./pool.js";
import type { ServerDialect, ServerUrl } from "./server-url.js";
import { serialTransaction } from "./transaction.js";

const DRIVERS = {
  postgres: { product: "PostgreSQL", name: "pg", load: () => import("./postgres.js") },
  mysql: { product: "MySQL", name: "mysql2", load: () => import("./mysql.js") },
} as const;

export class ServerDatabase implements Database {
  private readonly pool: Promise<Pool>;

  constructor(
    readonly dialect: ServerDialect,
    url: ServerUrl,
    limits: Limits,
  ) {
    const { product, name, load } = DRIVERS[dialect];
    if (!isInstalled(name)) {
      throw new ConnectionError("driver", `${product} needs the package \`${name}\`, which is not installed`, {
        hint: `Run \`npm install ${name}\`.`,
      });
    }
    this.pool = imported(product, Promise.all([import("./pool.js"), load()])).then(
      ([{ Pool }, { openSession }]) => new Pool(product, openSession, url, limits),
    );
    // A failure is for the first statement to report.
    this.pool.catch(() => undefined);
  }

  async query(statement: DatabaseStatement, callTime?: number): Promise<DatabaseResult> {
    const pool = await this.pool;
    const connection = await pool.acquire(statement.readOnly ? "read" : "write", statement.signal, callTime);
    try {
      return await connection.run(statement);
    } finally {
      await pool.release(connection);
    }
  }

  async begin(signal: AbortSignal, callTime?: number): Promise<DatabaseTransaction> {
    const pool = await this.pool;
    const connection = await pool.acquire("transaction", signal, callTime);
    return serialTransaction(
      (statement) => connection.run(statement),
      async (commit) => {
        try {
          if (commit) await connection.commit();
        } finally {
          await pool.release(connection);
        }
      },
    );
  }

  async close(): Promise<void> {
    await (await this.pool).close();
  }
}
