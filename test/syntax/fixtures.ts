import fs from "node:fs";
import path from "node:path";
import { readCases } from "../support/cases.js";
import { ROOT } from "../support/folder.js";

const FOLDER = path.join(ROOT, "spec-fixtures");

/** The text of each `.tsk` file in spec-fixtures/, with errors or without. */
export const FIXTURES = fs
  .readdirSync(FOLDER)
  .filter((name) => name.endsWith(".cases"))
  .flatMap((name) => readCases(fs.readFileSync(path.join(FOLDER, name), "utf8")))
  .flatMap(({ files }) => Object.entries(files))
  .flatMap(([name, text]) => (name.endsWith(".tsk") && typeof text === "string" ? text : []));
