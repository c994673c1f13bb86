/** How much `check` finds of the single mistakes in three projects. `mistakes/mistakes.ts` describes the data. */
import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { check, loadFile } from "../src/index.js";
import { createApp } from "../src/server/index.js";
import { folderOf, isFound, mistakesOf, PROJECTS } from "./mistakes/mistakes.js";
import { folderWith } from "./support/folder.js";

const env = { DATABASE_HOST: "db", DATABASE_PASSWORD: "a", PAYMENT_API_KEY: "b", JWT_SECRET: "c".repeat(32) };

test.each(["shop/stages/development.tsk", "shop/stages/staging.tsk", "shop/stages/production.tsk", "fleet/main.tsk"])(
  "%s loads with no warning",
  async (file) => {
    await expect(loadFile(folderOf(file), { env, strict: true })).resolves.toBeTypeOf("object");
  },
);

test("the help desk starts and answers", async () => {
  const app = await createApp(folderOf("helpdesk/app.tsk"), { env, strict: true });
  const statusOf = async (target: string) => (await app.fetch(new Request(`http://localhost${target}`))).status;
  const statuses = await Promise.all(["/api/health", "/api/tickets", "/login", "/inbox"].map(statusOf));
  await app.close();
  expect(statuses).toEqual([200, 401, 200, 302]);
});

// The tests below hold the marks to what `check` does.
test("check finds at least 95% of the mistakes", () => {
  const mistakes = PROJECTS.flatMap(mistakesOf);
  expect(mistakes.filter(({ isMissed }) => !isMissed).length / mistakes.length).toBeGreaterThanOrEqual(0.95);
});

describe.each(PROJECTS)("%s", (project) => {
  test("check says nothing about the clean project", async () => {
    expect(await check(".", { baseDir: folderOf(project) })).toEqual([]);
  });

  test("check misses only the mistakes that are marked as missed", { timeout: 300_000 }, async () => {
    const baseDir = folderWith();
    fs.cpSync(folderOf(project), baseDir, { recursive: true });
    const mistakes = mistakesOf(project);
    const missed: string[] = [];
    for (const mistake of mistakes) {
      const file = path.join(baseDir, mistake.file);
      const original = fs.readFileSync(file);
      fs.writeFileSync(file, mistake.text);
      if (!isFound(mistake, await check(".", { baseDir }), baseDir)) missed.push(mistake.name);
      fs.writeFileSync(file, original);
    }
    expect(missed).toEqual(mistakes.filter(({ isMissed }) => isMissed).map(({ name }) => name));
  });
});
