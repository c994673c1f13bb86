/** Installs the package as its users do. This needs git, and the npm registry for what npm has not cached. */
import { execFile } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { ROOT, writeFiles } from "./support/folder.js";

vi.setConfig({ testTimeout: 60_000, hookTimeout: 600_000 });

/** What is exported can never be withdrawn. */
const EXPORTS = [
  "TuskError",
  "check",
  "defineDirective",
  "defineOperator",
  "format",
  "loadFile",
  "loadFileSync",
  "loadString",
  "loadStringSync",
  "openFile",
  "parse",
  "stringify",
];

const TYPED = `
  import { loadStringSync, TuskError } from "tusk-config";
  import { z } from "zod";
  const config = loadStringSync("port: 1", { schema: z.object({ port: z.number() }) });
  export const port: number = config.port;
  // @ts-expect-error
  export const text: string = config.port;
  export const line: number | undefined = new TuskError([]).diagnostics[0]?.line;`;

const APPLICATION = {
  "package.json": "{}",
  "app.tsk": `port: @validate.port(@env("PORT", 80))\nanswer: @cache("5m", @query("SELECT 6 * 7"))\n`,
  "import.mjs": `
    import { createRequire } from "node:module";
    import * as tusk from "tusk-config";
    const shared = tusk.TuskError === createRequire(import.meta.url)("tusk-config").TuskError;
    console.log(JSON.stringify([Object.keys(tusk).sort(), await tusk.loadFile("app.tsk", { env: {} }), shared]));`,
  "require.cjs": `
    const tusk = require("tusk-config");
    console.log(JSON.stringify([Object.keys(tusk).sort(), tusk.loadStringSync("a: 1")]));`,
  "routes.tsk": "#api /a { return 1 }",
  "server.mjs": `
    import { createRequire } from "node:module";
    import * as server from "tusk-config/server";
    const app = await createRequire(import.meta.url)("tusk-config/server").createApp("routes.tsk");
    console.log(JSON.stringify([Object.keys(server), await (await app.fetch(new Request("http://localhost/a"))).json()]));`,
  "typed.mts": TYPED,
  "typed.cts": TYPED,
  "tsconfig.json": JSON.stringify({ compilerOptions: { module: "node16", strict: true, noEmit: true, types: [] } }),
};

async function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  // `npm test` passes its own settings down, and a git hook its repository.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_config_local|GIT_|PORT$)/.test(name)),
  );
  const { stdout } = await promisify(execFile)(program, args, {
    cwd,
    env: { ...env, npm_config_prefer_offline: "true" },
  }).catch((failure) => Promise.reject(new Error(failure.message + failure.stdout)));
  return stdout;
}

let top: string;
const at = (...names: string[]) => path.join(top, ...names);

async function install(name: string, spec: string) {
  writeFiles(at(name), APPLICATION);
  await run(at(name), "npm", "install", "--no-audit", "--no-fund", spec);
}

// Packing builds, so it is done in a copy, while other tests use dist/.
beforeAll(async () => {
  top = fs.mkdtempSync(path.join(os.tmpdir(), "tusk-package-"));
  const listed = await run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of listed.split("\0").filter((name) => name && fs.existsSync(path.join(ROOT, name)))) {
    fs.cpSync(path.join(ROOT, file), at("source", file));
  }
  const git = (...args: string[]) =>
    run(at("source"), "git", "-c", "user.name=test", "-c", "user.email=test@example.com", ...args);
  await git("init");
  await git("add", ".");
  await git("commit", "--no-gpg-sign", "--no-verify", "--message=Copy");
  fs.symlinkSync(path.join(ROOT, "node_modules"), at("source/node_modules"));
  const pack = async () => at("source", JSON.parse(await run(at("source"), "npm", "pack", "--json"))[0].filename);
  await Promise.all([
    pack().then((archive) => install("archive", archive)),
    install("git", `git+${pathToFileURL(at("source")).href}`),
  ]);
});

afterAll(() => fs.rmSync(top, { recursive: true, force: true }));

describe.each(["archive", "git"])("installed from %s", (name) => {
  const VALUE = { port: 80, answer: 42 };

  test("the command", async () => {
    expect(JSON.parse(await run(at(name), at(name, "node_modules/.bin/tusk"), "parse", "app.tsk"))).toEqual(VALUE);
  });

  test("import", async () => {
    expect(JSON.parse(await run(at(name), process.execPath, "import.mjs"))).toEqual([EXPORTS, VALUE, true]);
  });

  test("require", async () => {
    expect(JSON.parse(await run(at(name), process.execPath, "require.cjs"))).toEqual([EXPORTS, { a: 1 }]);
  });

  test("tusk-config/server", async () => {
    expect(JSON.parse(await run(at(name), process.execPath, "server.mjs"))).toEqual([["createApp"], 1]);
  });

  test("types, without those of Node", async () => {
    expect(await run(at(name), path.join(ROOT, "node_modules/.bin/tsc"))).toBe("");
  });

  test("the licences of what is bundled", () => {
    const text = fs.readFileSync(at(name, "node_modules/tusk-config/dist/THIRD-PARTY-NOTICES.txt"), "utf8");
    for (const bundled of ["chevrotain", "commander", "picocolors"]) expect(text).toContain(`\n${bundled} `);
  });
});
