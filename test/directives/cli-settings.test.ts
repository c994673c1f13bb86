import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { folderWith } from "../support/folder.js";
import { tusk } from "../support/tusk.js";

function project(text: string, files: Record<string, string> = {}) {
  const cwd = folderWith({ "main.tsk": text, ...files });
  const command = (name: string, words = "") =>
    tusk([...name.split(" "), "main.tsk", ...words.split(" ").filter(Boolean)], { cwd });
  const written = () => fs.readdirSync(cwd).filter((name) => name.endsWith(".txt"));
  return { command, written, run: (words: string) => command("run --allow-write=.", words) };
}

describe("code among settings", () => {
  const write = (name: string) => `@file.write("${name}.txt", "x")`;

  test("does not run at the start", () => {
    const { command, run, written } = project(`h: () => "handled"
save: () => ${write("saved")}
#cli risky { handler: "h", return: ${write("return")} }
#cli unknown { handler: "h", on: { done: save() }, $local: ${write("local")} }
#cli statement { handler: "h"
  if (true) { ${write("statement")} }
}
#cli { commands: { inner: { handler: "h", return: ${write("inner")} } } }
#cli reads { made: ${write("read")} } { return made }
#cron "@daily" { name: "a", handler: "h", return: ${write("job")} }
#cron { jobs: { b: { schedule: "@daily", command: "h", on_success: save() } } }
#api /x { handler: "h", return: ${write("route")} }`);
    const help = run("--help");
    expect(help.stderr).toContain("The setting `return` of `#cli` is unknown");
    expect(help.stderr).toContain("stands among the settings of `#cli`, so it never runs");
    expect(run("risky").stdout).toBe("handled\n");
    for (const name of ["parse", "cron list", "routes"]) expect(command(`${name} --allow-write=.`).status).toBe(0);
    expect(written()).toEqual([]);
    expect(run("reads").stdout).toBe("true\n");
    expect(written()).toEqual(["read.txt"]);
  });

  test.each([
    `handler: ${write("a")}`,
    `timeout: ${write("a")} ? 5 : 6\n return 1`,
    `args: [{ a: save() }.a ? "x" : "y"]\n return 1`,
    `flags: ["a"].map((name) => save() ? name : "b")\n return 1`,
    `handler: "save", $made: ${write("a")}, timeout: $made ? 5 : 6`,
    `subcommands: { inner: { handler: "save", options: { a: "help:" + save() } } }`,
    `error_handling: { default: { log: ${write("a")} } }\n return 1`,
  ])("the write in `%s` is refused, and not made", (settings) => {
    const { run, written } = project(`save: () => ${write("b")}\n#cli risky { ${settings} }`);
    expect(run("--help")).toMatchObject({ status: 1, stderr: expect.stringContaining("would write at every start") });
    expect(written()).toEqual([]);
  });

  test("a write among the commands of the configuration is refused too", () => {
    const { run, written } = project(`#cli { commands: { a: { handler: () => 1, timeout: ${write("a")} ? 5 : 6 } } }`);
    expect(run("--help").stderr).toContain("would write at every start");
    expect(written()).toEqual([]);
  });

  test("help that would write is left out, and the command still writes when it is called", () => {
    const { command, run, written } = project(`save: () => ${write("saved")}
#cli a { description: "x" + ${write("a")}, usage: "y" + save(), handler: true ? () => { a: save() } : null }`);
    expect(run("a --help")).toMatchObject({ status: 0, stderr: expect.stringContaining("would write at every start") });
    expect(written()).toEqual([]);
    const { stdout, stderr } = command("check");
    expect((stdout + stderr).match(/would write at every start/g)).toHaveLength(2);
    expect(run("a").status).toBe(0);
    expect(written()).toEqual(["saved.txt"]);
  });
});

describe("options that are only named", () => {
  const run = (words: string) => project(TEXT).run(words);
  const TEXT = `#cli a { options: ["verbose", "output"]\n return 1 }
#cli b { args: ["file"], options: ["loud"]\n return 1 }`;

  test.each([
    ["a --verbose in.txt", "--verbose took the next word as its value"],
    ["a --output --verbose", "--output took the next word as its value"],
    ["b in.txt --loud --loud 3", "--loud took the next word as its value. If it is a flag"],
    ["b --loud in.txt", "--loud took the next word as its value, and <file> got none"],
  ])("%s warns", (words, message) => expect(run(words).stderr).toContain(message));

  test.each(["a --output out.txt", "a --verbose=2", "b --loud 3 in.txt"])("%s does not", (words) =>
    expect(run(words)).toMatchObject({ status: 0, stderr: "" }),
  );

  test("a check finds the likely flag", () => {
    const { stdout, stderr } = project(TEXT).command("check");
    expect((stdout + stderr).match(/--\w+ is an option/g)).toEqual(["--verbose is an option"]);
  });
});

describe("default_options", () => {
  const TEXT = `serve: (args) => args
#cli { version: "1", commands: { serve: {
  options: ["--host", "--port", "--ssl", "--version", "--tag", "--token"]
  default_options: { host: "0.0.0.0", port: 3000, ssl: false, version: "latest", tag: ["a"], token: @env.secure("T", "hunter2") }
  handler: (args) => [args.host, args.port, args.ssl, args.version, args.tag]
  output: { format: "json", pretty: false }
} } }`;

  test("give defaults and types", () => {
    const { run } = project(TEXT);
    expect(JSON.parse(run("serve").stdout)).toEqual(["0.0.0.0", 3000, false, "latest", ["a"]]);
    expect(JSON.parse(run("serve --ssl --port 80 --version 7 --tag x --tag y").stdout)).toEqual([
      "0.0.0.0",
      80,
      true,
      "7",
      ["x", "y"],
    ]);
    expect(run("serve --port x").status).toBe(2);
    expect(run("serve --help").stdout).toContain("default: 3000");
    expect(run("serve --help").stdout).not.toContain("hunter2");
  });

  test.each([
    ['options: ["--port"], default_options: { prot: 1 }', "no option `prot`"],
    ['options: { port: "integer" }, default_options: { port: "x" }', "is no integer"],
  ])("%s is refused", (settings, message) => {
    const { run, command } = project(`#cli a { ${settings}\n return 1 }`);
    for (const { stdout, stderr } of [run("a"), command("check")]) expect(stdout + stderr).toContain(message);
  });
});

test("a host's handler reports progress and prints", () => {
  const { run } = project('#cli a { handler: "work", progress: { stages: { get: "Getting {name}" } } }', {
    "host.mjs": `export default { handlers: { work(args, input, { progress, print, signal }) {
      progress("get", { name: "x" }); progress(0.5); print("aborted:", signal.aborted);
    } } }`,
  });
  expect(run("--plugin host.mjs a")).toEqual({
    status: 0,
    stdout: "aborted: false\n",
    stderr: "Getting x\n50% Getting x\n",
  });
});
