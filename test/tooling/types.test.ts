import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { z } from "zod";
import { loadFile, TuskError } from "../../src/index.js";
import { printTypes, type TypesFormat } from "../../src/tooling/types/index.js";
import { readCases } from "../support/cases.js";
import { folderWith, ROOT, writeFiles } from "../support/folder.js";
import { NOW, tusk } from "../support/tusk.js";

const SILENT = { info() {}, warn() {}, error() {} };

function typescriptOf(value: unknown): string {
  if (typeof value === "function") return "async () => null";
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(typescriptOf).join(", ")}]`;
  return `{${Object.entries(value)
    .map(([key, item]) => `${JSON.stringify(key)}: ${typescriptOf(item)}`)
    .join(", ")}}`;
}

test("each kind of type accepts the loaded value of every case", { timeout: 180_000 }, async () => {
  const fixtures = path.join(ROOT, "spec-fixtures");
  const cases = fs
    .readdirSync(fixtures)
    .flatMap((name) => (name.endsWith(".cases") ? readCases(fs.readFileSync(path.join(fixtures, name), "utf8")) : []))
    .filter(({ sections }) => sections.value && !sections.run);
  const ajv = new Ajv2020({ strict: false, ownProperties: true });
  const modules: Record<string, string> = {};
  const failures: string[] = [];
  for (const [index, { name, files, env }] of cases.entries()) {
    const file = path.join(folderWith(files), "main.tsk");
    const value = await loadFile(file, { env, now: NOW, onWarning() {}, logger: SILENT }).catch((thrown: unknown) => {
      if (!(thrown instanceof TuskError)) throw thrown;
    });
    if (!value) continue;
    const print = (format: TypesFormat) => printTypes([{ path: file }], format).text;
    const declaration = print("ts");
    if (declaration === undefined) {
      // The load did not reach an import that cannot be read.
      expect(printTypes([{ path: file }], "ts").diagnostics[0], name).toMatchObject({ code: "import" });
      continue;
    }
    modules[`${index}-${name.replace(/\W+/g, "-").slice(0, 80)}.ts`] =
      `${declaration}export const value: Config = ${typescriptOf(value)};\n`;
    // oxlint-disable-next-line typescript/no-implied-eval
    const schema = new Function(
      "z",
      print("zod")!
        .replace(/^import .*|^export (?!const schema)/gm, "")
        .replace("export const schema =", "return"),
    )(z);
    if (!schema.safeParse(value).success) failures.push(`${name}: zod`);
    const json = JSON.parse(JSON.stringify(value, (_, item) => (typeof item === "bigint" ? Number(item) : item)));
    if (!ajv.validate(JSON.parse(print("json-schema")!), json)) failures.push(`${name}: ${ajv.errorsText()}`);
  }
  const cwd = folderWith({
    "tsconfig.json": '{"compilerOptions": {"strict": true, "noEmit": true, "target": "es2022", "types": []}}',
  });
  writeFiles(cwd, modules);
  const { status, stdout } = spawnSync(path.join(ROOT, "node_modules/.bin/tsc"), { cwd, encoding: "utf8" });
  expect({ failures, stdout, status }).toEqual({ failures: [], stdout: "", status: 0 });
  expect(Object.keys(modules).length).toBeGreaterThan(100);
});

test.each(["ts", "zod", "json-schema"])("%s holds no secret", (format) => {
  const input =
    'a: @env.secure("A", "hunter2")\nb: @secret({ hunter2: 1 })\nc: [@secret({ hunter2: 1 })]\nd { port: 1, e: @a }';
  const { status, stdout } = tusk(["types", "-", "--format", format], { input });
  expect(status).toBe(0);
  expect(stdout).toContain("port");
  expect(stdout).not.toContain("hunter2");
});

test("the declaration is as narrow as is known, and a syntax error gives none", () => {
  const input = 'a: [1]\nif (@env("B")) { "b c": true }';
  expect(tusk(["types", "-"], { input }).stdout).toBe(
    'export interface Config {\n  a: number[];\n  "b c"?: boolean;\n}\n',
  );
  expect(tusk(["types", "-"], { input: "a: [" })).toMatchObject({ status: 1, stdout: "" });
});
