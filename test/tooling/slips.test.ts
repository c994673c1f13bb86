/** Slips that load without a word, and the right forms that look like them. */
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { folderWith } from "../support/folder.js";

const FILES = {
  "setup.sql": `CREATE TABLE IF NOT EXISTS users (id INTEGER PRIMARY KEY, "name" TEXT, price DECIMAL(8, 2), UNIQUE (name));
    CREATE TABLE notes (id INTEGER, author INTEGER); ALTER TABLE notes ADD COLUMN body TEXT;
    CREATE VIEW authors AS SELECT name AS who FROM users;`,
  "data/notice.txt": "",
  "templates/home.html": "",
};
const STAGE = 'type Stage = "dev" | "live"\nstage: Stage = @env("STAGE", "dev")\n';
const query = (sql: string) => `#database { setup: "setup.sql" }\na: @query("${sql}")`;
const found = (text: string) => check("main.tsk", { baseDir: folderWith({ ...FILES, "main.tsk": text }) });

test.each([
  [`${STAGE}a: @stage == "prod"`, "never-equal 3", '"dev", "live"'],
  [`${STAGE}a: "liev" != @stage`, "never-equal 3", "Did you mean `live`"],
  [`${STAGE}a: @stage in ["dev", "test"]`, "never-equal 3", '"test"'],
  [`${STAGE}a: @switch(@stage, { dev: 1, prod: 2, default: 3 })`, "never-equal 3", '"prod"'],
  [`${STAGE}@switch(stage, { prod: { a: 1 } })`, "never-equal 3", '"prod"'],
  ['a: @env("PORT", 80) == "80"', "never-equal 1", "without quotes"],
  ['a: @env("PORT") == 80', "never-equal 1", "@int"],
  ['host: "h"\nurl: "http://{host}/"', "literal-braces 2", "${host}"],
  ["host: \"h\"\nurl: 'http://${host}/'", "literal-braces 2", "double quotes"],
  ['f: name => "Hello, {name}"', "literal-braces 1", "${name}"],
  ['#api /a { return @json({ a: "At {@request.path}" }) }', "literal-braces 1", "${@request.path}"],
  ['a: @env("DATABASE_URL")\nb: @env.DATABSE_URL', "near-miss 2", "DATABASE_URL"],
  ['a: @env("127.0.0.1", "HOST")', "argument 1", "name comes first"],
  ['a: @env("localhost", "DB_HOST")', "argument 1", "name comes first"],
  ['a: @file.read("notice.txt")', "file 1", "data/notice.txt"],
  ['a: @file.read("data/notise.txt")', "file 1", "data/notice.txt"],
  ['#web / { @render("hmoe.html") }', "file 1", "home.html"],
  ['#database { setup: "setpu.sql" }', "file 1", "setup.sql"],
  [query("SELECT id FROM user"), "database 2", "`users`"],
  [query("SELECT u.nmae FROM users u"), "database 2", "`name`"],
  [query("INSERT INTO users (id, cost) VALUES (1, 2)"), "database 2", "id, name, price"],
  [query("UPDATE users SET title = 1 WHERE id = 2"), "database 2", "`title`"],
  ['#database { setup: "setup.sql" }\na: @Query("people")', "database 2", "`people`"],
  ['a: @query("SELECT id FORM users")', "database 1", "`FROM`"],
  ['a: [{ name: "a", weight: 1 }, { name: "b", wieght: 2 }]', "near-miss 1", "`wieght` where"],
  ["a { name: 1, wieght: 1 }\nb { name: 2, weight: 2 }\nc { name: 3, weight: 3 }", "near-miss 1", "`wieght` where"],
  ['db { host: "h", port: 1 }\na: @object.pick(@db, ["host", "prot"])', "near-miss 2", "`port`"],
  ['db { host: "h" }\na: @object.get(@db, "hots", "x")', "near-miss 2", "`host`"],
  ["f: text => text.uppercase()", "unknown-operator 1", "`uppercase`"],
  ['f: () => @query.row("SELECT id, t.state, 1 AS n FROM t").owner', "unknown-key 1", "id, state, n"],
  ['port: @env("PORT", 80)\nif (@env("A", false)) { port: "81" }', "changed-kind 2", "was a number"],
  ['db.port: @validate.port("db.prot")\n# tusk-ignore duplicate-key\ndb { port: 1 }', "near-miss 1", "`db.port`"],
  ['pool { size: 1 }\n@validate.schema("pool", { szie: "integer|min:1" })', "near-miss 2", "`size`"],
  ['keep: "14 days"\nf: () => @date.subtract(@keep)', "argument 2", "duration"],
  ["db { port: 1 }\na: @try(@db.prot, 2)", "unknown-key 2", "`port`"],
])("warns of %j", async (text, where, words) => {
  const diagnostics = await found(text);
  expect(diagnostics.map(({ severity, code, line }) => `${severity} ${code} ${line}`)).toEqual([`warning ${where}`]);
  expect(`${diagnostics[0]?.message} ${diagnostics[0]?.hint}`).toContain(words);
});

test.each([
  `${STAGE}a: @stage == "live" || @stage == null || @stage in ["dev"]`,
  'stage: "dev"\na: @stage == "live"',
  "type N = 1 | 2\nn: N = 1\na: @switch(@n, { 1: 5, 2: 6 })",
  'id: 1\n#api /users/{id} { return 1 }\nlog_format: "{id}"\na: @string.format("{id}", { id: 2 })',
  'host: "h"\na: "{host} {nothing}"\nb: "{{host}}"\nc: \'echo ${HOME}\'\nd: "\\${host}"\ne: \'{host}\'',
  'a: @env("HOST")\nb: @env("HOSTS")\nc: @env("VHOST")\nd: @env("host")\ne: @env("HOST2")',
  'a: @env("DATABASE_URL") ?? @env("DATABSE_URL")\nb: @env("log_level", "INFO")',
  'a: @file.read("secrets/key.pem")\nb: @try(@file.read("notice.txt"))',
  '#web / { @render("home") }',
  query(
    "SELECT COUNT(*) AS total, MAX(price) top, rowid FROM users u WHERE u.name IS NOT NULL ORDER BY total, top DESC",
  ),
  query("SELECT body, who FROM notes JOIN authors ON who = author"),
  query("WITH few AS (SELECT 1 AS n) SELECT n FROM few"),
  query("SELECT name, type FROM sqlite_schema"),
  query("SELECT value FROM users, json_each(name)"),
  query("SELECT CAST(price AS INTEGER), CASE WHEN id > 1 THEN 1 ELSE NULL END FROM users ORDER BY name COLLATE NOCASE"),
  query("INSERT INTO users (id) VALUES (1) ON CONFLICT (id) DO UPDATE SET name = excluded.name RETURNING id"),
  `${query("CREATE TABLE later (n INTEGER)")}\nb: @query("SELECT n FROM later")`,
  `${query("SELECT 1")}\n#database other { url: "sqlite:other.db" }\nb: @query("SELECT n FROM later", db: "other")`,
  'a: @query("SELECT ID FROM FORM")',
  'a { host: "h", port: 1 }\nb { hosts: ["h"], port: 1 }\nc { min: 1, n: 1 }\nd { max: 1, n: 1 }',
  'db { host: "h" }\na: @object.get(@db, "port", 1)',
  "greeter { greet: () => 1 }\nf: other => other.greet() + other.startsWith(1)",
  'f: () => [@query.row("SELECT * FROM t").owner, @query.row("SELECT id, COUNT(*) FROM t").count]',
  'f: () => @Query("t").where("a", 1).orderBy("a", "DESC").limit(1).find_all().find(row => row.a)',
  'keep: "forever"\nf: () => @keep == "forever" ? null : @date.subtract(@keep)',
  'db { port: 1 }\na: @try(@db.user, 2)\n@validate.schema("db", { user: "string" })',
])("says nothing of %j", async (text) => {
  expect(await found(text)).toEqual([]);
});

test("text from a .properties layer over a computed number gets a hint that can be followed", async () => {
  const warningsWith = (name: string, text: string) =>
    check("main.tsk", {
      baseDir: folderWith({ "main.tsk": `workers: @env("WORKERS", 2)\n@import("${name}")`, [name]: text }),
    });
  expect(await warningsWith("live.properties", "workers=3")).toMatchObject([
    { code: "changed-kind", hint: expect.stringContaining("holds only text, so give a number in a .tsk, JSON") },
  ]);
  expect(await warningsWith("live.json", '{"workers": "3"}')).toMatchObject([
    { code: "changed-kind", hint: expect.stringMatching(/^Give a number/) },
  ]);
  expect(await warningsWith("live.json", '{"workers": 3}')).toEqual([]);
});

test("an error inside a generator is found", async () => {
  const diagnostics = await found('$all: ["a", "a"]\nports { ...for (name in $all) { "${name}": 1 } }');
  expect(diagnostics).toMatchObject([{ severity: "error", code: "type", line: 2 }]);
});

test.each([
  ['f: () => @Query("t").where("a", 1).sort_by("a")', "unknown-operator", "order_by"],
  ['f: () => @Query("t").limit()', "argument", "count"],
  ['f: () => @date("H", "Europe/Berln")', "argument", "Europe/Berlin"],
  ['a: @date.format("Y-m-d", "2027-01-31")', "argument", "not a date"],
  ['a: @query("SELECT id, name FROM t WHERE id = 1").nmae', "unknown-key", "`name`"],
  ['f: () => @Query("t").order_by("a", "descending")', "argument", '"asc" or "desc"'],
])("refuses %j", async (text, code, words) => {
  const diagnostics = await found(text);
  expect(diagnostics).toMatchObject([{ severity: "error", code }]);
  expect(`${diagnostics[0]?.message} ${diagnostics[0]?.hint}`).toContain(words);
});

test.each([
  ['queues: "a,b"\nall: @queues.join(" ")', "`queues` is given here"],
  ['$debug: @env("DEBUG")\nlevel: $debug ? 1 : 2', "`$debug` is given here"],
  ['size: "5"\nf: () => 2 * @size', "`size` is given here"],
])("%j also points at the value", async (text, message) => {
  expect(await found(text)).toMatchObject([{ line: 2, related: [{ line: 1, message }] }]);
});
