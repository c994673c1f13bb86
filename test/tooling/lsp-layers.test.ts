import { expect, test, vi } from "vitest";
import { editorWith } from "./lsp-editor.js";

vi.setConfig({ testTimeout: 120_000 });

const TYPES = `type Mode = "ro" | "rw"
type Db { host: string, port: integer = 1, password: secret? = "hunter2", pool { max: integer = 5 } }
`;
const BASE = `${TYPES}$service { replicas: 1, limits { cpu: 1 } }
main: Db = { host: "h" }
containers: [{ name: "web", image: "w", env: { debug: true } }]
`;

test("fields, the keys of templates and paths, and types complete", async () => {
  const editor = await editorWith();
  const offered = {
    "db: Db = {\n  ‸\n}": ["host", "port", "pool"],
    "db: Db = { ho‸": ["host"],
    "db: Db = { pool { ‸ } }": ["max"],
    "db: Db? = { pool.‸ }": ["max"],
    'all: Db[] = [{ host: "a" }, { ‸ }]': ["host", "port"],
    "all: Db[] = [{ pool { m‸": ["max"],
    'all: Db[] =\n  - host: "a"\n    po‸': ["port"],
    'all: Db[] = []\nall:\n  - host: "a"\n    po‸': ["port"],
    'all: Db[] =\n  - host: "a"\n    ‸\nnext: 1': ["port"],
    "type S { dbs: Db[] }\ns: S = { dbs: [{ ‸ }] }": ["host"],
    "type S { *: Db }\ns: S = { a { ‸ } }": ["host"],
    "type U { path: string }\nu: (Db | U) = { ‸ }": ["host", "path"],
    "type U { path: string }\nu: (Db | U)[] = [{ ‸ }]": ["host", "path"],
    "db {\n  @extend(Db)\n  ‸\n}": ["host", "port"],
    "@extend(Db)\n‸": ["host"],
    "main {\n  po‸\n}": ["port", "pool"],
    "main.‸": ["port"],
    "[main]\n‸": ["port"],
    "[main.pool]\nm‸": ["max"],
    "api { @extend($service), ‸ }": ["replicas", "limits"],
    "api {\n  @extend($service)\n  limits { ‸ }\n}": ["cpu"],
    "f: () => ({ @extend($service), ‸ })": ["replicas"],
    "override ‸": ["main", "containers"],
    "override main.‸": ["host", "port"],
    "override main.pool.m‸: 1": ["max"],
    "override main { ‸ }": ["port"],
    "override $service.limits.‸": ["cpu"],
    "delete $‸": ["service"],
    "delete main‸": ["main"],
    "main { delete ‸ }": ["port"],
    "override containers[‸": ["name"],
    'override containers[name == "web"].‸': ["image"],
    "delete containers[0].env.‸": ["debug"],
    "override containers[0] { ‸ }": ["image"],
    "a: ‸": ["Db", "Mode", "secret"],
    "type T {\n  a: Mo‸": ["Mode", "secret", "string"],
    'type T = "a" | ‸': ["Db"],
    "a { @extend(‸": ["Db", "service"],
  };
  for (const [text, expected] of Object.entries(offered)) {
    const labels = (await editor.at("completion", BASE + text)).map(({ label }) => label);
    expect.soft(labels, text).toEqual(expect.arrayContaining(expected));
  }
  for (const [text, present, absent] of [
    ['db: Db = { host: "h", ‸ }', "port", "host"],
    ["type T { a: ‸ }", "Db", "main"],
    ["a: @‸", "main", "Db"],
    ["delete ‸", "main", "Db"],
  ]) {
    const labels = (await editor.at("completion", BASE + text)).map(({ label }) => label);
    expect.soft(labels, text).toContain(present);
    expect.soft(labels, text).not.toContain(absent);
  }
});

test("definition, references and symbols know types and templates", async () => {
  const editor = await editorWith({ "base.tsk": BASE });
  const find = async (method, text) =>
    (await editor.at(method, `@import("base.tsk")\n${text}`, { context: { includeDeclaration: true } })).map(
      editor.show,
    );
  expect.soft(await find("definition", "a: (Mode | D‸b)[] = []")).toEqual(["base.tsk:2 Db"]);
  expect.soft(await find("definition", "a { @extend($ser‸vice) }")).toEqual(["base.tsk:3 service"]);
  expect.soft(await find("definition", 'a: Db[] = [{ ho‸st: "a" }]')).toContain("base.tsk:2 host");
  expect.soft(await find("definition", "delete main.po‸rt")).toContain("base.tsk:2 port");
  expect
    .soft((await find("references", 'a { @extend(D‸b), host: "a" }')).sort())
    .toEqual(["base.tsk:2 Db", "base.tsk:4 Db", "main.tsk:2 Db"]);
  const [mode, db] = await editor.at("documentSymbol", `${TYPES}‸`);
  expect([mode.name, db.name, ...db.children.map(({ name }) => name)].join(" ")).toBe(
    "Mode Db host port password pool",
  );
});

test("hover shows a type's fields, and no value of a `secret`", async () => {
  const editor = await editorWith();
  const shown = async (text) => (await editor.at("hover", BASE + text))?.contents.value;
  expect.soft(await shown("a: D‸b? = null")).toContain("port: integer = …\n  password: secret? = …");
  expect.soft(await shown("a: Mo‸de = ro")).toContain('type Mode = "ro" | "rw"');
  expect.soft(await shown("a { @extend($ser‸vice) }")).toContain("replicas");
  for (const text of [
    'pi‸n: "hunter2"\npin: secret = "x"',
    'pin: secret = "x"\npi‸n: "hunter2"',
    'pi‸n: secret = "hunter2"\ndelete pin',
    'type P { pi‸n: secret = "hunter2" }',
    'type P { pin: secret }\np: P[] = [{ pi‸n: "hunter2" }]',
    'type P { pin: secret }\np: P[] = [{ pin: "x" }]\noverride p[0].pi‸n: "hunter2"',
    'type P { pin: secret }\n$t { pi‸n: "hunter2" }\np: P = { @extend($t) }',
    'type P { pin: secret }\np: P = { pi‸n: "hunter2" }\ndelete p',
    'pin: secret = "hunter2"\ncop‸y: @pin',
  ])
    expect.soft(await shown(text), text).toMatch(/^(?![^]*hunter2)[^]*(pin|copy)/);
});

test.each([
  ["a type", "type X‸x { a: Xx? }\ntype B = Xx | string\nc: Xx[] = []\nd { @extend(Xx) }", "Xx", "Yy"],
  ["a template", "$x‸x { a: 1 }\nb { @extend($xx) }\noverride $xx.a: 2", "xx", "yy"],
  ["a key in paths", "a { x‸x: 1 }\noverride a.xx: 2\noverride a { xx: 3 }\ndelete a.xx", "xx", "yy"],
  ["a key that is deleted", "a { xx { b: 1 } }\noverride a.xx.b: 2\ndelete a.x‸x\na.xx: 3", "xx", "yy"],
  ["a list", "x‸x: [1, 2]\noverride xx[0]: 2\ndelete xx[1]", "xx", "yy"],
  [
    "a key of items",
    'l: [{ x‸x: "a", n: 1 }, { xx: "b" }]\noverride l[xx == "a"].n: 2\noverride l[1].xx: "c"',
    "xx",
    "yy",
  ],
  [
    "a key of a template",
    '$t { x‸x: 1, u: "${xx}" }\na { @extend($t), xx: 2 }\nb { @extend($t) }\nc: @b.xx',
    "xx",
    "yy",
  ],
  [
    "a field",
    'type T { x‸x: string, u: string = "${xx}" }\na: T = { xx: "a" }\nl: T[] = [{ xx: "b" }]\noverride l[xx == "b"].xx: "c"\nr: @a.xx',
    "xx",
    "yy",
  ],
  [
    "a key that a condition reads",
    "l: [{ a { x‸x: 1 } }, { a { xx: 2 } }]\ndelete l[a.xx > 1]\nm: [{ ab: 1 }]",
    "xx",
    "yy",
  ],
  [
    "a field beside computed values",
    'type T { x‸x: string, n: any }\no { a: T = { xx: @env("A", ""), n: @env("N") }, b: @date.now() }',
    "xx",
    "yy",
  ],
  [
    "a nested field",
    "type T { p { x‸x: integer = 1 } }\ntype S { all: T[] }\ns: S = { all: [{ p.xx: 2 }] }\nt: T[] = @s.all",
    "xx",
    "yy",
  ],
  ["a field, from a key", 'type T { xx: string }\na: T = { x‸x: "a" }\nb { @extend(T), xx: "b" }', "xx", "yy"],
])("rename follows %s", async (_, text, old, newName) => {
  const editor = await editorWith();
  expect(editor.applied(await editor.at("rename", text, { newName }))).toEqual({
    "main.tsk": text.replace("‸", "").replaceAll(old, newName),
  });
});

test.each([
  ["a type without a capital", "type D‸b { a: 1 }", "db", "starts with a capital"],
  [
    "a type's name that is taken",
    "type D‸b { a: 1 }\ntype Other { b: 1 }\nc: Db = {}",
    "Other",
    "would change the meaning",
  ],
  ["a field that is taken", "type T { a‸: integer = 1, b: integer = 2 }", "b", "would change the meaning"],
  [
    "a field that a data file gives",
    'type T { ho‸st: string? }\nall: T[] = @import("all.json").items',
    "name",
    "cannot be followed",
  ],
  [
    "a field that computed data may give",
    'type T { ho‸st: string? }\na: T = @json.parse(@env("A"))',
    "name",
    "cannot be followed",
  ],
  [
    "a field of a union's option",
    'type A { x‸: string? }\ntype B { *: any }\nu: (A | B) = { x: "a" }',
    "name",
    "cannot be followed",
  ],
  [
    "a field that is extended from computed data",
    'type T { ho‸st: string? }\na { @extend(T), @extend(@json.parse(@env("A"))) }',
    "name",
    "cannot be followed",
  ],
  [
    "a field that a function gives",
    "type T { ho‸st: string? }\n$f: h => ({ host: h })\na: T[] = ['a'].map($f)",
    "name",
    "cannot be followed",
  ],
  [
    "a key that a selector of a computed list may name",
    "a { ho‸st: 1 }\nl: [@a].map(x => x)\ndelete l[host == 1]",
    "name",
    "cannot be followed",
  ],
  [
    "a key that a path into a computed object may name",
    "a { ho‸st: 1 }\n$f: x => x\nb: $f(@a)\noverride b.host: 2",
    "name",
    "cannot be followed",
  ],
])("rename refuses %s", async (_, text, newName, reason) => {
  const editor = await editorWith({ "all.json": '{"items": [{"host": "a"}]}' });
  await expect(editor.at("rename", text, { newName })).rejects.toThrow(reason);
});
