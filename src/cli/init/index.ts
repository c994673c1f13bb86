/** `tusk init`. It only adds: a file or a script that is there stays as it is. */
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { fileNamesOf, isReadable } from "../../load/folders/names.js";
import { reasonOf } from "../../resolve/read.js";
import { printable } from "../../source/render.js";
import { printTypes } from "../../tooling/types/index.js";
import { wrongUsage } from "../exit.js";
import { fileFault, type ReportDiagnostic } from "../report.js";
import { stdout, write } from "../streams.js";
import { addScripts } from "./scripts.js";
import { findDotenvFiles, layerFor } from "./variables.js";

const STARTER = `port: @validate.port(@env("PORT", 3000))\n`;
const IGNORED = "# The layers of one machine.\nlocal.*\nlocal-*\n";
/**
 * The folder's path goes into scripts in package.json, so it may have only characters that no shell treats specially.
 */
const PLAIN_PATH = /^[\p{L}\d_.][\p{L}\d_./-]*$/u;

export function init(given: string, report: ReportDiagnostic): void {
  const folder = path.relative("", given).replaceAll(path.sep, "/");
  if (!PLAIN_PATH.test(folder)) {
    throw wrongUsage("name a folder other than the working one, with only letters, digits, `_`, `-` and `.`");
  }
  const defaults = defaultsOf(folder, report);
  create(`${folder}/.gitignore`, IGNORED);

  // The types come from the defaults alone, so that they are the same on every machine and in every stage.
  const types = `${folder}/types.d.ts`;
  const { text, diagnostics } = printTypes(
    defaults.map((file) => ({ path: file })),
    "ts",
  );
  diagnostics.forEach(report);
  if (text === undefined) return;
  create(types, text);

  const printing = `tusk types ${defaults.join(" ")}`;
  const scripts = {
    "config:check": `tusk check --strict ${folder} && ${printing} --check ${types}`,
    "config:types": `${printing} --output ${types}`,
  };
  const added = addScripts(scripts);
  for (const [name, command] of Object.entries(scripts)) {
    if (!added) say(`Add this script to package.json yourself: "${name}": "${command}"`);
    else say(added.includes(name) ? `Added the script ${name}` : `Kept the script ${name}`);
  }
  say(`Run \`npm run config:check\` in CI, and load the folder with \`await loadFile<Config>("${folder}")\`.`);
}

/**
 * Returns the files of the `default` layer, and creates one if there is none. Existing node-config files are used as
 * they are.
 */
function defaultsOf(folder: string, report: ReportDiagnostic): string[] {
  const names = attempt(folder, () => (existsSync(folder) ? readdirSync(folder) : []));
  const present = fileNamesOf("default").filter((name) => names.includes(name));
  const found = present.filter(isReadable).map((name) => `${folder}/${name}`);
  for (const file of found) say(`Kept ${file}`);
  if (found.length > 0) return found;
  const unread = present[0];
  if (unread) {
    const hint = `Tusk runs no program for its config. Save the values as ${folder}/default.json, or write them in default.tsk.`;
    throw fileFault("file", `${folder}/${unread}`, "Tusk cannot read this file as a layer", hint);
  }
  const sources = findDotenvFiles();
  const file = `${folder}/default.tsk`;
  create(file, sources.length > 0 ? layerFor(sources, report) : STARTER, sources);
  return [file];
}

function create(file: string, text: string, sources: readonly string[] = []): void {
  if (existsSync(file)) return say(`Kept ${file}`);
  attempt(file, () => {
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: "wx" });
  });
  say(`Created ${file}${sources.length > 0 ? ` from ${sources.join(", ")}` : ""}`);
}

function attempt<T>(file: string, work: () => T): T {
  try {
    return work();
  } catch (thrown) {
    throw fileFault("file", file, `Cannot make ${file}: ${reasonOf(thrown)}`);
  }
}

function say(line: string): void {
  write(stdout, `${printable(line)}\n`);
}
