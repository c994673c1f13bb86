import type { DatabaseTransaction } from "../../evaluate/host/adapters/database.js";

/** A transaction whose calls run one after another, and which takes none after its end. */
export function serialTransaction(
  query: DatabaseTransaction["query"],
  end: (commit: boolean) => Promise<void>,
): DatabaseTransaction {
  let last: Promise<unknown> = Promise.resolve();
  let ended = false;
  const inTurn = <T>(work: () => Promise<T>): Promise<T> => {
    const result = last.then(() => (ended ? Promise.reject(new Error("the transaction has ended")) : work()));
    last = result.catch(() => undefined);
    return result;
  };
  const finish = (commit: boolean): Promise<void> =>
    inTurn(() => {
      ended = true;
      return end(commit);
    });
  return {
    query: (statement) => inTurn(() => query(statement)),
    commit: () => finish(true),
    rollback: () => finish(false),
  };
}
