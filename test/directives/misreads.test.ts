import { describe, expect, test } from "vitest";
import { check, loadString } from "../../src/index.js";
import { cliSchemas } from "../../src/directives/cli/schemas.js";
import { parseSchedule } from "../../src/directives/cron/schedule.js";
import { cronSchemas } from "../../src/directives/cron/schemas.js";
import { apiSchemas } from "../../src/directives/routes/schemas.js";
import { leadingSettings, ROUTE_SETTINGS } from "../../src/syntax/directive-names.js";
import { folderWith } from "../support/folder.js";
import { serve } from "../support/serve.js";
import { tusk } from "../support/tusk.js";

async function problems(text: string) {
  const found = await check(["main.tsk"], { baseDir: folderWith({ "main.tsk": text }) });
  return found.map(({ severity, line, message }) => `${severity} ${line} ${message}`);
}

function inFile(text: string) {
  const cwd = folderWith({ "main.tsk": text });
  return (words: string) => tusk(words.replace("FILE", "main.tsk").split(" "), { cwd });
}

describe("a setting that is read as something else", () => {
  test("the grammar knows the settings of the schemas", () => {
    const names = ({ shape }: any, but = "") => new Set(Object.keys(shape).filter((name) => name !== but));
    expect(leadingSettings("cli")).toEqual(names(cliSchemas.settings, "command"));
    expect(leadingSettings("cron")).toEqual(names(cronSchemas.settings));
    expect(ROUTE_SETTINGS).toEqual(names(apiSchemas.settings, "handler"));
  });

  test.each([
    ['#cron "@daily" {\nretry: 3\nenabled: false\n@log(1) }', [/^warning 2 .*not implemented/, /^warning 3 .*local/]],
    ['#cron "@daily" {\ntimout: 3\n@log(1) }', [/^warning 2 .*`timout` is a local/]],
    ['#cli a {\nx: 1\nargs: ["f"]\n@print(x) }', [/^warning 3 .*`args` is a local/]],
    ['#api /a {\nvalidate: { query: { n: "required" } }\ncache: 60\nreturn @cache(5, 1) }', [/^error 2/, /^warning 3/]],
    ["#api /a {\n@log(1)\nauth: true\nreturn 1 }", [/^error 3 .*`auth` is a local/]],
    ["#api /a {\nvalidated: 1\nreturn 1 }", [/^warning 2/]],
    ["#api /a {\nauht: true\nreturn 1 }", [/^error 2/]],
    ['#api /a {\nroles: ["admin"]\nreturn 1 }', [/^error 2/]],
    ['#api /a {\nmethods: ["POST"]\nreturn 1 }', [/^error 2/]],
    ['#web /a { template: "a.html" }', [/^warning 1 .*`template` is a local/]],
    ['#api /a { condition: "@request.ip == 1" } { return 1 }', [/^error 1 This condition is text/]],
    ['#cli a { args: { f: "required" }\noutput: { path: @args.f }\nreturn 1 }', [/^error 2 The arguments are not/]],
    ['#api /a { roles: ["a"]\ntemplate: "x"\nreturn [roles, "${template}"] }', []],
    ['#api /a { name: "x", description: "y", roles: ["a"] }', []],
    ['#cron "@daily" { x: 1\ntimeout: 2\n$retry: 3\n@log(x, timeout) }', []],
    ['#cli a { args: ["f"]\ncache: { key: @args.f }\nreturn @args.f }', []],
  ])("%j", async (text, expected) => {
    expect(await problems(text)).toEqual(expected.map((each) => expect.stringMatching(each)));
  });

  test.each(['#cron { schedule: "@daily"', '#cli { command: "a"', '#web { route: "/a"'])(
    "a load does not run the calls in %s … }",
    async (opening) => {
      const lines: unknown[] = [];
      const log = (line: unknown) => void lines.push(line);
      expect(await loadString(`${opening}\n@log("ran") }`, { logger: { info: log, warn: log, error: log } })).toEqual(
        {},
      );
      expect(lines).toEqual([]);
    },
  );
});

describe("routes", () => {
  test("each item of a condition must hold", async () => {
    const site = await serve('#api /a { condition: [true, @request.query.k == "1"] } { return 1 }');
    expect([(await site.fetch("/a?k=1")).status, (await site.fetch("/a?k=2")).status]).toEqual([200, 403]);
  });

  test("text from the environment does not pass for true", async () => {
    const site = await serve('#api /a { condition: @env("TUSK_TEST_UNSET", "false") } { return 1 }');
    expect((await site.fetch("/a")).status).toBe(500);
  });

  test("a rule for a parameter that the path lacks stops start-up", async () => {
    const text = '#api /a/{id} { validate: { params: { idd: "integer" } } } { return 1 }';
    await expect(serve(text)).rejects.toThrow("has no parameter `idd`");
  });
});

describe("jobs", () => {
  test("check finds one with no schedule or no work", async () => {
    expect(await problems('#cron { jobs: {\na: { schedule: "@daily" }\nb: { run: ["true"] } } }')).toEqual([
      "error 2 The job `a` has nothing to do",
      "error 3 The job `b` needs one schedule",
    ]);
  });

  test("a step cannot be longer than its field", () => {
    for (const text of ["*/90 * * * *", "0 */36 * * *", "*/61 * * * * *"]) expect(parseSchedule(text)).toMatch("step");
    expect(parseSchedule("*/60 */24 * * *")).toMatchObject({ times: [0] });
  });

  test("words, lists of conditions, long waits, and starting what is off", () => {
    const run = inFile(`#cron { settings: { lease: "100d" } }
#cron "0 0 */2 * sunday" { name: "a", enabled: false, conditions: [1 < 2, 1 > 2]\n@log(1) }`);
    expect(run("cron list FILE").stdout).toContain("only on Sunday");
    const { stdout, stderr } = run("cron run FILE a");
    expect(stdout).toContain("was skipped");
    expect(stderr).not.toContain("TimeoutOverflow");
    expect(run("cron start FILE a")).toMatchObject({ status: 1, stderr: expect.stringContaining("not enabled") });
  });
});

describe("commands", () => {
  const TEXT = `#cli a --dry-run { help: "Hi"\nflags: ["cache", "no_cache"]\nreturn [@args.dry_run, @args.no_cache] }
#cli b {file} { args: { file: "exists" }\nreturn 1 }
#cli c { options: { n: "u8", m: "i8" }\ninteractive: { prompts: { k: { choices: ["x"] } } }\nreturn 1 }
#cli d { subcommands: ["start"]\nreturn 1 }`;

  test.each([
    ["a --dry-run --no-cache", 0, "true\ntrue\n"],
    ["b", 2, "<file> is required"],
    ["c --n 256", 2, "max:255"],
    ["c --m -129", 2, "min:-128"],
    ["c --k y", 2, 'one of ["x"]'],
    ["d strat", 2, "Did you mean `start`?"],
  ])("%s", (words, code, shown) => {
    const { status, stdout, stderr } = inFile(TEXT)(`run FILE ${words}`);
    expect([status, stdout + stderr]).toEqual([code, expect.stringContaining(shown)]);
  });

  test.each([
    ['flags: { x: "short:v", y: "short:v" }', "`x` and `y` are both written -v"],
    ['output: { destination: "stdout", path: "o.txt" }', "`output` names both"],
    ['args: ["out"], output: { path: "@args.otu" }', "The command has no argument `otu`"],
  ])("%s is refused", (settings, message) => {
    expect(inFile(`#cli a { ${settings}\nreturn 1 }`)("run FILE a").stderr).toContain(`[directive]: ${message}`);
  });
});
