import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { folderWith, ROOT } from "../support/folder.js";
import { eventually } from "../support/redis.js";
import { describeIf } from "../support/servers.js";
import { TUSK, tusk } from "../support/tusk.js";

const EXAMPLE = path.join(ROOT, "docs/examples/commands.tsk");

function project(text: string, files: Record<string, string> = {}) {
  const cwd = folderWith({ "main.tsk": text, ...files });
  const run = (words: string | string[], input?: string) =>
    tusk(["run", "main.tsk", ...(typeof words === "string" ? words.split(" ").filter(Boolean) : words)], {
      cwd,
      input,
    });
  return { cwd, run };
}

describe("arguments", () => {
  const TEXT = `#cli copy {file} --to --force {
  args: { to: "default:out", more: "multiple|integer" }
  options: { steps: "u32|default:1", tag: "multiple|short:t", key: "secret|min:4", zip: "bool|default:true" }
  flags: ["dry_run", "quiet"]
  validation: { file: "exists", quiet: "exclusive:force" }
  output: { format: "json", pretty: false }
  return @args
}`;

  test("arrive typed, and stay data", () => {
    const { run } = project(TEXT);
    const words = [
      "copy",
      "main.tsk",
      "1",
      "-2",
      "-t",
      "a",
      "--tag=${@env('HOME')}",
      "--dry_run",
      "--no-zip",
      "--key",
      "abcd",
    ];
    expect(JSON.parse(run(words).stdout)).toEqual({
      file: "main.tsk",
      to: "out",
      more: [1, -2],
      steps: 1,
      tag: ["a", "${@env('HOME')}"],
      key: "[secret]",
      zip: false,
      dry_run: true,
      quiet: false,
      force: false,
    });
  });

  test.each([
    ["copy", "<file> is required (rule `required`)"],
    ["copy none.txt", "(rule `exists`)"],
    ["copy main.tsk x", '<more> must be an integer, but is "x" (rule `integer`)'],
    ["copy main.tsk --steps=-1", "(rule `min:0`)"],
    ["copy main.tsk --steps 1 --steps 2", "only once"],
    ["copy main.tsk --key abc", "characters (rule `min:4`)"],
    ["copy main.tsk --quiet --force", "--quiet cannot be given with --force (rule `exclusive:force`)"],
    ["copy main.tsk --allow-write=/", "Put --allow-write before the command"],
    ["cpy", "Did you mean copy"],
    ["", "Commands:"],
  ])("%j is wrong usage", (words, message) => {
    expect(project(TEXT).run(words)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
  });

  test("of Tusk's own stand before the command", () => {
    const { run, cwd } = project('a: 1\n#cli show { options: ["set"]\n @print(@a, @args.set) }');
    expect(run("--set a=2 show --set x").stdout).toBe("2 x\n");
    expect(tusk(["run", "--set", "a=3", "main.tsk", "show"], { cwd }).stdout).toBe("3 null\n");
  });
});

test("subcommands nest, and take options and handlers from above", () => {
  const { run } = project(
    `seed: (args) => "seeded"
#cli { commands: ["seed"] }
#cli command: "db" {
  version: "1.2"
  options: ["url"]
  subcommands: { schema: { commands: { up: { handler: "Db::up", args: ["to"] } } }, status: {} }
  return [@args.subcommand, @args.url]
}`,
    { "host.mjs": 'export default { handlers: { "Db::up": async (args) => `${args.url} ${args.to}` } }' },
  );
  const outputs = ["seed", "db --url u schema up 3", "db status --url v", "db --version"].map(
    (words) => run(`--plugin host.mjs ${words}`).stdout,
  );
  expect(outputs).toEqual(["seeded\n", "u 3\n", "status\nv\n", "1.2\n"]);
});

test("input and output go through streams and files", () => {
  const { run, cwd } = project(
    `#cli count { input: { format: "lines" }\n return @input.length }
#cli convert {from} {to} --force {
  input: { path: "@args.from", format: "auto" }
  output: { path: "@args.to", format: "toml", overwrite: "@args.force" }
  return @input
}
#cli leak { output: { path: "out.txt" }\n return 1 }`,
    { "a.yaml": "a: 1\n", "bad.json": '{\n"a": }' },
  );
  const written = () => fs.readFileSync(path.join(cwd, "b.toml"), "utf8");
  expect(run("count", "a\r\nb\r\n").stdout).toBe("2\n");
  expect([run("convert a.yaml b.toml").status, written()]).toEqual([0, "a = 1\n"]);
  expect(run("convert a.yaml b.toml")).toMatchObject({ status: 1, stderr: expect.stringContaining("Add --force") });
  expect([run("convert bad.json b.toml --force").stderr, written()]).toEqual([
    expect.stringContaining("bad.json:2:"),
    "a = 1\n",
  ]);
  expect(run("leak")).toMatchObject({ status: 1, stderr: expect.stringContaining("--allow-write") });
});

test("failures end as the file says", () => {
  const { run } = project(`#cli read {file} {
  options: { n: "integer" }
  error_handling: {
    file_not_found: { message: "No {file} for {operation}: {@args.file}", exit_code: 3, suggest: "Make it" }
    validation_error: { message: "Bad {field}", exit_code: 4 }
  }
  return @file.read(@args.file)
}
#cli stop { try { @abort(7, "Stopped") } catch (e) { @print("caught") } }
#cli slow { timeout: "20ms"\n @sleep("1m") }`);
  expect(run("read {field}")).toEqual({
    status: 3,
    stdout: "",
    stderr: "error: No {field} for read: {field}\nhint: Make it\n",
  });
  expect(run("read a --n x")).toEqual({ status: 4, stdout: "", stderr: "error: Bad n\n" });
  expect(run("stop")).toEqual({ status: 7, stdout: "", stderr: "error: Stopped\n" });
  expect(run("slow")).toMatchObject({ status: 1, stderr: expect.stringMatching(/main.tsk:11.*takes too long/) });
});

test("a cached command prints the same again, for the same key", () => {
  const { run } = project(
    '#cli id {a} {b} { cache: { ttl: "1h", key: "id:{@args.a}" }\n @print(@uuid())\n return @uuid() }',
  );
  const [first, again, other] = ["id 1 1", "id 1 2", "id 2 1"].map((words) => run(words).stdout);
  expect([first, again, other === first]).toEqual([expect.stringMatching(/^[\w-]{36}\n[\w-]{36}\n$/), first, false]);
});

test("the example prints a table, and does without a terminal", () => {
  expect(tusk(["run", EXAMPLE, "plans", "-s", "2"]).stdout).toMatch(/^name +seats\n\w+ +\d+\n/);
  expect(tusk(["run", EXAMPLE, "setup"])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/--name is required.*no terminal/),
  });
  expect(tusk(["run", EXAMPLE, "setup", "--name", "shop"])).toEqual({
    status: 0,
    stdout: "Set up shop in eu with token null\n",
    stderr: "0% Checking shop\n50% Writing\n100% Done\n",
  });
});

describeIf(spawnSync("tmux", ["-V"]).status === 0, "tmux")("in a terminal", () => {
  test("the example asks, refuses, hides a secret and draws its progress", async () => {
    const folder = folderWith();
    const tmux = (...args: string[]) =>
      String(execFileSync("tmux", ["-S", path.join(folder, "socket"), "-f", "/dev/null", ...args]));
    const shows = (text: string | RegExp) => eventually(() => expect(tmux("capture-pane", "-p")).toMatch(text));
    tmux(
      "new-session",
      "-d",
      "-x",
      "100",
      "-y",
      "40",
      "sh",
      "-c",
      'read _; "$@"; echo "exit $?"; read _',
      "sh",
      process.execPath,
      TUSK,
      "run",
      EXAMPLE,
      "setup",
    );
    onTestFinished(() => void tmux("kill-server"));
    tmux("pipe-pane", `cat > ${path.join(folder, "all")}`);
    for (const [keys, next] of [
      [["Enter"], "Project name"],
      [["ab", "Enter"], "rule `min:3`"],
      [["c", "Enter"], "Region"],
      [["Down", "Enter"], "Token"],
      [["hunter2", "Enter"], /\nSet up abc in us with token \[secret\]\nexit 0/],
    ] as const) {
      tmux("send-keys", ...keys);
      await shows(next);
    }
    const all = fs.readFileSync(path.join(folder, "all"), "utf8");
    expect(all).toContain("[##########----------] 50% Writing");
    expect(all + tmux("capture-pane", "-p")).not.toContain("hunter2");
  });
});
