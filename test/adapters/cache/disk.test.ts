import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { DiskStore } from "../../../src/adapters/cache/disk.js";
import { sqlite } from "../../../src/adapters/database/sqlite-driver.js";
import { folderWith } from "../../support/folder.js";
import { tusk } from "../../support/tusk.js";
import { entry } from "./contract.js";

// Two copies of SQLite in one process do not see each other's locks.
const { DatabaseSync } = sqlite();

const FILE = "cache-v1.sqlite";

function open(folder, maxEntries = 100, maxBytes = 10_000) {
  const store = new DiskStore(folder, maxEntries, maxBytes);
  onTestFinished(() => store.close());
  return store;
}

function execute(folder, sql) {
  const database = new DatabaseSync(path.join(folder, FILE));
  database.exec(sql);
  database.close();
}

test("keeps entries and counts for the next process, in a file that only its owner reads", async () => {
  const folder = path.join(folderWith(), "new/deep");
  const first = open(folder);
  await first.set("k\0a", entry("a\0\ud800"));
  first.count("hits", 2);
  await first.close();
  const second = open(folder);
  second.count("hits", 1);
  expect([await second.get("k\0a"), await second.get("k\0b")]).toEqual(["a\0\ud800", undefined]);
  expect(await second.totals()).toEqual({ hits: 3 });
  expect(fs.statSync(path.join(folder, FILE)).mode & 0o077).toBe(0);
});

test("drops the oldest entries to stay within both bounds", async () => {
  const store = open(folderWith(), 3, 100);
  for (const key of "abcd") await store.set(key, entry("1"));
  expect(await store.get("a")).toBeUndefined();
  await store.set("e", entry("x".repeat(97)));
  expect(await store.stats()).toEqual({ entries: 2, bytes: 100, evictions: 3 });
  await expect(store.set("d", entry("x".repeat(100)))).rejects.toThrow("does not fit");
  expect(await store.get("d")).toBe("1");
});

test.each([
  ["garbage", (folder) => fs.writeFileSync(path.join(folder, FILE), "not a database\n".repeat(500))],
  ["another program's database", (folder) => execute(folder, "CREATE TABLE entries (mine)")],
  ["a later format", (folder) => execute(folder, "PRAGMA application_id = 1416983403; PRAGMA user_version = 2")],
])("takes %s for an outage, leaves it as it is, and recovers when it is moved", async (_, make) => {
  const folder = folderWith();
  const file = path.join(folder, FILE);
  make(folder);
  const before = fs.readFileSync(file);
  const store = open(folder);
  await expect(store.get("k")).rejects.toThrow(`${file}: file is not a`);
  await expect(store.set("k", entry("v"))).rejects.toThrow(file);
  expect(fs.readFileSync(file).equals(before)).toBe(true);
  fs.rmSync(file);
  expect(await store.swap("k", undefined, entry("v"))).toBe(true);
});

test("takes damaged pages for an outage", async () => {
  const folder = folderWith();
  tusk(["parse", "-", "--cache", `disk:${folder}`], { input: 'a: @cache.set("k", 1)' });
  execute(folder, "PRAGMA wal_checkpoint(TRUNCATE)");
  fs.writeFileSync(path.join(folder, FILE), fs.readFileSync(path.join(folder, FILE)).fill(0xff, 4096));
  await expect(open(folder).get("k")).rejects.toThrow("malformed");
});

test.each(["x'ff00'", "'{'", "7"])("takes a row whose data is %s for a miss", async (data) => {
  const folder = folderWith();
  const store = open(folder);
  await store.set("k", entry("v"));
  execute(folder, `UPDATE entries SET data = ${data}`);
  expect(await store.get("k")).toBeUndefined();
  expect(await store.swap("k", undefined, entry("new"))).toBe(true);
});

test("moves to the new file when the folder is emptied", async () => {
  const folder = path.join(folderWith(), "cache");
  const store = open(folder);
  await store.set("k", entry("old"));
  fs.rmSync(folder, { recursive: true });
  await open(folder).set("k", entry("new"));
  expect(await store.get("k")).toBe("new");
});

test("waits for another writer without blocking, and reads meanwhile", async () => {
  const folder = folderWith();
  const store = open(folder);
  await store.set("k", entry("old"));
  const other = new DatabaseSync(path.join(folder, FILE));
  other.exec("BEGIN IMMEDIATE");
  const writing = store.set("k", entry("new"));
  expect(await store.get("k")).toBe("old");
  other.close();
  await writing;
  expect(await store.get("k")).toBe("new");
});
