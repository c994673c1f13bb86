import type { DatabaseTransaction } from "../../evaluate/host/adapters/database.js";
import { type Call, operator, type Operator } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { connect, type Connection, databaseFault } from "./connection.js";

const OPEN_TRANSACTIONS = Symbol("open transactions");
type OpenTransactions = ReadonlyMap<Connection, DatabaseTransaction>;

function openTransactions(call: Call): OpenTransactions | undefined {
  return call.ambient.get(OPEN_TRANSACTIONS) as OpenTransactions | undefined;
}

/**
 * The transaction that a statement belongs to. Inside a transaction, a write to another database is refused, since it
 * could not be rolled back.
 */
export function transactionFor(call: Call, connection: Connection, writes: boolean): DatabaseTransaction | undefined {
  const open = openTransactions(call);
  if (!open || !writes || open.has(connection)) return open?.get(connection);
  throw call.fail("database", "This writes to another database than its transaction, which could not roll it back", {
    hint: "Give `@db.transaction` the same `db:` as the query.",
  });
}

export const transactionOperator: Operator = operator({
  name: "db.transaction",
  help: "Calls a function, and commits its writes together, or rolls them back if it fails.",
  example: [
    "transfer: (from, to, amount) => @db.transaction(() => {",
    '  @query("UPDATE accounts SET balance = balance - ? WHERE id = ?", amount, from)',
    '  @query("UPDATE accounts SET balance = balance + ? WHERE id = ?", amount, to)',
    "})",
  ].join("\n"),
  params: { body: "function" },
  options: { db: "string" },
  waits: true,
  io: "writes",
  permission: "database",
  secrets: "sees",
  volatile: true,
  *run({ body, db }, call) {
    const connection = yield* connect(call, db);
    // A load has nothing to commit, and holding the connection would block the entries that the body refers to.
    if (call.run.mode !== "call") return yield* call.invoke(body, []);

    function* wait<T>(promise: Promise<T>): Step<T> {
      try {
        return yield* call.wait(promise);
      } catch (thrown) {
        throw databaseFault(call, connection, thrown);
      }
    }

    const outer = openTransactions(call);
    const beginning = begin(call, connection, outer?.get(connection));
    let transaction: DatabaseTransaction | undefined;
    let result;
    try {
      transaction = yield* wait(beginning);
      const open = new Map(outer).set(connection, transaction);
      result = yield* call.invoke(body, [], new Map(call.ambient).set(OPEN_TRANSACTIONS, open));
    } catch (thrown) {
      // This also rolls back a transaction that begins after the caller stopped waiting. The first error is the one to
      // report.
      const rollingBack = beginning.then((begun) => begun.rollback()).catch(() => undefined);
      if (transaction) yield* call.wait(rollingBack);
      throw thrown;
    }
    yield* wait(transaction.commit());
    return result;
  },
});

function begin(
  call: Call,
  { adapter }: Connection,
  outer: DatabaseTransaction | undefined,
): Promise<DatabaseTransaction> {
  if (outer) return savepoint(outer, call.run.signal);
  if (adapter.begin) return adapter.begin(call.run.signal);
  throw call.fail("unsupported", "The host's database adapter has no transactions", {
    hint: "Give the adapter a `begin` method.",
  });
}

let savepoints = 0;

async function savepoint(outer: DatabaseTransaction, signal: AbortSignal): Promise<DatabaseTransaction> {
  const name = `tusk_${++savepoints}`;
  const send = async (verb: string): Promise<void> => {
    await outer.query({ sql: `${verb} ${name}`, params: [], readOnly: false, maxRows: 0, signal });
  };
  await send("SAVEPOINT");
  return {
    query: (statement) => outer.query(statement),
    commit: () => send("RELEASE SAVEPOINT"),
    rollback: () => send("ROLLBACK TO SAVEPOINT").then(() => send("RELEASE SAVEPOINT")),
  };
}
