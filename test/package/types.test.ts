import fs from "node:fs";
import path from "node:path";
import { expect, inject, test } from "vitest";
import { writeFiles } from "../support/folder.js";
import { ownTool, run, tool } from "./support.js";

const { installed, archive } = inject("package");

/** With `declaration`, the compiler has to name the type of each export. */
const TYPED = `
  import * as tusk from "tusk-config";
  import { z } from "zod";

  const checked = tusk.loadStringSync("port: 1", { schema: z.object({ port: z.number() }) });
  export const port: number = checked.port;
  // @ts-expect-error
  export const text: string = checked.port;

  interface Config { port: number }
  const options: tusk.Options = { env: {} };
  export const claimed: Config[] = [tusk.loadFileSync<Config>("a.tsk"), tusk.loadStringSync<Config>("", options)];
  export const promised: Promise<Config>[] = [tusk.loadFile<Config>("a.tsk", { env: {} }), tusk.loadString<Config>("")];
  export const opened: Promise<tusk.Document<Config>> = tusk.openFile<Config>("a.tsk");
  // @ts-expect-error
  export const absent = tusk.loadFileSync<Config>("a.tsk").host;
  export const { anything, withDefault = 1 } = tusk.loadFileSync("a.tsk");
  export const untyped: ReturnType<typeof tusk.loadFileSync>["key"] = 1;

  export const operator = tusk.defineOperator({ name: "a", params: { n: "integer" }, run: ({ n }) => n + 1 });
  export const directive = tusk.defineDirective({ name: "a", wrap: (next) => next });
  export const parsed = tusk.parse("");
  export const member = parsed.ast.members[0];
  export const value = member?.kind === "Entry" ? member.value : undefined;
  export const { code, diagnostics } = new tusk.TuskError([]);
  export const related = diagnostics[0]?.related;
  export const { allow, limits, logger, schema, cache, database, operators, directives } = options;
  export const explain = (document: tusk.Document) => [document.explain("a"), document.directives, document.watch] as const;
  export const watcher = (document: tusk.Document) => null as unknown as Parameters<Parameters<typeof document.watch>[0]>[0];
  export const definitions = null as unknown as [Parameters<typeof tusk.defineOperator>[0], Parameters<typeof tusk.defineDirective>[0]];
  export const context = null as unknown as Parameters<(typeof definitions)[0]["run"]>[1];
  export const wrap = null as unknown as Parameters<(typeof definitions)[1]["wrap"]>;`;
const SERVED = 'import { createApp } from "tusk-config/server"; export const app = createApp("a.tsk");';

test.each([
  ["without the types of Node", TYPED, { module: "node16", types: [] }],
  ["for a bundler", TYPED, { module: "preserve", moduleResolution: "bundler", types: [] }],
  ["for the server", SERVED, { module: "node16", types: ["node"], typeRoots: [path.join(ownTool(".."), "@types")] }],
])("a library that exports Tusk's values compiles %s", async (name, text, options) => {
  const folder = path.join(installed, name.replaceAll(" ", "-"));
  const compilerOptions = { strict: true, declaration: true, emitDeclarationOnly: true, outDir: "out", ...options };
  writeFiles(folder, { "a.mts": text, "b.cts": text, "tsconfig.json": JSON.stringify({ compilerOptions }) });
  expect(await run(folder, ownTool("tsc"))).toBe("");
  expect(fs.readFileSync(path.join(folder, "out/a.d.mts"), "utf8")).not.toContain("node_modules");
});

test("@arethetypeswrong/cli finds no problem", async () => {
  expect(await run(installed, tool("attw"), archive)).toContain("No problems found");
});
