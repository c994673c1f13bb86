import { type Command, Option } from "commander";
import type { Format } from "../../output/writer.js";
import { Source } from "../../source/source.js";
import { formatOfFile, SOURCE_FORMATS, type SourceFormat } from "../../tooling/convert/formats.js";
import { wrongUsage } from "../exit.js";
import { type EvaluationFlags, limitsOf, optionsFromFlags } from "../flags.js";
import { inputsFromArguments, readSource } from "../inputs.js";
import { reporting } from "../report.js";
import { deliver, render } from "../result.js";
import { addFlagsNamed } from "../static-flags.js";

interface ConvertFlags extends Pick<EvaluationFlags, "diagnostics" | "limit"> {
  from?: SourceFormat;
}

export function addConvert(program: Command): void {
  const command = program
    .command("convert")
    .description("Print JSON, YAML, TOML, INI, Java properties or .env as TuskLang, with its comments")
    .argument("<file>", "- is standard input")
    .addOption(new Option("--from <format>", "the file's format (default: by its name)").choices(SOURCE_FORMATS));
  addFlagsNamed(command, ["limit", "diagnostics"]).action((file: string, flags: ConvertFlags) =>
    reporting(flags.diagnostics, async (report) => {
      const format = flags.from ?? formatOfFile(file);
      if (!format) throw wrongUsage(`the file's name does not tell its format: add --from ${SOURCE_FORMATS.join("|")}`);
      const { readCommented } = await import("../../tooling/convert/index.js");
      const { writeTsk } = await import("../../output/tsk.js");
      const limits = limitsOf(optionsFromFlags(flags));
      for (const input of inputsFromArguments([file], limits)) {
        const source = readSource(input, limits);
        const { data, remarks, warnings } = readCommented(source, format, limits);
        warnings.forEach(report);
        const site = { source: new Source(source.name, ""), span: { start: 0, end: 0 } };
        const commented: Format = (value, out) => writeTsk(value, out, remarks);
        deliver(render({ value: data, siteOf: () => site }, commented, limits).bytes);
      }
    }),
  );
}
