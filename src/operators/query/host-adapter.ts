/** Wraps a database adapter that the host gave: limits the time of its calls, and checks its answers. */
import {
  ConnectionError,
  type DatabaseAdapter,
  DatabaseLimitError,
  type DatabaseResult,
  type DatabaseStatement,
  type DatabaseTransaction,
} from "../../evaluate/host/adapters/database.js";
import { messageOf } from "../../source/fault.js";
import { withoutPasswords } from "../../source/passwords.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import { DIALECTS } from "./scanner.js";

type Queryable = Pick<DatabaseAdapter, "query">;

export function superviseHostAdapter(adapter: DatabaseAdapter, seconds: number): DatabaseAdapter {
  if (typeof adapter.query !== "function" || !Object.hasOwn(DIALECTS, adapter.dialect)) {
    throw new ConnectionError("url", "The `database` option is neither a URL nor an adapter", {
      hint: 'An adapter has a `query` method, and a `dialect` of "sqlite", "postgres" or "mysql".',
    });
  }

  const query = async (target: Queryable, statement: DatabaseStatement): Promise<DatabaseResult> => {
    const { usage: _forBuiltIn, ...offered } = statement;
    return checked(await timed(seconds, statement.signal, (signal) => target.query({ ...offered, signal })));
  };
  const supervise = (transaction: DatabaseTransaction): DatabaseTransaction => ({
    query: (statement) => query(transaction, statement),
    commit: () => timed(seconds, undefined, () => transaction.commit()),
    rollback: () => timed(seconds, undefined, () => transaction.rollback()),
  });
  const begin = adapter.begin?.bind(adapter);
  return {
    dialect: adapter.dialect,
    query: (statement) => query(adapter, statement),
    begin: begin && (async (signal) => supervise(await begin(signal).catch(rethrowCleaned))),
  };
}

async function timed<T>(
  seconds: number,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  outer?.throwIfAborted();
  const controller = new AbortController();
  const { signal } = controller;
  const stopped = new Promise<never>((_, reject) =>
    signal.addEventListener("abort", () => reject(signal.reason as Error)),
  );
  const forward = (): void => controller.abort(outer?.reason);
  const expire = (): void => controller.abort(new DatabaseLimitError("callTime"));
  const timer = setTimeout(expire, Math.min(seconds * 1000, LONGEST_TIMER_MS));
  outer?.addEventListener("abort", forward);
  try {
    return await Promise.race([stopped, work(signal)]);
  } catch (thrown) {
    return rethrowCleaned(thrown);
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener("abort", forward);
  }
}

/** Drivers quote their URL in some errors. */
function rethrowCleaned(thrown: unknown): never {
  const message = messageOf(thrown);
  const cleaned = withoutPasswords(message);
  throw cleaned === message ? thrown : new Error(cleaned);
}

function checked(result: DatabaseResult | undefined): DatabaseResult {
  const width = Array.isArray(result?.columns) ? result.columns.length : undefined;
  const fits = (row: unknown): boolean => Array.isArray(row) && row.length === width;
  if (width !== undefined && Array.isArray(result?.rows) && result.rows.every(fits)) return result;
  throw new TypeError(
    "the adapter must answer with `{ columns, rows }`, where each row is a list with an item for each column",
  );
}
