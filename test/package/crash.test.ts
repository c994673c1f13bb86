/** An uncaught error is how most people meet a mistake in their file. */
import path from "node:path";
import { expect, inject, test } from "vitest";
import { writeFiles } from "../support/folder.js";
import { attempt } from "./support.js";

const { installed } = inject("package");
const WRONG = '"config/wrong.tsk"';
const HEADLINE = "config/wrong.tsk:2:7: error[unknown-name]: Nothing is called `prot`";

async function crash(name: string, statement: string): Promise<string> {
  const head = name.endsWith(".cjs") ? 'const tusk = require("tusk-config");' : 'import * as tusk from "tusk-config";';
  writeFiles(path.join(installed, "crashes"), { [name]: `${head}\n${statement}\n` });
  const { failed, stderr } = await attempt(installed, [process.execPath, `crashes/${name}`]);
  expect(failed).toBe(true);
  expect(Buffer.byteLength(stderr)).toBeLessThan(2500);
  expect(stderr).toMatch(new RegExp(`\\n +at .*crashes/${name}:2:\\d+`));
  return stderr;
}

test.each([
  ["sync.cjs", `tusk.loadFileSync(${WRONG});`],
  ["not-awaited.cjs", `tusk.loadFile(${WRONG}).then(console.log);`],
  ["top-level.mjs", `await tusk.loadFile(${WRONG});`],
  ["open.mjs", `await tusk.openFile(${WRONG});`],
  ["server.mjs", `await (await import("tusk-config/server")).createApp(${WRONG});`],
])("%s prints the diagnostic once, and the line that called", async (name, statement) => {
  const printed = await crash(name, statement);
  expect(printed.split(HEADLINE)).toHaveLength(2);
  expect(printed).toContain("   2 | next: @prot + 1");
  expect(printed).toContain("Did you mean `@port`?");
});

test("many errors are counted, and the first is shown in full", async () => {
  const printed = await crash(
    "many.cjs",
    'tusk.loadStringSync(Array.from({ length: 300 }, (_, n) => `k${n}: @no${n}`).join("\\n"));',
  );
  expect(printed).toContain("   1 | k0: @no0");
  expect(printed).toContain("<string>:2:5: error[unknown-name]");
  expect(printed).toMatch(/… and 2\d\d more/);
});

test("a large cause is not printed", async () => {
  const operator =
    'tusk.defineOperator({ name: "f", run() { throw Object.assign(new Error("It is down"), { body: "x".repeat(9000) }) } })';
  expect(await crash("cause.mjs", `await tusk.loadString("a: @f()", { operators: [${operator}] });`)).toContain(
    "It is down",
  );
});
