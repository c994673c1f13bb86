import { expect, test } from "vitest";
import { analyze } from "../../src/tooling/analysis/index.js";
import { folderWith } from "../support/folder.js";

function check(text: string, files = {}) {
  return analyze([{ path: "main.tsk" }], { baseDir: folderWith({ ...files, "main.tsk": text }) }).diagnostics;
}

test.each([
  ['db { host: "h" }\na: false ? @db.hots : 1', "error unknown-key 2", "host"],
  ['db { host: "h" }\nf: () => db.hots', "error unknown-key 2", "host"],
  ['db { host: "h" }\nf: () => db.timeout', "warning unknown-key 2", "host"],
  ["a: [1]\nb: @a[3]", "error unknown-key 2", "index"],
  ['#api /x {\n  return @string.uper("x")\n}', "error unknown-operator 2", "upper"],
  ['a: @env("A", "x").uper()', "error unknown-operator 1", "upper"],
  ["f: (count) => cuont + 1", "error unknown-name 1", "count"],
  ['port: 1\nif (@env("A", false)) { b: @prot }', "error unknown-name 2", "port"],
  ["[a]\nx: 1\n[b]\nx: 2\n[c]\ny: @x", "error unknown-name 6", "More than one"],
  ["a: @try(@nothing, 1)", "error unknown-name 1", "nothing"],
  ["b: false && @string.upper()", "error argument 1", "needs"],
  ["f: () => @string.upper([1])", "error argument 1", "a list"],
  ['a: @env(1, "x")', "error argument 1", "string"],
  ['a: @abs(@env("A", "x"))', "error argument 1", "a string"],
  ["f: (a) => a\nb: @f(c: 1)", "error argument 2", "no parameter"],
  ['port: integer = "x"', "error type 1", "integer"],
  ['port: integer = 1\nif (@env("A", false)) { port: "x" }', "error type 2", "integer"],
  ["a: false ? 1 / 0 : 1", "warning type 1", "zero"],
  ["port: @validate.port(70000)", "error validation 1", "65535"],
  ['port: 7 * 10000\nport: @validate.port("port")', "error validation 2", "70000"],
  ['a: 1\n@assert(@a > 1, "too low")', "error validation 2", "too low"],
  ["a: @b\nb: @a", "error cycle 1", "a → b → a"],
  ["a: @a + 1", "error cycle 1", "itself"],
  ['if (@env("A") == "x") { @import("no.tsk") }\na: @fromIt', "error import 1", "no.tsk"],
  ['a: @import("main.tsk")', "error import 1", "cycle"],
  ['#api /x {\n q: "SELECT " + @request.query.c\n return @query(q)\n}', "error argument 3", "request"],
  ['#api /x {\n return @query("SELECT ${@sql.raw(@params.c)}")\n}', "warning sql-injection 2", "request"],
  ['db { password: "hunter2" }', "warning literal-secret 1", "DB_PASSWORD"],
  ['url: "postgres://u:hunter2@h/db"', "warning literal-secret 1", "env.secure"],
  ['debug: @env("DEBUG")\nlevel: @debug ? 1 : 2', "warning env-boolean 2", "DEBUG"],
  ['a: @env("DEBUG", "false") == true', "warning env-boolean 1", "DEBUG"],
  ['a: "pa$word"', "warning literal-dollar 1", "word"],
  ["a: @request.path", "warning no-request 1", "handler"],
  ['a: php("x")', "error unsupported 1", "PHP"],
  ['a: @abs(@secret("hunter2"))', "error argument 1", "[secret]"],
])("%j gives %s", (text, expected, words) => {
  const found = check(text);
  expect(found.map(({ severity, code, line }) => `${severity} ${code} ${line}`)).toEqual([expected]);
  expect(`${found[0]!.message} ${found[0]!.hint}`).toContain(words);
  expect(JSON.stringify(found)).not.toContain("hunter2");
});

test.each([
  'a: @env.required("UNSET")\nb: @query("SELECT x FROM missing")\nc: @UNSET',
  '...@json.parse(@env.required("A"))\nb: @anything',
  'db { "${@env.required("K")}": 1 }\nb: @db.other',
  '@import(@env("STAGE") + ".tsk")\nb: @anything',
  'a: null\nif (@env("A") != null) { a: "x" }\nb: @string.upper(@a)',
  'a: null\nhas: false\nb: @has ? @string.upper(@a) : ""',
  "db { host: 1 }\na: @db.ssl != null ? @db.ssl : @db?.tls ?? 1",
  'db { host: 1 }\na: @if("ssl" in @db, @db.ssl, 1)',
  'a: @env("A", false) ? 1 : @error("no")\nf: () => @assert(false)',
  'a: @env("A", false) ? @b : 1\nb: @env("A", false) ? 1 : @a',
  'if (@file.exists("no.tsk")) { @import("no.tsk") }',
  "#api /x { limit: 5 } {\n return [limit, @request.query.a, @auth.user]\n}",
  "f: (xs) => {\n for (x in xs) {\n if (x) { return last }\n last = x\n }\n}\ng: (xs) => xs.map(item * 2)",
  'a: @try(@int("x"), 1)',
  "#api /x method: [GET, PUT] { return 1 }",
  'a: (@env("A") || false) ? 1 : 2',
  'password: @env.secure("P")\n# tusk-ignore literal-secret\napi_key: "test"',
])("%j gives nothing", (text) => expect(check(text)).toEqual([]));

test("`@error` in a file that only a branch imports is no error", () => {
  const files = { "live.tsk": 'a: @error("not yet")' };
  expect(check('a: @env("A", false) ? @import("live.tsk") : 1', files)).toEqual([]);
  expect(check('a: @import("live.tsk")', files).map(({ code }) => code)).toEqual(["validation"]);
});
