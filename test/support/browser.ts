import fs from "node:fs";
import path from "node:path";
import { type Browser, chromium } from "playwright-core";
import { onTestFinished } from "vitest";

const BROWSER = (process.env.PATH ?? "")
  .split(path.delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => path.join(folder, name)))
  .find((file) => fs.existsSync(file));

export const lacksBrowser = !BROWSER && !process.env.CI;

/** Headless, until the test ends. */
export async function launchBrowser(): Promise<Browser> {
  const browser = await chromium.launch({ executablePath: BROWSER ?? "chromium" });
  onTestFinished(() => browser.close());
  return browser;
}
