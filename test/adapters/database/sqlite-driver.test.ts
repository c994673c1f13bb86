import fs from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { loadAddon } from "../../../src/adapters/database/sqlite-addon.js";
import { sqliteDriverPath, unpack } from "../../../src/adapters/database/sqlite-driver.js";
import { folderWith } from "../../support/folder.js";

test("a driver that is shipped compressed loads once it is unpacked", () => {
  const folder = folderWith({ "sqlite.node.gz": gzipSync(fs.readFileSync(sqliteDriverPath()), { level: 1 }) });
  const file = unpack(path.join(folder, "sqlite.node.gz"));
  onTestFinished(() => fs.rmSync(path.dirname(file), { recursive: true }));
  const { DatabaseSync } = loadAddon(file);
  expect(new DatabaseSync(":memory:").prepare("SELECT 6 * 7 AS n").get()).toEqual({ n: 42 });
});
