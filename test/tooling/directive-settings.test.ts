import path from "node:path";
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { cursorAt } from "../../src/tooling/lsp/cursor.js";
import { settingsOf } from "../../src/tooling/lsp/settings.js";
import { folderWith } from "../support/folder.js";

const ROUTE = "{ #api /a { return 1 } }";

async function found(text) {
  const diagnostics = await check(path.join(folderWith({ "a.tsk": text }), "a.tsk"));
  return diagnostics.map(({ severity, line, message }) => `${line} ${severity}: ${message}`);
}

test.each([
  ["#web {\nprot: 80 }", "2 warning: The setting `prot` of `#web` is unknown"],
  ['p = "x"\n#web { port: @p, host: @env("H") }', "2 error: The setting `port` of `#web` is wrong"],
  [`#auth role: "admin" ${ROUTE}`, "1 error: The setting `role` of `#auth` is unknown"],
  ['#api /a { auth: {\nrole: "a" } } { return 1 }', "2 error: The setting `auth.role` of `#api`"],
  ['#middleware { routes: { "/a": {\nrate_limit: { limt: 5 } } } }', "2 error: The setting `limt` of `#rate_limit`"],
  ["#middleware { global: { compression: { level: 12 } } }", "`global.compression.level` of `#middleware` is wrong"],
  ['#middleware a { befor: @log("a") }', "`befor` of `#middleware` is unknown"],
  ['#web { if (@env("A") == "1") {\nprot: 1 } }', "2 warning: The setting `prot`"],
  [
    `#custom_directive { name: "p", params: ["level"] } { return 1 }\n#p levle: 1 ${ROUTE}`,
    "2 error: The setting `levle`",
  ],
])("check reports %s", async (text, message) => {
  expect(await found(text)).toEqual([expect.stringContaining(message)]);
});

test.each([
  '#web { port: @env("PORT"), cors: { origins: @env("O").split(","), credentials: true }, static: @env("S") }',
  '#auth { providers: { jwt: { secret: @env.secure("S") }, api_key: { keys: [@env.secure("K")] } } }',
  '#auth { providers: { session: { redis: @env("R") }, api_key: { keys: { a: @env.secure("K") } } } }',
  `#auth { providers: { session: {} } }\n#auth if: true check: true tenant: "a" { claims: { a: 1 }, roles: [@env("R")] } ${ROUTE}`,
  `#rate_limit 5/15m key: "all" ${ROUTE}`,
  "#api /a method: [GET, PUT] { condition: true, cache: 300, middleware: ['logging'] } { return 1 }",
  '#rate_limit { analytics: { alerts: { ...@json.parse(@env("A")) } } }',
  `#middleware { before: [1, 2], after: (r) => r, auth: { enabled: @env("A") == "1", type: "jwt" } } ${ROUTE}`,
  '#middleware { global: @json.parse(@env("A")), routes: @json.parse(@env("B")) }',
  "#custom_directive guard { params: ['a'] } { return 1 }",
  "#web {\n# tusk-ignore ignored-setting\nmine: 1 }",
  "#other { anything: 1 }",
])("check accepts %s", async (text) => {
  expect(await found(text)).toEqual([]);
});

function offered(marked) {
  const { directive } = cursorAt(marked.replace("‸", ""), marked.indexOf("‸"));
  return !directive || directive.isHandler ? [] : settingsOf(directive.name, directive.keys, directive.forms);
}

test.each([
  ["#web {\n‸", "port"],
  ["#auth {\n‸", "roles"],
  ["#cache {\n‸", "stores"],
  ["#cache 300 {\n‸", "if"],
  ["#api /u/{id} {\n‸\n} { return 1 }", "validate"],
  ["#api /u { auth: {\n‸ } } { return 1 }", "permissions"],
  ['#middleware { routes: { "/a": { cors: {\n‸', "origins"],
  ["#middleware { global: { rate_limit: {\n‸", "burst"],
])("the editor offers in %j: %s", (text, name) => {
  expect(offered(text).find((one) => one.name === name)?.help).toBeTruthy();
});

test("the editor offers no setting in a handler, and no configuration in a wrapper", () => {
  expect(offered("#api /u/{id} {\n‸\n}\n#api /b { }")).toEqual([]);
  expect(offered("#cache 300 {\n‸").map(({ name }) => name)).not.toContain("stores");
});
