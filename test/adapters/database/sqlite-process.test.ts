import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { DatabaseSync } from "@photostructure/sqlite";
import { buildSync } from "esbuild";
import { afterAll, beforeAll, expect, test, vi } from "vitest";

vi.setConfig({ testTimeout: 60_000 });

/** Runs the SQL of its arguments, and never closes the database. */
const PROGRAM = `
  import { databaseDrivers } from "./src/adapters/database/index.ts";
  import { DEFAULT_LIMITS } from "./src/source/limits.ts";
  const [url, ...statements] = process.argv.slice(2);
  const database = databaseDrivers.locate(url, ".").open({ limits: { ...DEFAULT_LIMITS, callTime: 50 }, setup: () => "" });
  (async () => {
    for (const sql of statements) {
      const { rows } = await database.query({ sql, params: [], readOnly: false, maxRows: 9, signal: new AbortController().signal });
      console.log(String(rows));
    }
  })();`;

let folder;
let program;
beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), "tusk-process-"));
  program = join(folder, "program.cjs");
  symlinkSync(resolve("dist/tusk-assets"), join(folder, "tusk-assets"), "junction");
  buildSync({
    stdin: { contents: PROGRAM, resolveDir: process.cwd() },
    bundle: true,
    minify: true,
    platform: "node",
    packages: "external",
    outfile: program,
  });
}, 60_000);
afterAll(() => rmSync(folder, { recursive: true }));

test("a bundled program waits for its statements, and then exits without closing", () => {
  const { stdout, status } = spawnSync(process.execPath, [program, ":memory:", "SELECT 1", "SELECT 2"], {
    encoding: "utf8",
    timeout: 30_000,
  });
  expect([stdout, status]).toEqual(["1\n2\n", 0]);
});

test("SQLite's process dies with its parent, in the middle of a statement", async () => {
  const file = join(folder, "app.db");
  const endless =
    "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) INSERT INTO t SELECT count(*) FROM c";
  const parent = spawn(process.execPath, [program, file, "CREATE TABLE t (x)", endless]);
  await once(parent.stdout, "data");
  const observer = new DatabaseSync(file);
  const isLocked = () => {
    try {
      observer.exec("BEGIN IMMEDIATE; ROLLBACK");
      return false;
    } catch {
      return true;
    }
  };
  try {
    await expect.poll(isLocked, { timeout: 20_000 }).toBe(true);
  } finally {
    parent.kill("SIGKILL");
  }
  await expect.poll(isLocked, { timeout: 20_000 }).toBe(false);
  observer.close();
});
