/** What a host gives to a service is no mistake of the file. */
import { expect, test } from "vitest";
import { check, type Options } from "../../src/index.js";
import { folderWith } from "../support/folder.js";

async function found(text: string, options: Options = {}) {
  const diagnostics = await check("main.tsk", { ...options, baseDir: folderWith({ "main.tsk": text }) });
  return diagnostics.map(({ severity, code }) => `${severity} ${code}`);
}

test.each([
  ['#auth { mfa: { methods: { email: { handler: "send" } } } }', "send"],
  ['#cron "0 2 * * *" { conditions: { queue_length: "< 5" }, run: ["true"] }', "queue_length"],
  ["#cli { commands: { migrate: {} } }", "migrate"],
])("a missing function is a warning until the host gives it: %s", async (text, name) => {
  expect(await found(text)).toEqual(["warning directive"]);
  expect(await found(text, { handlers: { [name]: () => null } })).toEqual([]);
});

test("`@auth` may come from the host's context", async () => {
  const text = "#api /me { return @auth.user }";
  expect(await found(text)).toEqual(["error unknown-name"]);
  expect(await found(text, { context: { auth: { user: null } } })).toEqual([]);
});

test("nothing counts as missing beside an import that only a load can follow", async () => {
  const route = '#api /a { middleware: "audit_log", auth: "jwt" } { return 1 }';
  expect(await found(route)).toContain("error directive");
  expect(await found(`@import(@env("MORE"))\n${route}`)).toEqual([]);
});
