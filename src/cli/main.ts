import { Command, CommanderError } from "commander";
import { messageOf } from "../source/fault.js";
import { printable } from "../source/render.js";
import { addCache } from "./commands/cache.js";
import { addCompletion } from "./commands/completion.js";
import { addExec } from "./commands/exec.js";
import { addGet } from "./commands/get.js";
import { addParse } from "./commands/parse.js";
import { addCheck } from "./commands/check.js";
import { addFmt } from "./commands/fmt.js";
import { addExplain } from "./commands/explain.js";
import { addDiff } from "./commands/diff.js";
import { addTypes } from "./commands/types.js";
import { addConvert } from "./commands/convert.js";
import { addLsp } from "./commands/lsp.js";
import { addRoutes, addServe } from "./commands/serve.js";
import { addCron } from "./commands/cron.js";
import { addInit } from "./commands/init.js";
import { addMigrate } from "./commands/migrate.js";
import { addRun } from "./commands/run.js";
import { addEncrypt, addKeygen } from "./commands/secrets.js";
import { addTest } from "./commands/test.js";
import { examplesFor } from "./examples.js";
import { Exit, type ExitCode } from "./exit.js";
import type { ImportModule } from "./plugins.js";
import { hasColour, stderr, stdout, write } from "./streams.js";
import { version } from "./version.js";

/** Every run declares every command, so a command reaches what is heavy through `await import(…)`. */
const COMMANDS = [
  addInit,
  addParse,
  addGet,
  addExec,
  addExplain,
  addDiff,
  addCheck,
  addTest,
  addFmt,
  addTypes,
  addConvert,
  addServe,
  addRoutes,
  addCron,
  addRun,
  addMigrate,
  addCache,
  addKeygen,
  addEncrypt,
  addLsp,
  addCompletion,
];

export function createProgram(importModule: ImportModule): Command {
  const program = new Command("tusk")
    .description("Evaluates TuskLang (.tsk) configuration files.")
    .option("-V, --version", "print the version")
    .enablePositionalOptions()
    .exitOverride()
    .showHelpAfterError("Add --help to see the usage.")
    .addHelpText("afterAll", ({ command }) => examplesFor(command))
    .configureOutput({
      writeOut: (text) => write(stdout, text),
      writeErr: (text) => write(stderr, text),
      getOutHasColors: () => hasColour(stdout),
      getErrHasColors: () => hasColour(stderr),
    })
    .on("option:version", () => {
      write(stdout, `${version}\n`);
      throw new Exit(0);
    });
  for (const add of COMMANDS) add(program, importModule);
  return program;
}

/** Settles when the command has ended. */
export async function main(args: readonly string[], importModule: ImportModule): Promise<ExitCode> {
  try {
    await createProgram(importModule).parseAsync(args, { from: "user" });
    return 0;
  } catch (thrown) {
    if (thrown instanceof CommanderError) return thrown.exitCode === 0 ? 0 : 2;
    if (messageOf(thrown)) write(stderr, `error: ${printable(messageOf(thrown))}\n`);
    return thrown instanceof Exit ? thrown.code : 1;
  }
}
