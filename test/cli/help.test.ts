import { execFileSync } from "node:child_process";
import type { Command } from "commander";
import { expect, test } from "vitest";
import { answer } from "../../src/cli/completion/candidates.js";
import { SCRIPTS } from "../../src/cli/completion/scripts.js";
import { createProgram } from "../../src/cli/main.js";
import { TUSK } from "../support/tusk.js";

const program = () => createProgram((url) => import(url));
const withInner = (command: Command): Command[] => [command, ...command.commands.flatMap(withInner)];
const pathOf = (command: Command): string[] => (command.parent ? [...pathOf(command.parent), command.name()] : []);
const COMMANDS = withInner(program())
  .filter((command) => command.name() !== "__complete")
  .map((command) => [["tusk", ...pathOf(command)].join(" "), command] as const);

function offered(...words: string[]): string[] {
  return answer(program(), words)
    .trimEnd()
    .split("\n")
    .map((line) => line.split("\t")[0]!);
}

test.each(COMMANDS)("the help of %s has examples that parse", (name, command) => {
  let help = "";
  command.configureOutput({ writeOut: (text) => void (help += text) }).outputHelp();
  const [, section = "", ...more] = help.split(/^Examples?:$/m);
  expect(more).toEqual([]);
  const examples = section.match(/\btusk [^<>|#\n]*/g) ?? [];
  expect(examples.some((example) => example.startsWith(name))).toBe(true);
  for (const example of examples.filter((each) => !each.endsWith("--help"))) {
    const idle = program();
    let hasRun = false;
    for (const each of withInner(idle)) if (each.commands.length === 0) each.action(() => void (hasRun = true));
    const words = example.match(/"[^"]*"|'[^']*'|\S+/g)!.map((word) => word.replace(/^["']|["']$/g, ""));
    idle.parse(words.slice(1), { from: "user" });
    expect(hasRun, example).toBe(true);
  }
});

test.each(COMMANDS)("every flag in the help of %s is completed", (_, command) => {
  const flags = command.helpInformation().match(/(?<=^ {2}(?:-\w, )?)--[\w-]+/gm)!;
  expect(
    offered(...pathOf(command), "--")
      .slice(1)
      .toSorted(),
  ).toEqual(flags.toSorted());
});

test.each([
  ["pa", "words parse"],
  ["_", "words"],
  ["cron h", "words history help"],
  ["parse -f y", "words yaml yaml-stream"],
  ["parse --format=t", "words --format=toml --format=tsk"],
  ["parse a.tsk ", "files"],
  ["parse --select ", "words"],
  ["get --set a=1 ", "files"],
  ["get a.tsk ", "words"],
  ["migrate a.tsk ", "words status"],
  ["exec a.tsk -- node --", "program 3"],
])("completes %j", (line, expected) => {
  expect(offered(...line.split(" ")).join(" ")).toBe(expected);
});

test.each([
  ["tusk pa", "parse"],
  ["tusk parse --format = to", "toml"],
  ["tusk migrate --set a = b : c a.tsk s", "status"],
])(
  "bash completes %j",
  (words, expected) => {
    const script = `tusk() { "$NODE" "$TUSK" "$@"; }
    ${SCRIPTS.bash}
    COMP_WORDS=(${words}); COMP_CWORD=${words.split(" ").length - 1}; _tusk; echo "\${COMPREPLY[@]}"`;
    const env = { PATH: process.env.PATH, NODE: process.execPath, TUSK };
    expect(execFileSync("bash", ["--norc", "-c", script], { env, encoding: "utf8" })).toBe(`${expected}\n`);
  },
  30_000,
);
