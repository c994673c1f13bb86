import { z, type ZodType } from "zod";
import { callable, count, duration, handler, isSettings, oneOrMany, shorthand } from "../settings.js";
import { parseRules } from "./rules.js";

export const INPUT_FORMATS = ["text", "lines", "json", "yaml", "toml", "auto"] as const;
export const OUTPUT_FORMATS = ["text", "table", "json", "yaml", "toml", "env", "tsk"] as const;

/** The keys of `error_handling`, and the code of the diagnostics that each stands for. */
export const FAILURES = {
  validation: "validation",
  validation_error: "validation",
  file: "file",
  file_not_found: "file",
  permission: "permission",
  permission_denied: "permission",
  database: "database",
  cache: "cache",
  network: "network",
  function: "function",
  limit: "limit",
  env: "env",
  command_failed: "default",
  default: "default",
} as const;

const name = z
  .string()
  .regex(/^[\p{L}\p{N}_][\p{L}\p{N}_:.-]*$/u, "expected a name such as `dry_run`, with no dashes before it");
const rules = z.string().check((context) => {
  const parsed = parseRules(context.value);
  if (typeof parsed === "string") context.issues.push({ code: "custom", input: context.value, message: parsed });
});

/** An object by name, or a list of names. Each name in a list gets the value `nothing`. */
function byName<T>(each: ZodType<T>, nothing: unknown): ZodType<Record<string, T>> {
  const expand = (value: unknown): unknown =>
    Array.isArray(value) ? Object.fromEntries(value.map((key) => [String(key), nothing])) : value;
  return z.preprocess(expand, z.record(name, each));
}

/** An option may be named as it is typed: `--port`. */
function undashed<T>(schema: ZodType<T>): ZodType<T> {
  const bare = (key: unknown): string => String(key).replace(/^--/, "");
  return z.preprocess((value) => {
    if (Array.isArray(value)) return value.map(bare);
    return isSettings(value)
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [bare(key), item]))
      : value;
  }, schema);
}

const scalar = z.union([z.string(), z.number(), z.bigint(), z.boolean()]);
const fallback = z.union([scalar, z.array(scalar), z.null()], "expected text, a number, a boolean or a list of them");

/** A group of settings. A boolean is short for `{ enabled }`, and text is short for the setting `key`. */
function feature<Shape extends z.ZodRawShape>(key: string, shape: Shape) {
  const enabled = z.boolean().optional().describe("`false` turns it off");
  return shorthand(z.strictObject({ enabled, ...shape }), key).optional();
}

/** One of some words, or text that an argument fills. */
function choice(words: readonly string[]): ZodType<string> {
  return z
    .string()
    .refine((text) => words.includes(text) || text.includes("@args."), `expected one of ${words.join(", ")}`);
}

const prompt = z.strictObject({
  message: z.string().optional().describe("The question"),
  default: z.union([z.string(), z.number(), z.boolean()]).optional().describe("The answer when none is given"),
  validation: rules.optional().describe("A rule string for the answer"),
  secret: z.boolean().optional().describe("Hides what is typed, and makes the answer a secret"),
  choices: oneOrMany(z.string()).optional().describe("The answers to choose from"),
});
export type Prompt = z.output<typeof prompt>;

const failure = z.strictObject({
  message: z.string().optional().describe("It may hold `{reason}`, `{field}`, `{file}`, `{operation}` and `{@args.x}`"),
  exit_code: count
    .refine((code) => code < 256, "expected 0 to 255")
    .optional()
    .describe("The exit code"),
  suggest: z.string().optional().describe("A hint below the message"),
  log: z.boolean().optional().describe("Prints the whole diagnostic too"),
});

const own = {
  description: z.string().optional().describe("Shown in the help"),
  help: z.string().optional().describe("The same as `description`"),
  usage: z.string().optional().describe("Replaces the usage line of the help"),
  version: z.union([z.string(), z.number()]).optional().describe("Printed by `--version`"),
  handler: handler.optional().describe("A function of the file or of the host"),
  timeout: duration
    .refine(Boolean, "expected more than 0")
    .optional()
    .describe("The time for the handler. Default: no limit"),
  args: byName(rules, "").optional().describe("A rule string for each argument, in order"),
  options: undashed(byName(rules, "")).optional().describe("A rule string for each `--option value`"),
  flags: undashed(byName(rules, "")).optional().describe("A rule string for each `--flag`"),
  default_options: undashed(z.record(name, fallback))
    .optional()
    .describe("The default of each option. A boolean makes it a flag"),
  validation: z.record(z.string(), rules).optional().describe("Further rules, by name"),
  input: feature("source", {
    source: z.enum(["stdin", "file"]).optional().describe("Default: `file` if there is a `path`"),
    path: z.string().optional().describe('Such as `"@args.file"`. `-` is standard input'),
    format: choice(INPUT_FORMATS).optional().describe("Default: `text`"),
    encoding: z
      .string()
      .regex(/^utf-?8$/i, "only UTF-8 is implemented")
      .optional()
      .describe("UTF-8"),
  }).describe("What the handler sees as `@input`"),
  output: feature("format", {
    destination: z.enum(["stdout", "file"]).optional().describe("Default: `file` if there is a `path`"),
    path: z.string().optional().describe('Such as `"@args.out"`. `-` is standard output'),
    format: choice(OUTPUT_FORMATS).optional().describe("Default: `text`"),
    pretty: z.boolean().optional().describe("`false` puts JSON on one line"),
    overwrite: z.union([z.boolean(), z.string()]).optional().describe("Lets it replace a file"),
  }).describe("How the handler's result is written"),
  interactive: feature("enabled", {
    prompts: z.record(name, prompt).optional().describe("Questions, by the name of their argument"),
  }).describe("Asks in a terminal for what is missing"),
  progress: feature("style", {
    style: z.enum(["bar", "spinner", "text"]).optional().describe("Default: `bar`"),
    update_interval: duration.optional().describe("The least time between two drawings. Default: 100 ms"),
    stages: z.record(z.string(), z.string()).optional().describe("The text of each stage, in order"),
  }).describe("How `@progress` is shown"),
  error_handling: z
    .strictObject(Object.fromEntries(Object.keys(FAILURES).map((key) => [key, failure.optional()])))
    .optional()
    .describe("A message and an exit code for each kind of failure"),
  cache: feature("ttl", {
    ttl: duration.optional().describe("Default: 5 minutes"),
    key: z.union([z.string(), callable]).optional().describe("Default: every argument, and the input"),
    strategy: z.enum(["file", "disk"]).optional().describe("On disk, whatever `#cache` says"),
    store: z.string().optional().describe("One of the `stores` of `#cache`"),
  }).describe("Keeps what the command prints and gives"),
};

export type CommandSettings = z.output<z.ZodObject<typeof own>> & {
  subcommands?: Record<string, CommandSettings> | undefined;
  commands?: Record<string, CommandSettings> | undefined;
};

const inner: ZodType<Record<string, CommandSettings>> = byName(
  z.lazy(() => command),
  {},
);
const command = z.strictObject({
  ...own,
  subcommands: inner.optional().describe("Commands below this one, by name"),
  commands: inner.optional().describe("The same as `subcommands`"),
});

export const cliSchemas = {
  settings: command.extend({ command: name.optional().describe("Its name, in place of the argument") }),
  configuration: command.extend({ command: name.optional().describe("Its name, if this is one command") }),
};
