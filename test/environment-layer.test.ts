import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { holdsSecret } from "../src/evaluate/values/secrets.js";
import { type Diagnostic, loadFile, loadString, loadStringSync, openFile, type Options } from "../src/index.js";
import { Session } from "../src/load/session.js";
import { Freshness } from "../src/source/freshness.js";
import { View } from "../src/tooling/lsp/view.js";

type Env = Record<string, string>;

const load = (text: string, env: Env, options: Options = {}): Promise<unknown> =>
  loadString(text, { env, envPrefix: "APP_", strict: true, ...options });

function folderWith(files: Env): string {
  const folder = mkdtempSync(join(tmpdir(), "tusk-env-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

describe("envPrefix", () => {
  test.each<[string, Env, unknown]>([
    [
      "a { poolSize: 1, max-age: 2 * 3 }",
      { APP_A__POOL_SIZE: "2", APP_A__MAX_AGE: "3" },
      { a: { poolSize: 2, "max-age": 3 } },
    ],
    ['v: "1"\nn: null\ne: 1', { APP_V: "1.10", APP_N: "5", APP_E: "" }, { v: "1.10", n: "5", e: 1 }],
    ["n: integer? = null", { APP_N: "5" }, { n: 5 }],
    [
      "b { n: 1, o { m: 1 } }\nx { @extend(@b) }\ny { @extend(@x), n: 5, o.k: 1 }\nz { @extend(@b) }",
      { APP_B__N: "2", APP_B__O__M: "3", APP_Z__N: "4" },
      { b: { n: 2, o: { m: 3 } }, x: { n: 2, o: { m: 3 } }, y: { n: 5, o: { m: 3, k: 1 } }, z: { n: 4, o: { m: 3 } } },
    ],
    ["l: [{ a: 1 }]", { APP_L__0: '{"port": 80}' }, { l: [{ a: 1, port: 80 }] }],
    ["n: any = 1", { APP_N: "5" }, { n: 5 }],
    ["l: [1]", { APP_L: "2,3", APP_L__2: "4" }, { l: [2, 3, 4] }],
    ["l: [{ port: 1, on: false }]", { APP_L__0__ON: "yes" }, { l: [{ port: 1, on: true }] }],
    ["o { a: 1, b: 1 }\nr: @o.a", { APP_O: '{"a":"2","c":3}', APP_O__B: "4" }, { o: { a: 2, b: 4, c: 3 }, r: 2 }],
    ['o: @json.parse(\'{"a":1,"b":1}\')', { APP_O: '{"a":2}' }, { o: { a: 2, b: 1 } }],
    ["on: false\nif (@on) { x { n: 1 } }", { APP_ON: "1", APP_X__N: "2" }, { on: true, x: { n: 2 } }],
    ["x { n: 1 }\nif (true) { x { m: 1 } }", { APP_X__M: "2" }, { x: { n: 1, m: 2 } }],
    ["$b: { n: 1 }\nx { ...$b }\ny { @extend($b) }", { APP_X__N: "2", APP_Y__N: "3" }, { x: { n: 2 }, y: { n: 3 } }],
    [
      "type D { host: string, n: integer? }\nd: D = {}",
      { APP_D__HOST: "h", APP_D__N: "1" },
      { d: { host: "h", n: 1 } },
    ],
    ["type D { n: integer }\ntype C { d: D }\nc: C = {}", { APP_C__D__N: "1" }, { c: { d: { n: 1 } } }],
    ['p: @env.required("P")', { APP_P: "x" }, { p: "x" }],
    ['t: @env("APP_TOKEN")', { APP_TOKEN: "x" }, { t: "x" }],
    ["[db]\nport: 1\n[web]\nto: @db.port", { APP_DB__PORT: "2" }, { db: { port: 2 }, web: { to: 2 } }],
  ])("sets keys of %j", async (text, env, expected) => {
    expect(await load(text, env)).toEqual(expected);
    expect(loadStringSync(text, { env, envPrefix: "APP" })).toEqual(expected);
  });

  test.each<[string, Env, RegExp]>([
    ["n: 1", { APP_N: "x" }, /APP_N must be a number/],
    ["n: integer = 1", { APP_N: "1.5" }, /APP_N must be an integer/],
    ['n: "a" | "b" = "a"', { APP_N: "c" }, /APP_N gives a string/],
    ["l: [1]", { APP_L__3: "1" }, /APP_L__3 names the index 3/],
    ["a_b: 1\naB: 1", { APP_A_B: "1" }, /could set `a_b` or `aB`/],
    ['n: 1\nn: @validate.range("n", 1, 5)', { APP_N: "9" }, /between 1 and 5[^]*APP_N/],
    ["n: 1", { APP_N__X: "1" }, /APP_N__X fits no key/],
    ["db { host: 1 }", { APP_DB_HOST: "1" }, /Did you mean `APP_DB__HOST`/],
  ])("refuses a variable for %j", (text, env, message) => expect(load(text, env)).rejects.toThrow(message));

  test("comes before `values`", async () => {
    const values = { "a.x": 9, "l.0": 9 };
    const env = { APP_A__X: "2", APP_A__Y: "2", APP_L: "2,2" };
    expect(await load("a { x: 1, y: 1 }\nl: [1]", env, { values })).toEqual({ a: { x: 9, y: 2 }, l: [9, 2] });
  });

  test.each<[string, Env]>([
    ['a: @secret("x")', { APP_A: "y" }],
    ['a: @env.secure("UNSET")', { APP_A: "y" }],
    ['a: secret = "x"', { APP_A: "y" }],
    ["a: @secret({ b: 1 })", { APP_A__B: "2" }],
    ['a: [@secret("x")]', { APP_A__0: "y" }],
    ['a { b: @secret("x") }', { APP_A: '{"b":"y"}' }],
  ])("keeps %j secret", async (content, env) => {
    const session = new Session([{ name: "a.tsk", content }], { env, envPrefix: "APP_", strict: true });
    expect(holdsSecret(await session.evaluate())).toBe(true);
  });

  test.each(["a: @secret(1)", "a: integer = @secret(1)", "a: @secret([1])"])("hides the text for %j", async (text) => {
    const thrown = await load(text, { APP_A: "hunter2" }).catch(String);
    expect(thrown).toContain("APP_A");
    expect(thrown).not.toContain("hunter2");
  });

  test("needs a grant in the sandbox, which tells of no other variable", async () => {
    const env = { APP_N: "2", APP_OTHER: "1" };
    await expect(load("n: 1", env, { sandbox: true })).rejects.toMatchObject({ code: "permission" });
    expect(await load("n: 1", env, { sandbox: true, allow: { env: ["APP_N"] } })).toEqual({ n: 2 });
  });

  test("explains only the part of an import that a variable set", async () => {
    const baseDir = folderWith({ "a.tsk": 'd: @import("d.json")', "d.json": '{"x": 1, "y": 1}' });
    const document = await openFile("a.tsk", { baseDir, env: { APP_D__X: "2" }, envPrefix: "APP_" });
    onTestFinished(() => document.close());
    expect(document.explain("d.x").file).toBe("<env APP_D__X>");
    expect(document.explain("d.y").file).not.toContain("APP_");
  });
});

describe("expandDotenv", () => {
  const read = async (files: Env, env: Env = {}, onWarning?: (warning: Diagnostic) => void): Promise<unknown> => {
    const options = { baseDir: folderWith(files), dotenv: Object.keys(files), env, expandDotenv: true, onWarning };
    return (await loadString('a: @env("A")', options)).a;
  };

  test.each([
    ["A=${B}/${REAL}\nB=b\nREAL=hidden", "b/${B}"],
    ['A="${X:-${Y:-y}}\\n"', "y\n"],
    ["E=\nA=<${E}|${E-d}|${E:-d}>", "<||d>"],
    ["A='${B}'", "${B}"],
    ["A=\\${B}", "${B}"],
    ['A="\\\\${B}"\nB=b', "\\b"],
  ])("reads %j", async (text, expected) => expect(await read({ e: text }, { REAL: "${B}" })).toBe(expected));

  test("gives a variable its own value from an earlier file", async () => {
    expect(await read({ e: "A=1", f: "A=${A}2" })).toBe("12");
  });

  test.each([
    ["A=hunter2${B}", /B, which is not set/],
    ["A=hunter2${B}\nB=${A}", /A → B → A/],
    ["A=hunter2${B", /starts no reference/],
    [
      `V0=hunter2\n${Array.from({ length: 60 }, (_, at) => `V${at + 1}=\${V${at}}\${V${at}}`).join("\n")}`,
      /sourceSize/,
    ],
  ])("refuses case %#", async (text, message) => {
    const thrown = await read({ e: text }).catch(String);
    expect(thrown).toMatch(message);
    expect(thrown).not.toContain("hunter2");
  });
});

test("an optional file may be absent, but not broken", async () => {
  const baseDir = folderWith({ "a.tsk": "a: 1", "bad.tsk": "a: [" });
  const optional = (path: string) => ({ path, optional: true });
  expect(await loadFile(["a.tsk", optional("b.tsk")], { baseDir, dotenv: optional(".env") })).toEqual({ a: 1 });
  await expect(loadFile(["a.tsk", optional("bad.tsk")], { baseDir })).rejects.toMatchObject({ code: "syntax" });
});

describe("a wildcard", () => {
  test("is out of date when a match appears, and only then", async () => {
    const baseDir = folderWith({ "a.tsk": '@import("d/*.tsk", optional: true)' });
    const freshness = new Freshness();
    await new Session([{ path: "a.tsk" }], { baseDir }, { freshness }).evaluate();
    mkdirSync(join(baseDir, "d"));
    writeFileSync(join(baseDir, "d/notes.txt"), "");
    expect(freshness.changes()).toBe("");
    writeFileSync(join(baseDir, "d/b.tsk"), "b: 1");
    expect(freshness.changes()).not.toBe("");
  });

  test("shows the language server its matches as imports, and when they change", () => {
    const folder = folderWith({ "a.tsk": '@import("d/*.tsk")\nc: @b', "d/b.tsk": "b: 1" });
    const listings = new Freshness();
    const { analysis } = new View(join(folder, "a.tsk"), folder, new Map(), new Map(), {}, listings);
    expect(analysis.diagnostics).toEqual([]);
    expect(analysis.files.flatMap(({ imports }) => imports.map(({ path }) => path))).toEqual([join(folder, "d/b.tsk")]);
    rmSync(join(folder, "d/b.tsk"));
    expect(listings.changes()).not.toBe("");
  });

  test("lists no folder that may not be read", async () => {
    const folder = folderWith({ "app/a.tsk": '@import("../other/*.tsk", optional: true)', "other/b.tsk": "b: 1" });
    const path = join(folder, "app/a.tsk");
    await expect(loadFile(path)).rejects.toMatchObject({ code: "permission" });
    expect(await loadFile(path, { allow: { read: [join(folder, "other")] } })).toEqual({ b: 1 });
  });
});
