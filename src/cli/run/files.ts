/** Implements the `input` and `output` settings of a command. */
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { CommandNode } from "../../directives/cli/commands.js";
import { fill, wholeArgument } from "../../directives/cli/placeholders.js";
import { INPUT_FORMATS, OUTPUT_FORMATS } from "../../directives/cli/schemas.js";
import type { Call } from "../../evaluate/host/operator.js";
import { convertText } from "../../evaluate/values/from-text.js";
import type { Dict, Value } from "../../evaluate/values/value.js";
import { FORMATS } from "../../output/index.js";
import { writeJsonLine, writeTable, writeText } from "../../output/text.js";
import type { Format } from "../../output/writer.js";
import type { DataFormat } from "../../resolve/data-formats.js";
import { dataFormatOf, parseDataFile } from "../../resolve/files.js";
import { Fault } from "../../source/fault.js";
import { wrongUsage } from "../exit.js";
import { inputsFromArguments, readSource } from "../inputs.js";
import { deliver, render } from "../result.js";

export interface CommandInvocation {
  readonly command: CommandNode;
  readonly args: Dict;
  /** The parameters that were given, and not filled from defaults. */
  readonly typed: ReadonlyMap<string, unknown>;
  readonly call: Call;
}

const WRITERS: ReadonlyMap<string, Format> = new Map(
  Object.entries({ ...FORMATS, text: writeText, table: writeTable }),
);

/** `-` for a standard stream. A path that the user typed starts from the working folder, and needs no grant. */
function pathOf(
  { command, args, typed, call }: CommandInvocation,
  setting: "input" | "output",
  isStream: boolean,
): string {
  const written = command.settings[setting]?.path;
  const site = command.siteOf(setting, "path");
  if (isStream && written !== undefined)
    throw Fault.at("directive", `\`${setting}\` names both a standard stream and a \`path\``, site, {
      hint: "Remove one of them.",
    });
  if (isStream) return "-";
  if (written === undefined) throw Fault.at("directive", `A file for \`${setting}\` needs a \`path\``, site);
  const path = fill(written, args);
  const argument = wholeArgument(written);
  if (path === "" || path === "-") return "-";
  if (argument !== undefined && typed.has(argument) && !call.host.permissions.sandbox) return path;
  return call.permittedPath(
    argument === undefined ? path : resolve(path),
    setting === "input" ? "read" : "write",
    site,
  );
}

function formatOf({ args }: CommandInvocation, written = "text", known: readonly string[]): string {
  const format = fill(written, args) || "text";
  if (known.includes(format)) return format;
  throw wrongUsage(`the format must be one of ${known.join(", ")}`);
}

/** Reads the command's input. Undefined if it takes none. */
export function readInput(given: CommandInvocation): Value | undefined {
  const { input } = given.command.settings;
  if (!input || input.enabled === false) return undefined;
  const { limits } = given.call.host;
  const { source: from = input.path === undefined ? "stdin" : "file" } = input;
  const path = pathOf(given, "input", from === "stdin");
  const chosen = formatOf(given, input.format, INPUT_FORMATS);
  const format = chosen === "auto" ? (dataFormatOf(path) ?? "text") : chosen;
  const [source] = inputsFromArguments([path], limits).map((each) => readSource(each, limits));
  if (!source || format === "text") return source?.text;
  if (format === "lines") return source.text === "" ? [] : source.text.replace(/(\r\n?|\n)$/, "").split(/\r\n?|\n/);
  return parseDataFile(source, format as DataFormat, limits, "syntax");
}

/** Checks the output settings before the handler runs, and returns a function that writes the result. */
export function prepareOutput(given: CommandInvocation): (value: Value) => void {
  const { command, args, call } = given;
  const written = command.settings.output;
  const output = written?.enabled === false ? undefined : written;
  const { destination = output?.path === undefined ? "stdout" : "file", overwrite = false } = output ?? {};
  const path = pathOf(given, "output", destination === "stdout");
  const name = formatOf(given, output?.format, OUTPUT_FORMATS);
  const format = name === "json" && output?.pretty === false ? writeJsonLine : (WRITERS.get(name) as Format);
  const mayReplace = typeof overwrite === "string" ? convertText(fill(overwrite, args), "boolean") : overwrite;
  if (path !== "-" && !mayReplace && existsSync(path)) {
    const argument = typeof overwrite === "string" ? wholeArgument(overwrite) : undefined;
    const hint = argument
      ? `Add --${argument.replaceAll("_", "-")} to replace it.`
      : "Remove it, or set `overwrite` in `output`.";
    throw Fault.at("file", `${call.show(path)} exists already`, command.siteOf("output"), { hint });
  }
  return (value) => {
    if (written?.enabled === false || (value === null && name === "text" && path === "-")) return;
    const { bytes, hidden } = render({ value, siteOf: () => command.siteOf() }, format, call.host.limits);
    if (hidden && (path !== "-" || name === "env"))
      throw Fault.of(Object.assign(hidden, { hint: "Pass it through `@reveal(…)`." }));
    deliver(bytes, path);
  };
}
