import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { lacksBrowser, launchBrowser } from "../support/browser.js";
import { ROOT } from "../support/folder.js";
import { serveProcess } from "../support/serve.js";

const FOLDER = path.join(ROOT, "docs/examples/board");

function startBoard() {
  const names = (fs.readdirSync(FOLDER, { recursive: true }) as string[]).filter((name) => path.extname(name));
  const files = names.map((name) => [name.replace("app.tsk", "main.tsk"), fs.readFileSync(path.join(FOLDER, name))]);
  return serveProcess(Object.fromEntries(files));
}

test.skipIf(lacksBrowser)("the notice board works in a browser", async () => {
  const site = await startBoard();
  const browser = await launchBrowser();
  const page = await browser.newPage({ viewport: { width: 800, height: 600 } });
  const signIn = async (password: string) => {
    await page.getByLabel("Name").fill("member");
    await page.getByLabel("Password").fill(password);
    await page.getByRole("button", { name: "Sign in" }).click();
  };

  await page.goto(`${site.url}/new`);
  await signIn("wrong");
  expect(await page.getByRole("alert").textContent()).toContain("wrong");
  const picture = await page.screenshot({ clip: { x: 100, y: 0, width: 300, height: 120 } });
  await signIn("member-demo");
  await page.getByRole("link", { name: "New note" }).click();
  await page.getByLabel("Note").fill("<b>Not bold</b> & a picture");
  await page.getByLabel("Picture").setInputFiles({ name: "a.png", mimeType: "image/png", buffer: picture });
  await page.getByRole("button", { name: "Pin it" }).click();

  const note = page.getByRole("article").first();
  expect(await note.locator("p").textContent()).toBe("<b>Not bold</b> & a picture");
  expect(await note.locator("img").getAttribute("src")).toBe(`data:image/png;base64,${picture.toString("base64")}`);
  if (process.env.TUSK_TEST_SCREENSHOT) await page.screenshot({ path: process.env.TUSK_TEST_SCREENSHOT });
  await page.getByRole("button", { name: "Sign out member" }).click();
  await page.getByRole("link", { name: "Sign in" }).waitFor();
  expect(await page.getByRole("article").count()).toBe(2);
});

test("the notice board has roles, a cached page and a limited sign-in", async () => {
  const site = await startBoard();
  const signIn = (name: string, password = `${name}-demo`) =>
    site.fetch("/login", { method: "POST", body: new URLSearchParams({ name, password }) });
  const as = async (name: string) => ({ cookie: (await signIn(name)).headers.getSetCookie()[0]!.split(";")[0]! });
  const [member, admin] = [await as("member"), await as("admin")];
  const status = async (target: string, init?: RequestInit) => (await site.fetch(target, init)).status;

  const etag = (await site.fetch("/")).headers.get("etag")!;
  expect(await status("/", { headers: { "if-none-match": etag } })).toBe(304);
  expect([await status("/api/notes"), await status("/api/notes", { headers: member })]).toEqual([401, 200]);
  expect(await status("/api/notes/1", { method: "DELETE", headers: member })).toBe(403);
  expect(await status("/api/notes/1", { method: "DELETE", headers: admin })).toBe(204);
  expect(await (await site.fetch("/")).text()).toContain("There are no notes.");

  const statuses = [];
  for (let attempt = 0; attempt < 4; attempt++) statuses.push((await signIn("admin", "guess")).status);
  expect(statuses).toEqual([401, 401, 401, 429]);
  expect(site.output.stderr).not.toMatch(/warning|"level":"error"|-demo/);
});
