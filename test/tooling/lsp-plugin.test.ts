import path from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { ROOT } from "../support/folder.js";
import { editorWith } from "./lsp-editor.js";

const PLUGIN = `import { defineOperator } from "${pathToFileURL(path.join(ROOT, "dist/index.mjs")).href}";
console.info("This must not reach the protocol's stream.");
const shout = defineOperator({ name: "shout", params: { text: "string" }, run: ({ text }) => text });
export default { operators: [shout], context: { region: "eu" } };`;

test("a plugin's operators and context are checked and completed", async () => {
  const editor = await editorWith({ "plugin.mjs": PLUGIN }, ["--plugin", "./plugin.mjs"]);
  await editor.open("main.tsk", "a: @shout(@region)\nb: @shout()\n");
  expect((await editor.diagnostics("main.tsk")).map(({ code, range }) => [range.start.line, code])).toEqual([
    [1, "argument"],
  ]);
  expect((await editor.at("completion", "a: @sho‸")).map(({ label }) => label)).toContain("shout");
  expect((await editor.at("signatureHelp", "a: @shout(‸")).signatures[0].label).toBe("@shout(text: string)");
});

test("a plugin that cannot be loaded is shown, and the server goes on", async () => {
  const editor = await editorWith({ "plugin.mjs": 'throw new Error("No luck")' }, ["--plugin", "./plugin.mjs"]);
  await editor.open("main.tsk", "a: @shout(1)\n");
  expect((await editor.diagnostics("main.tsk")).map(({ code }) => code)).toEqual(["unknown-operator"]);
  expect(editor.shown).toEqual(["./plugin.mjs: Cannot load the plugin: No luck"]);
});
