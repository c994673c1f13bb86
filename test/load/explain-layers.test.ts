import { describe, expect, onTestFinished, test } from "vitest";
import { openFile } from "../../src/index.js";
import { folderWith } from "../support/folder.js";
import { tusk } from "../support/tusk.js";

const FILES = {
  "db.json": '{\n"host": "j",\n"password": "LEAK-json"\n}',
  "all.json": '{"items": [\n{"host": "i", "password": "LEAK-item"}]}',
};

async function open(lines: string[], options = {}) {
  const baseDir = folderWith({ "main.tsk": lines.join("\n"), ...FILES });
  const doc = await openFile("main.tsk", { baseDir, env: { PW: "LEAK-env" }, onWarning() {}, ...options });
  onTestFinished(() => doc.close());
  return doc;
}

const DB = 'type Db { host: string, port: integer = 1, password: secret? = "LEAK-default" }';

describe("explain", () => {
  test("tells the template and the @extend that brought a value", async () => {
    const doc = await open(["$t { limits { cpu: 1 } }", "api {", "  @extend($t)", "}"]);
    expect(doc.explain("api.limits.cpu")).toMatchObject({
      line: 1,
      notes: ["in the template $t"],
      reasons: [{ name: "added by @extend($t)", line: 3, reasons: [] }],
    });
  });

  test("tells a type's default, also in a list", async () => {
    const doc = await open([DB, 'db: Db = { host: "a" }', 'all: Db[] = [{ host: "b" }]']);
    for (const path of ["db.port", "all[0].port"])
      expect(doc.explain(path)).toMatchObject({ value: 1, line: 1, notes: ["the default of the type Db"] });
  });

  test("tells what an override replaced in imported data", async () => {
    const doc = await open(['db: @import("db.json")', 'override db.host: "k"']);
    expect(doc.explain("db.host").reasons).toMatchObject([
      { kind: "overridden", value: "j", file: expect.stringContaining("db.json"), line: 2 },
    ]);
  });

  test("follows an item through selections, deletions and `values`", async () => {
    const lines = ["all: [{ n: 1 },", "  { n: 2, k: 0 },", "  { n: 3 }]", "override all[n == 2].n: 4", "delete all[0]"];
    const doc = await open([...lines, "delete all[0].k"], { values: { "all.0.n": 5 } });
    expect(doc.explain("all[0].n")).toMatchObject({
      value: 5,
      file: "<values>",
      reasons: [{ value: 4, line: 4 }, { value: 2, line: 2 }, { name: "all" }],
    });
    expect(doc.explain("all[-1].n")).toMatchObject({ value: 3, line: 3 });
    expect(doc.explain("all[0].k")).toMatchObject({ kind: "deleted", line: 6 });
    expect(String(doc.explain("all"))).toContain("all[0] is deleted");
  });

  test("tells where a key was deleted", async () => {
    const lines = ["a { b: 1 }", "c: 2", "delete a", "delete c", "c: 3"];
    const doc = await open(lines);
    expect(doc.explain("a.b")).toMatchObject({ kind: "deleted", name: "a", line: 3 });
    expect(doc.explain("c").reasons).toMatchObject([{ kind: "deleted", line: 4, reasons: [{ value: 2, line: 2 }] }]);
    const cwd = folderWith({ "main.tsk": lines.join("\n") });
    expect(tusk(["explain", "main.tsk", "a"], { cwd })).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("a is deleted  (main.tsk:3)"),
    });
    expect(tusk(["explain", "main.tsk", "z"], { cwd }).status).toBe(1);
  });

  test.each([
    ["a variable", 'x: secret = @env("PW", "LEAK-unused")'],
    ["an earlier layer", '$p: "LEAK-1"\nx: "LEAK-2"\nx: secret = $p'],
    ["a deleted key", 'x { a: secret = "LEAK" }\ndelete x.a'],
    ["a key that is now null", 'x: secret? = "LEAK"\nx: null'],
    ["imported data", 'x: Db = @import("db.json")\noverride x.password: "LEAK-new"'],
    ["extended data", 'x: Db = { @extend(@import("db.json")), password: null }'],
    [
      "a replaced list",
      'x: Db[] = [{ host: "a", password: "LEAK" }, { host: $h, password: "LEAK${h}" }]\n$h: "h"\nx: []',
    ],
    ["a deleted item", 'x: Db[] = @import("all.json").items\ndelete x[0]'],
    ["a changed item", '$l: [{ host: "a", password: "LEAK" }]\nx: Db[] = $l\noverride x[0].password: @env("PW")'],
    ["an argument", '$f: p => ({ host: "a", password: p })\nx: Db = $f("LEAK")'],
    ["a template", '$t { password: "LEAK" }\nx: Db = { @extend($t), host: "a", password: null }'],
    ["any key", 'type S { *: secret }\nx: S[] = [{ a: "LEAK" }]\ndelete x[0].a'],
    ["an inherited field", 'type E { @extend(Db) }\nx: E[] = [{ host: "a", password: "LEAK" }]\nx: []'],
  ])("never shows what a `secret` had from %s", async (_, text) => {
    const explanation = (await open([DB, text])).explain("x");
    expect(JSON.stringify(explanation)).not.toContain("LEAK");
    expect(String(explanation)).toContain("[secret]");
  });
});

test("diff sees through templates and overrides, and hides what either side declares secret", () => {
  const cwd = folderWith({
    "a.tsk": '$t { n: 1 }\napi { @extend($t) }\ndb { host: "h", password: "LEAK" }\nl: [1, 2]',
    "b.tsk": `@import("a.tsk")\n${DB}\ndb: Db = {}\ndelete db.password\noverride $t.n: 2\ndelete l[0]`,
  });
  expect(tusk(["diff", "a.tsk", "b.tsk"], { cwd }).stdout).toBe(
    "~ api.n: 1 → 2\n- db.password: [secret]\n+ db.port: 1\n- l[0]: 1\n",
  );
});
