import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { defineOperator, openFile } from "../../src/index.js";
import { folderWith, writeFiles } from "../support/folder.js";
import { TUSK } from "../support/tusk.js";

const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

async function open(files, options = {}, prepare = (_folder) => {}) {
  const folder = folderWith(files);
  prepare(folder);
  const doc = await openFile("main.tsk", { baseDir: folder, env: {}, ...options });
  onTestFinished(() => doc.close());
  const updates = [];
  const watch = () => doc.watch((update) => updates.push(update));
  return { doc, folder, updates, watch, save: (changes) => writeFiles(folder, changes) };
}

function counter() {
  const source = { count: 0, isDown: false };
  const run = () => (source.isDown ? Promise.reject(new Error("down")) : ++source.count);
  return { source, operators: [defineOperator({ name: "next", run })] };
}

describe("reading", () => {
  test("get follows keys and indexes, and falls back only for what is absent", async () => {
    const { doc } = await open({ "main.tsk": 'a { list: [1, { b: null }], "x.y": 2 }\n#api /x { return 1 }' });
    const paths = ["a.list[0]", "a.list[-1].b", 'a."x.y"', "a.nope", "a.list.length", "constructor"];
    expect(paths.map((key) => doc.get(key, "none"))).toEqual([1, null, 2, "none", "none", "none"]);
    expect(doc.directives).toMatchObject([{ name: "api", arguments: ["/x"], line: 2 }]);
  });

  test("call runs a function or JavaScript, and explains anything else", async () => {
    const text =
      'add: (a, b) => a + b\njs {\nf: """\nfunction f(x) {\nif (!x) throw new Error("no x");\nreturn x * 2 }\n"""\n}\nn: 1\nl: ["function g() { return 7 }"]';
    const { doc } = await open({ "main.tsk": text });
    expect([await doc.call("add", 1, 2), await doc.call("js.f", 4), await doc.call("l[0]")]).toEqual([3, 8, 7]);
    await expect(doc.call("js.f")).rejects.toMatchObject({ code: "function", diagnostics: [{ line: 5 }] });
    await expect(doc.call("n")).rejects.toMatchObject({ code: "type" });
    await expect(doc.call("ad")).rejects.toMatchObject({ code: "unknown-key" });
  });

  test("a lazy entry is evaluated once, at its first read", async () => {
    const { source, operators } = counter();
    const text = 'a { n: @lazy(@next()), bad: @lazy(1 / 0), k: 1 }\nq: @lazy(@query("SELECT 1 AS x, 2 AS y"))';
    const { doc } = await open({ "main.tsk": text }, { operators });
    expect([source.count, doc.get("a.n"), doc.value.a.n, source.count]).toEqual([0, 1, 1, 1]);
    expect(() => doc.get("a.bad")).toThrow(expect.objectContaining({ code: "type" }));
    expect(await doc.get("q.y")).toBe(2);
  });
});

describe("refresh", () => {
  test("tells the changed paths, warns once, and keeps the last good value", async () => {
    const onWarning = vi.fn();
    const text = (port) => `w: "$none"\nf: x => x\ndb { host: "h", port: ${port} }`;
    const { doc, save } = await open(
      { "main.tsk": text(1) },
      { onWarning, schema: z.looseObject({ db: z.looseObject({ port: z.number() }) }) },
    );
    save({ "main.tsk": text(2) });
    expect(await doc.refresh()).toEqual(["db.port"]);
    save({ "main.tsk": text('"x"') });
    await expect(doc.refresh()).rejects.toMatchObject({ code: "validation" });
    expect([doc.get("db.port"), doc.warnings.length, onWarning.mock.calls.length]).toEqual([2, 1, 1]);
  });

  test("keeps the connections, until the document is closed", async () => {
    const { doc } = await open({
      "main.tsk":
        '#database { setup: "s.sql" }\nn: @query("SELECT COUNT(*) FROM t")\nadd: () => @query("INSERT INTO t VALUES (1)")',
      "s.sql": "CREATE TABLE t (x)",
    });
    await doc.call("add");
    expect([await doc.refresh(), doc.value.n]).toEqual([["n"], 1]);
    await doc.close();
    await expect(doc.refresh()).rejects.toThrow("closed");
  });
});

describe("watch", () => {
  test("follows imports, files that appear, and files that are read", async () => {
    const main = '@import("b.tsk")\n@import("c.tsk", optional: true)\nt: @file("t.txt")\ne: @env("E")';
    const { doc, updates, watch, save } = await open(
      { "main.tsk": main, "b.tsk": "b: 1", "t.txt": "x", ".env": "E=1" },
      { dotenv: ".env" },
    );
    watch();
    for (const [index, change] of [
      { "b.tsk": "b: 2" },
      { "c.tsk": "c: 3" },
      { "t.txt": "y" },
      { ".env": "E=2" },
    ].entries()) {
      save(change);
      await eventually(() => expect(updates).toHaveLength(index + 1));
    }
    expect(updates.map(({ changed }) => changed)).toEqual([["b"], ["c"], ["t"], ["e"]]);
    expect(doc.value).toEqual({ b: 2, c: 3, t: "y", e: "2" });
  });

  test("a broken edit keeps the last good value, and a save by renaming mends it", async () => {
    const { doc, folder, updates, watch, save } = await open({ "main.tsk": "a: 1" });
    watch();
    save({ "main.tsk": "a: [" });
    await eventually(() =>
      expect(updates).toMatchObject([{ value: { a: 1 }, changed: [], error: { code: "syntax" } }]),
    );
    expect(doc.value).toEqual({ a: 1 });
    save({ "main.tsk~": "a: 2" });
    fs.renameSync(path.join(folder, "main.tsk~"), path.join(folder, "main.tsk"));
    await eventually(() => expect(updates[1]).toEqual({ value: { a: 2 }, changed: ["a"] }));
  });

  const PARTS = {
    "main.tsk":
      '@import("b.tsk")\n@import("c.yaml", optional: true)\nt: @try(@file("t.txt"), "none")\ne: @env("E", "none")\ns: @env.secure("S", "none") == "key"\n',
    "b.tsk": "b1: 1\nb2: 2\n",
    "c.yaml": "c: 3\n",
    "t.txt": "text",
    "s.txt": "key",
    ".env": "D=0\nE=1\n",
  };
  const WHOLE = { b1: 1, b2: 2, c: 3, t: "text", e: "1", s: true };

  /** The test turns the clock of the polls. */
  async function watchParts() {
    const env = { S_FILE: "" };
    const opened = await open(PARTS, { dotenv: ".env", env }, (at) => void (env.S_FILE = path.join(at, "s.txt")));
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval", "performance", "Date"] });
    onTestFinished(() => void vi.useRealTimers());
    opened.watch();
    return { ...opened, pass: (ms) => vi.advanceTimersByTimeAsync(ms) };
  }

  test.each(Object.keys(PARTS))("keeps the last good value while %s is empty, and says so once", async (name) => {
    const { doc, updates, save, pass } = await watchParts();
    save({ [name]: "" });
    await pass(20_000);
    expect(updates).toMatchObject([{ value: WHOLE, changed: [], error: { name: "TuskError", code: "file" } }]);
    expect(updates[0].error.message).toContain(name === "s.txt" ? "S_FILE" : name);
    expect(updates[0].error.message).toContain("has become empty");
    save({ [name]: PARTS[name] });
    await pass(2500);
    expect(updates.slice(1)).toEqual([{ value: WHOLE, changed: [] }]);
    expect(doc.value).toEqual(WHOLE);
  });

  test.each([
    ["b.tsk", "b1: 1\n", "b2"],
    [".env", "D=0\n", "e"],
    ["t.txt", "te", "t"],
    ["t.txt", undefined, "t"],
    ["c.yaml", undefined, "c"],
  ])("waits for the rest of %s when it holds %j, but not for ever", async (name, part, key) => {
    const { folder, updates, save, pass } = await watchParts();
    const cut = () => (part === undefined ? fs.rmSync(path.join(folder, name)) : save({ [name]: part }));
    cut();
    await pass(1500);
    save({ [name]: PARTS[name] });
    await pass(3000);
    expect(updates).toEqual([]);
    cut();
    await pass(2500);
    expect(updates).toMatchObject([{ changed: [key] }]);
  });

  test("waits for a slow writer of a longer file, and not after an ordinary edit", async () => {
    const { folder, updates, save, pass } = await watchParts();
    save({ "c.yaml": "" });
    for (const line of ["c: 4\n", "d: 5\n", "f: 6\n"]) {
      await pass(1000);
      fs.appendFileSync(path.join(folder, "c.yaml"), line);
    }
    await pass(2500);
    save({ "b.tsk": "b1:1\nb2:7\n" });
    await pass(300);
    expect(updates.map(({ changed }) => changed)).toEqual([[], ["c", "d", "f"], ["b2"]]);
  });

  test("an empty file is taken by refresh, and is no obstacle once nothing reads it", async () => {
    const { doc, save, pass } = await watchParts();
    save({ "t.txt": "" });
    expect(await doc.refresh()).toEqual(["t"]);
    save({ "b.tsk": "", "main.tsk": "only: 1\n" });
    await pass(2500);
    expect(doc.value).toEqual({ only: 1 });
  });

  test("follows a folder that is swapped through a symbolic link, as Kubernetes does", async () => {
    const { doc, folder, watch } = await open({ "v1/main.tsk": "a: 1", "v2/main.tsk": "a: 2" }, {}, (at) => {
      fs.symlinkSync("v1", path.join(at, "..data"));
      fs.symlinkSync("..data/main.tsk", path.join(at, "main.tsk"));
    });
    watch();
    fs.symlinkSync("v2", path.join(folder, "..next"));
    fs.renameSync(path.join(folder, "..next"), path.join(folder, "..data"));
    await eventually(() => expect(doc.value).toEqual({ a: 2 }));
  });

  test("follows an entry that expires, through an outage of its source", async () => {
    const { source, operators } = counter();
    const { doc, updates, watch } = await open({ "main.tsk": 'n: @cache("200ms", @next())' }, { operators });
    source.isDown = true;
    watch();
    await eventually(() => expect(updates).toMatchObject([{ value: { n: 1 }, error: { code: "function" } }]));
    source.isDown = false;
    await eventually(() => expect(doc.value.n).toBeGreaterThan(1));
  });

  test("tusk parse --watch rewrites its output, leaves it after a broken edit, and ends at SIGTERM", async () => {
    const cwd = folderWith({ "main.tsk": "a: 1" });
    const child = spawn(process.execPath, [TUSK, "parse", "main.tsk", "--watch", "-o", "out.json"], { cwd, env: {} });
    onTestFinished(() => void child.kill("SIGKILL"));
    let errors = "";
    child.stderr.on("data", (chunk) => (errors += chunk));
    const output = () => JSON.parse(fs.readFileSync(path.join(cwd, "out.json"), "utf8"));
    await eventually(() => expect(output()).toEqual({ a: 1 }));
    writeFiles(cwd, { "main.tsk": "a: @b" });
    await eventually(() => expect(errors).toContain("main.tsk:1:4: error[unknown-name]"));
    expect(output()).toEqual({ a: 1 });
    writeFiles(cwd, { "main.tsk": "" });
    await eventually(() => expect(errors).toContain("main.tsk has become empty"));
    expect(output()).toEqual({ a: 1 });
    writeFiles(cwd, { "main.tsk": "a: 3" });
    await eventually(() => expect(output()).toEqual({ a: 3 }));
    child.kill("SIGTERM");
    expect(await once(child, "exit")).toEqual([0, null]);
  });
});
