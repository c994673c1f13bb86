import path from "node:path";
import { describe, expect, test } from "vitest";
import { show } from "../../src/evaluate/values/value.js";
import { analyze, type ValueShape } from "../../src/tooling/analysis/index.js";
import { folderWith } from "../support/folder.js";

const of = (content: string, options = {}) => analyze([{ name: "main.tsk", content }], options);

function spell(shape: ValueShape): string {
  if (shape.kind === "union") return shape.options.map(spell).join("|");
  if (shape.kind === "array") return `${spell(shape.items)}[]`;
  if (shape.kind !== "object") return shape.kind;
  return `{${[...shape.keys].map(([key, each]) => `${key}${each.optional ? "?" : ""}:${spell(each.shape)}`).join(" ")}}`;
}

test("references lead to every definition, across imports and unsaved buffers", () => {
  const text = '@import("base.tsk")\ndb { host: "b" }\nurl: "x${@db.host}"';
  const baseDir = folderWith({ "main.tsk": text });
  const overlay = new Map([[path.join(baseDir, "base.tsk"), 'db { host: "a" }']]);
  const analysis = analyze([{ path: "main.tsk" }], { baseDir, overlay });
  expect(analysis.diagnostics).toEqual([]);
  expect(analysis.files[0]!.imports.map((each) => each.path)).toEqual([...overlay.keys()]);
  const { targets } = analysis.referenceAt("main.tsk", text.lastIndexOf("host"))!;
  expect(targets.map((each) => "site" in each && each.site.source.name)).toEqual(["base.tsk", "main.tsk"]);
  expect(analysis.known().keys!.get("url")!.value).toBe("xb");
});

test("shapes follow branches, declared types, defaults and rules", () => {
  const analysis = of(`
    port: @env("PORT", 1)
    name: @env("NAME")
    size: integer? = @env("SIZE")
    workers: @env("WORKERS")
    workers: @validate.required("workers")
    workers: @validate.integer("workers")
    if (@port > 1) { both: 1, one: [true] } else { both: "x" }`);
  expect(spell(analysis.shape())).toBe(
    "{port:number name:string|null size:integer|null workers:integer both:string|number one?:boolean[]}",
  );
});

test("secrets are marked, and variables are listed", () => {
  const analysis = of('a: "x${@secret("pw")}"\nb: @env.secure("B")\nc: @env("C") ?? 3\nd: @secret(@env("D", "pw"))');
  expect(show(analysis.staticOf(analysis.definitions[0]!).value!)).toBe("[secret]");
  const rows = analysis.environment.map((each) => [
    each.name,
    each.required,
    each.secret,
    show(each.default?.value ?? null),
  ]);
  expect(rows).toEqual([
    ["B", true, true, "null"],
    ["C", false, false, "3"],
    ["D", false, true, "[secret]"],
  ]);
});

test("what is visible at an offset", () => {
  const text = "top: 1\ndb {\n  host: 1\n  f: (x) => x + 1\n}";
  const analysis = of(text, { context: { tenant: 1 } });
  const visible = analysis.visibleAt("main.tsk", text.indexOf("+"));
  expect(visible).toMatchObject({ block: ["db"], inFunction: true });
  expect(visible.names.map(({ name }) => name)).toEqual(
    expect.arrayContaining(["x", "tenant", "request", "host", "top"]),
  );
  expect([...analysis.keysAt("main.tsk", 0, ["db"]).keys()]).toEqual(["host", "f"]);
});

test("it goes on after a syntax error, and reuses a parse", () => {
  const cache = new Map();
  const [first, second] = [1, 2].map(() => of("a: (1 +)\nb: @a\nc: @nothing", { cache }));
  expect(second!.diagnostics.map(({ code, line }) => `${code} ${line}`)).toEqual(["syntax 1", "unknown-name 3"]);
  expect(second!.files[0]!.ast).toBe(first!.files[0]!.ast);
});

test("a chain of 100,000 references resolves", () => {
  const lines = Array.from({ length: 100_000 }, (_, at) => `a${at}: @a${at + 1}\n`).join("");
  expect(of(`${lines}a100000: 7`).known().keys!.get("a0")!.value).toBe(7);
  expect(of(`${lines}a100000: @a0`).diagnostics.map(({ code }) => code)).toEqual(["cycle"]);
}, 60_000);

describe("templates, types and amendments", () => {
  const text = [
    "type Db { host: string, port: integer = 1 }",
    '$service { name: "app", url: "http://${name}" }',
    'db: Db = { host: "h" }',
    'api { @extend($service), name: "api" }',
    'pods: [{ id: "web", image: @env("IMAGE") }]',
    "override db.port: 2",
    "delete api.url",
    'override pods[id == "web"].image: "web:2"',
  ].join("\n");
  const analysis = analyze([{ name: "main.tsk", content: text }]);
  const offsetOf = (line: number, word: string) => text.indexOf(word, text.split("\n", line - 1).join("\n").length);
  const linesOf = (line: number, word: string) =>
    analysis
      .referenceAt("main.tsk", offsetOf(line, word) + 1)
      ?.targets.flatMap((target) => ("site" in target ? text.slice(0, target.site.span.start).split("\n").length : []))
      .sort((a, b) => a - b);

  test.each([
    ["a type's name", 3, "Db", [1]],
    ["a template's name", 4, "service", [2]],
    ["a key of a typed block", 3, "host", [1, 3]],
    ["a key over a template's", 4, "name", [2, 4]],
    ["an overridden field", 6, "port", [1, 6]],
    ["a deleted key", 7, "url", [2, 7]],
    ["a key in a condition", 8, "id ", [5]],
    ["a key of a picked item", 8, "image", [5, 8]],
  ])("%s leads to its definitions", (_, line, word, lines) => {
    expect(analysis.diagnostics).toEqual([]);
    expect(linesOf(line, word)).toEqual(lines);
  });

  test("a block offers its type's fields and its template's keys", () => {
    const keysIn = (line: number, word: string) =>
      analysis
        .visibleAt("main.tsk", offsetOf(line, word))
        .keys.map(({ name }) => name)
        .sort();
    expect(keysIn(3, "host")).toEqual(["host", "port"]);
    expect(keysIn(4, "name")).toEqual(["name", "url"]);
    expect([...analysis.keysAt("main.tsk", 0, ["db"]).keys()]).toEqual(["host", "port"]);
  });
});
