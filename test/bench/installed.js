import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { CHECKOUT } from "./checkout.js";

export const INSTALLED_TUSK = "node_modules/tusk-config/bin/tusk.js";
export const EMPTY_PROGRAM = path.join(import.meta.dirname, "empty.cjs");

let project;

/** Writes the files into a project that has installed the packed package, and gives its folder. A run installs once. */
export function installedProject(files) {
  project ??= install();
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(project, name), text);
  return project;
}

function install() {
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), "tusk-bench-"));
  process.on("exit", () => fs.rmSync(cwd, { recursive: true }));
  // `npm pack` of a checkout would build it again, so a copy without the scripts is packed.
  const { scripts: _, ...manifest } = JSON.parse(fs.readFileSync(path.join(CHECKOUT, "package.json"), "utf8"));
  const copy = path.join(cwd, "package");
  for (const name of ["bin", "dist"]) fs.cpSync(path.join(CHECKOUT, name), path.join(copy, name), { recursive: true });
  fs.writeFileSync(path.join(copy, "package.json"), JSON.stringify(manifest));
  fs.writeFileSync(path.join(cwd, "package.json"), "{}");
  const [{ filename }] = JSON.parse(execFileSync("npm", ["pack", "--json", copy], { cwd }));
  execFileSync("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", filename], { cwd });
  return cwd;
}
