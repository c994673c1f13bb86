/** A statement that SQLite never finishes, and ways to act while it runs. The process of SQLite is the real one. */

import { onTestFinished, vi } from "vitest";
import { SqliteProcess } from "../../src/adapters/database/sqlite-process.js";

/** Starts a statement that reads the endless table `c`. */
export const ENDLESS = "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c)";

/** Calls `act` each time that an endless statement has been sent to SQLite, until the test ends. */
export function onEndlessSql(act: () => unknown): void {
  // oxlint-disable-next-line typescript/unbound-method
  const { request } = SqliteProcess.prototype;
  const spy = vi.spyOn(SqliteProcess.prototype, "request");
  // oxlint-disable-next-line typescript/no-misused-promises
  spy.mockImplementation(function (this: SqliteProcess, sent, ...rest) {
    if ("sql" in sent && sent.sql.includes(ENDLESS)) setImmediate(act);
    return request.call(this, sent, ...rest);
  });
  onTestFinished(() => spy.mockRestore());
}

/** Until the test ends, an endless statement takes these seconds, and no time passes during anything else. */
export function endlessSqlTakes(seconds: number): void {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  onTestFinished(() => void vi.useRealTimers());
  onEndlessSql(() => vi.advanceTimersByTime(seconds * 1000));
}
