import path from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { openFile } from "../../src/index.js";
import { folderWith, ROOT } from "../support/folder.js";

async function explained(file: string, key: string): Promise<string> {
  const doc = await openFile(file, { env: { B_PORT: "7" }, onWarning() {} });
  onTestFinished(() => doc.close());
  return doc.explain(key).toString();
}
const explain = (text: string, key: string) => explained(path.join(folderWith({ "a.tsk": text }), "a.tsk"), key);

/** The lines that give a reason, without their places. */
function reasonsIn(tree: string): string[] {
  const lines = tree.split("\n").filter((line) => /[├└]/.test(line) && !line.includes("holds it"));
  return lines.map((line) => line.replace(/^[│├└─ ]+| {2}\(.*$/g, ""));
}

const DATA = '$k: 2\n$other: 9\n$l: [{ name: "A", n: 1, on: false }, { name: "B", n: 5, on: true }]\n';

test.each([
  ["a field of a result", "$f: (a, b) => { x: a * $k, y: b * $other }\nr: $f(3, 4)", "r.x", ["a = 3", "$k = 2"]],
  ["a named argument", "$f: (a, b = $k) => ({ x: a + b })\nr: $f(a: 3)", "r.x", ["a = 3", "$k = 2"]],
  ["a mapped item", "r: @map($l, s => ({ x: s.n + 1, y: $other }))", "r[1].x", ["$l[1].n = 5"]],
  ["a mapped number", "r: @map($l, item.n * $k)", "r[0]", ["$l[0].n = 1", "$k = 2"]],
  ["an index", "r: @map($l, (s, i) => ({ x: i + 1 }))", "r[1].x", ["i = 1"]],
  [
    "a filter",
    "r: $l.filter(s => s.on).map(s => ({ x: s.n }))",
    "r[0].x",
    ["$l[1].n = 5", "because s.on is true", "$l[1].on = true"],
  ],
  ["a generator", "r: [0, ...for (s in $l) [{ x: s.n, y: $other }]]", "r[2].x", ["$l[1].n = 5"]],
  ["a typed generator", "type T { x: integer }\nr: T[] = [...for (s in $l) [{ x: s.n }]]", "r[1].x", ["$l[1].n = 5"]],
  [
    "a typed result",
    "type T { x: integer, y: integer }\n$f: a => ({ x: a + 1, y: $other })\nr: T = $f($k)",
    "r.x",
    ["$k = 2"],
  ],
  ["a spread", "r: @map($l, s => ({ ...s, y: $other }))", "r[1].n", ["added by ...s", "$l[1].n = 5"]],
  [
    "a conditional spread in an item",
    "r: [{ ...if ($k > 1) { a { x: $k, y: $other } } }]",
    "r[0].a.x",
    ["$k = 2", "because $k > 1 is true", "$k = 2"],
  ],
  ["a merge", "$f: a => ({ x: a + 1, y: $other })\nr: @merge($f($k), { y: 1 })", "r.x", ["$k = 2"]],
  ["a reader of one field", "$f: a => ({ x: a + 1, y: $other })\no: $f($k)\nr: @o.x * 2", "r", ["o.x = 3", "$k = 2"]],
  ["a closure", "$add: a => b => ({ x: a + b })\nr: $add(1)(2)", "r.x", ["a = 1", "b = 2"]],
  [
    "an early return",
    "$f: a => {\n if (a > $k) { return { x: $other } }\n return { x: 0 - a }\n}\nr: $f(1)",
    "r.x",
    ["a = 1", "because a > $k is false", "a = 1", "$k = 2"],
  ],
  ["a local that is replaced", "$f: () => {\n a = $other\n a = $k\n return { x: a }\n}\nr: $f()", "r.x", ["$k = 2"]],
  [
    "a list that is pushed to",
    "$f: () => {\n o = []\n for (s in $l) { @push(o, { x: s.n }) }\n return o\n}\nr: $f()",
    "r[1].x",
    ["$l[1].n = 5"],
  ],
  [
    "one of several variables",
    'r: @map($l, s => ({ x: @env("${s.name}_PORT", 0) }))',
    "r[0].x",
    ['@env("${s.name}_PORT", 0) = 0', '$l[0].name = "A"'],
  ],
])("%s shows only what went into it", async (_, text, key, reasons) => {
  expect(reasonsIn(await explain(DATA + text, key))).toEqual(reasons);
});

test("a sum shows each number, and no other field", async () => {
  const reasons = reasonsIn(
    await explain(`${DATA}$f: () => {\n t = 0\n for (s in $l) { t += s.n }\n return t\n}\nr: $f()`, "r"),
  );
  expect(reasons).toEqual(expect.arrayContaining(["$l[0].n = 1", "$l[1].n = 5", "t = 0"]));
  expect(reasons.join("\n")).not.toMatch(/\.name/);
});

test("a number of the Kubernetes example leads to its override", async () => {
  const tree = await explained(path.join(ROOT, "docs/examples/kubernetes/production.tsk"), "items[0].spec.replicas");
  expect(reasonsIn(tree)).toEqual(["$services.gateway.replicas = 6", "overrides $stage.least_replicas", "overrides 1"]);
});

test("a long evaluation still shows what was read", async () => {
  const tree = await explain("$k: 2\nr: @sum(@map(@range(1, 60000), n => n * $k))", "r");
  expect(reasonsIn(tree)).toEqual(["$k = 2"]);
});

describe("secrets", () => {
  test.each([
    '$f: p => ({ x: @secret(p) })\nr: $f("LEAK")',
    '$f: p => ({ x: p + "" })\nr: @secret($f("LEAK"))',
    '$f: p => ({ x: p + "" })\nr: { x: @secret($f("LEAK").x) }',
    '$l: ["LEAK"]\nr: { ...for (p in $l) { x: @secret(p) } }',
    'type T { x: secret }\n$f: p => ({ x: "${p}!" })\nr: T = $f("LEAK")',
    '$s: @secret("LEAK")\n$f: p => {\n if (p == "LEAK") { return { x: 1 } }\n return { x: 2 }\n}\nr: $f($s)',
    '$s: @secret("LEAK")\n$f: p => ({ x: p == "LEAK" })\nr: $f($s)',
    '$s: @secret("LEAK")\n$f: p => {\n same = p == "LEAK"\n return { x: same }\n}\nr: $f($s)',
  ])("stay hidden in %s", async (text) => {
    expect((await explain(text, "r.x")) + (await explain(text, "r"))).not.toContain("LEAK");
  });
});
