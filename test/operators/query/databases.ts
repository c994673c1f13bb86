/** Runs the same tests of the language on each of the three databases. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect } from "vitest";
import type { SqlDialect } from "../../../src/evaluate/host/adapters/database.js";
import { type Document, openFile } from "../../../src/index.js";
import { describeWith, SERVERS } from "../../support/servers.js";

const folder = mkdtempSync(join(tmpdir(), "tusk-test-"));

export async function eachDatabase(title: string, tests: (dialect: SqlDialect, url: string) => void): Promise<void> {
  // An empty file is an empty database.
  writeFileSync(join(folder, "test.db"), "");
  afterAll(() => rmSync(folder, { recursive: true }));
  describe(`${title} on sqlite`, () => tests("sqlite", `sqlite:${join(folder, "test.db")}`));
  for (const dialect of ["postgres", "mysql"] as const) {
    (await describeWith(dialect))(`${title} on ${dialect}`, () => tests(dialect, SERVERS[dialect]));
  }
}

export function failure(promise: Promise<unknown>): Promise<{ message: string; hint: string }> {
  return promise.then(
    (value) => expect.unreachable(`It gave ${JSON.stringify(value)}`),
    (error) => error.diagnostics[0],
  );
}

export function documentsOn(url: string) {
  let document: Document | undefined;
  const made: string[] = [];
  /** Evaluates an expression over `x` as a function that the host calls. */
  async function run(expression: string, x: unknown = null): Promise<unknown> {
    const file = join(folder, "main.tsk");
    writeFileSync(file, `f: x => ${expression}`);
    // A refresh keeps the connections, and so SQLite's process.
    if (document) await document.refresh();
    else document = await openFile(file, { env: {}, database: url });
    return document.call("f", x);
  }
  const send = (sql: string): Promise<unknown> => run("@query(@sql.raw(x))", sql);
  return {
    run,
    async table(columns: string, rows?: string): Promise<string> {
      const name = `values_${process.pid}_${Math.random().toString(36).slice(2, 8)}`;
      await send(`CREATE TABLE ${name} (${columns})`);
      made.push(name);
      if (rows) await send(`INSERT INTO ${name} VALUES ${rows}`);
      return name;
    },
    async close(this: void): Promise<void> {
      for (const name of made) await send(`DROP TABLE ${name}`);
      await document?.close();
    },
  };
}
