import path from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { openFile } from "../../src/index.js";
import { folderWith } from "../support/folder.js";
import { tusk } from "../support/tusk.js";

async function open(text, options = {}, files = {}) {
  const baseDir = folderWith({ "main.tsk": text, ...files });
  const doc = await openFile("main.tsk", { baseDir, env: {}, onWarning() {}, ...options });
  onTestFinished(() => doc.close());
  return doc;
}

describe("explain", () => {
  test("tells the definition, what it overrode and the condition", async () => {
    const doc = await open('$stage: @env("STAGE", "live")\nport: 1\nif ($stage == "live") {\n  port: 2\n}');
    const explanation = doc.explain("port");
    expect(explanation).toMatchObject({ value: 2, line: 4 });
    expect(explanation.reasons.map(({ kind }) => kind)).toEqual(["condition", "overridden"]);
    expect(String(explanation)).toContain("STAGE is not set; the default is used");
  });

  test("finds a key in an imported value, and behind a reference", async () => {
    const doc = await open('a: @import("b.tsk")\nc { d: 1 }\ne: @c', {}, { "b.tsk": "x: 1\ny { z: @x + 1 }" });
    expect(doc.explain("a.y.z")).toMatchObject({ value: 2, file: expect.stringContaining("b.tsk"), line: 2 });
    expect(doc.explain("e.d")).toMatchObject({ value: 1, line: 2 });
    expect(() => doc.explain("c.dd")).toThrow("There is no key");
  });

  test("tells a miss from a hit, and is not changed by calls", async () => {
    const doc = await open('a: @cache("5m", @query("SELECT 7"))\nf: x => @env(x)', { database: "sqlite::memory:" });
    expect(doc.explain("a").reasons[0]).toMatchObject({
      notes: ["cache miss"],
      reasons: [{ kind: "query", value: 7 }],
    });
    await doc.refresh();
    await doc.call("f", "X");
    expect(doc.explain("a").reasons[0]).toMatchObject({ notes: ["cache hit"], reasons: [] });
    expect(doc.explain("f").reasons).toEqual([]);
  });

  test("stays small for a long chain", { timeout: 60_000 }, async () => {
    const chain = Array.from({ length: 100_000 }, (_, i) => `a${i + 1}: @a${i} + 1`);
    const doc = await open(["a0: 0", ...chain].join("\n"));
    expect(String(doc.explain("a100000")).split("\n").length).toBeLessThan(50);
  });

  test.each([
    '$raw: "hunter2"\na: @secret($raw)',
    '$raw: @env("PW")\n$b: "x${raw}"\na: @secret($b)',
    '$wrap: x => @secret(x)\n$raw: "hunter2"\na: [@wrap($raw), @wrap("hunter2")]',
    'a: "hunter2"\na: @env.secure("OTHER", "hunter2")',
    'a { pw: "hunter2" }\na { pw: @secret("x") }',
    'a: @secret("hunter2")\na: 1',
    'a: @secret({ b: "hunter2", c: @env("X", "hunter2") })',
    '$c { pw: "hunter2" }\na: [@secret($c.pw), $c.length]',
    'a: @secret("""\nhunter2 ${@env("X", "hunter2")}\n""")',
    'a: "pg://u:hunter2@h/${1}"',
    'a: @cache("5m", @env.secure("PW"), @query("SELECT length(?)", @secret("hunter2")))',
    '$b { pw: "hunter2" }\n$c: $b\na: [$c.length, @secret($b.pw)]',
    '$raw: "hunter2"\n$b: "x${raw}"\na: [$b.length, @secret($raw)]',
    '$pw: @env.secure("PW")\nif ($pw == "hunter2") { a: 1 }',
    'a: ["hunter2"].map(x => @secret(x))',
  ])("hides the secret in %j", async (text) => {
    const explanation = (await open(text, { env: { PW: "hunter2" }, database: "sqlite::memory:" })).explain("a");
    expect(String(explanation) + JSON.stringify(explanation)).not.toContain("hunter2");
    expect(String(explanation)).toContain("[secret]");
  });

  test("the command reveals on request, and names --set", () => {
    const cwd = folderWith({ "a.tsk": 'n: 1\na: @secret("hunter2") + @n' });
    const { stdout } = tusk(["explain", "a.tsk", "a", "--reveal", "--set", "n=2"], { cwd });
    expect(stdout).toMatch(/^a = "hunter22"[^]*--set[^]*overrides 1/);
  });
});

describe("diff", () => {
  test("compares environments, with a memory cache for each", () => {
    const cwd = folderWith({
      "a.tsk": 'n: @cache("5m", "k", @env("N", 0))\npw: @env.secure("PW")\nsame: @date.now()',
      "a.env": "N=1\nPW=one",
      "b.env": "N=2\nPW=two",
    });
    expect(tusk(["diff", "a.tsk", "--dotenv-a", "a.env", "--dotenv-b", "b.env"], { cwd })).toMatchObject({
      status: 1,
      stdout: "~ n: 1 → 2\n~ pw: [secret] → [secret]\n",
    });
  });

  test("exits with 0 for the same data, and 2 with nothing to compare", () => {
    const file = path.join(folderWith({ "a.tsk": "a: 1" }), "a.tsk");
    expect(tusk(["diff", file, file])).toMatchObject({ status: 0, stdout: "" });
    expect(tusk(["diff", file]).status).toBe(2);
  });
});
