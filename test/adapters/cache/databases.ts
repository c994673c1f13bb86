import { randomUUID } from "node:crypto";
import path from "node:path";
import { describe, onTestFinished } from "vitest";
import { databaseDrivers } from "../../../src/adapters/database/index.js";
import { DEFAULT_LIMITS } from "../../../src/source/limits.js";
import { folderWith } from "../../support/folder.js";
import { describeWith, SERVERS } from "../../support/servers.js";

export const DATABASES = [
  { name: "SQLite", describe, url: () => `sqlite:${path.join(folderWith(), "cache.db")}` },
  { name: "PostgreSQL", describe: await describeWith("postgres"), url: () => SERVERS.postgres },
  { name: "MySQL", describe: await describeWith("mysql"), url: () => SERVERS.mysql },
];

export const newName = () => `tusk_test_${randomUUID().slice(0, 8)}`;

export async function execute(url: string, sql: string): Promise<any> {
  const database = databaseDrivers.locate(url, "/").open({ limits: DEFAULT_LIMITS });
  const statement = { sql, params: [], readOnly: false, maxRows: Infinity, signal: new AbortController().signal };
  return (await database.query(statement).finally(() => database.close())).rows;
}

/** The name of a table that does not exist yet, and is dropped when the current test ends. */
export function newTable(url: string): string {
  const table = newName();
  if (!url.startsWith("sqlite:")) onTestFinished(() => execute(url, `DROP TABLE IF EXISTS ${table}`));
  return table;
}
