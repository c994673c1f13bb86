/** Packs the package and installs it, once for all the tests here. This needs git, and the npm registry. */
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { ROOT } from "../support/folder.js";
import { APPLICATION, run, TOOLS } from "./support.js";

export default async function setUp({ provide }) {
  const top = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "tusk-package-")));
  const [source, installed] = [path.join(top, "source"), path.join(top, "installed")];

  // Packing builds, so it is done in a copy, while other tests use dist/.
  const listed = await run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of listed.split("\0").filter((name) => name && fs.existsSync(path.join(ROOT, name)))) {
    fs.cpSync(path.join(ROOT, file), path.join(source, file));
  }
  const git = (...args: string[]) =>
    run(source, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", ...args);
  await git("init");
  await git("add", ".");
  await git("commit", "--no-gpg-sign", "--no-verify", "--message=Copy");
  fs.symlinkSync(path.join(ROOT, "node_modules"), path.join(source, "node_modules"));

  async function install() {
    const archive = path.join(source, JSON.parse(await run(source, "npm", "pack", "--json"))[0].filename);
    fs.cpSync(APPLICATION, installed, { recursive: true });
    await run(installed, "npm", "install", "--no-audit", "--no-fund", archive);
    return archive;
  }
  const [archive] = await Promise.all([install(), installTools()]);
  provide("package", { top, source, archive, installed });
  return () => fs.rmSync(top, { recursive: true, force: true });
}

async function installTools() {
  const changed = (name: string) => fs.statSync(path.join(TOOLS, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changed("node_modules/.package-lock.json") >= changed("package-lock.json")) return;
  await run(TOOLS, "npm", "ci", "--no-audit", "--no-fund");
}
