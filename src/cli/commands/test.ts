import type { Command } from "commander";
import { addEvaluationFlags } from "../flags.js";
import type { ImportModule } from "../plugins.js";
import type { TestFlags } from "../test/index.js";

const EXAMPLES = `
Tests do not see the real environment, but for the variables that --allow-env names.

Examples:
  tusk test app.tsk
  tusk test config --filter production
  tusk test config --junit reports/config.xml`;

export function addTest(program: Command, importModule: ImportModule): void {
  const command = program
    .command("test")
    .description("Run the #test blocks of a document")
    .argument("<files...>", "layers, or a folder with its *.test.tsk files")
    .option("-t, --filter <text>", "run only the tests whose name holds this text")
    .option("--junit <file>", "write a JUnit XML report; - is standard output")
    .addHelpText("after", EXAMPLES);
  addEvaluationFlags(command).action(async (files: string[], flags: TestFlags) => {
    const { test } = await import("../test/index.js");
    await test(files, flags, importModule);
  });
}
