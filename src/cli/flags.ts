/** The flags of every command that evaluates. A message about one never quotes a value, which may be a secret. */
import type { Command } from "commander";
import type { Options } from "../load/options.js";
import { messageOf } from "../source/fault.js";
import { type Limits, resolveLimits } from "../source/limits.js";
import { wrongUsage } from "./exit.js";
import { fileArgument } from "./file-argument.js";
import { readLiteral } from "./literal.js";
import { diagnosticsOption, type Style } from "./report.js";

export interface EvaluationFlags {
  set?: string[];
  dotenv?: string[];
  expandDotenv?: true;
  envPrefix?: string;
  stage?: string;
  database?: string;
  cache?: string;
  plugin?: string[];
  now?: string;
  timezone?: string;
  limit?: string[];
  diagnostics: Style;
  strict?: true;
  sandbox?: true;
  refuseSecrets?: true;
  allowRead?: string[];
  allowWrite?: string[];
  allowEnv?: string[];
  allowNet?: string[];
  allowRun?: string[];
}

const INSTANT = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/;

export function addEvaluationFlags(command: Command): Command {
  return command
    .optionsGroup("Evaluation:")
    .option("--set <path=value>", "override a key with a literal, or else text", repeated)
    .option(
      "--dotenv <file>",
      "read variables from a file; the real environment wins; optional:FILE may be absent",
      repeated,
    )
    .option("--expand-dotenv", "replace ${NAME} in the values of .env files")
    .option("--env-prefix <prefix>", "let variables set keys: with APP_, APP_DB__PORT sets db.port")
    .option("--stage <name>", "choose a folder's layers (default: TUSK_STAGE, NODE_ENV or development)")
    .option("--database <url>", "the connection for @query")
    .option("--cache <url>", "the store for @cache")
    .option("--plugin <module>", "a module whose default export is options", repeated)
    .option("--now <instant>", "the time that date operators see, in ISO 8601")
    .option("--timezone <zone>", "an IANA time zone for date operators (default: UTC)")
    .option("--limit <name=value>", "change a limit, such as loadTime=2m", repeated)
    .option("--strict", "fail on warnings too")
    .addOption(diagnosticsOption())
    .optionsGroup("Permissions:")
    .option("--sandbox", "take the default permissions away")
    .option("--refuse-secrets", "make a secret in the result an error")
    .option("--allow-read <path>", "allow reading a file or folder", repeated)
    .option("--allow-write <path>", "allow writing a file or folder", repeated)
    .option("--allow-env <name>", "allow reading a variable in the sandbox", repeated)
    .option("--allow-net <host[:port]>", "allow connecting to a host", repeated)
    .option("--allow-run <program>", "allow running a program", repeated);
}

function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function optionsFromFlags(flags: EvaluationFlags): Options {
  const { expandDotenv, envPrefix, stage, database, cache, timezone, strict, sandbox, refuseSecrets } = flags;
  const limits = flags.limit && assignments("--limit", flags.limit, String);
  return {
    dotenv: flags.dotenv?.map(fileArgument),
    expandDotenv,
    envPrefix,
    stage,
    database,
    cache,
    timezone,
    strict,
    sandbox,
    refuseSecrets,
    now: flags.now === undefined ? undefined : instant(flags.now),
    values: flags.set && assignments("--set", flags.set, (text) => readLiteral(text, limitsOf({ limits }))),
    limits,
    allow: {
      read: grants("--allow-read", flags.allowRead),
      write: grants("--allow-write", flags.allowWrite),
      env: grants("--allow-env", flags.allowEnv),
      net: grants("--allow-net", flags.allowNet),
      run: grants("--allow-run", flags.allowRun),
    },
  };
}

export function limitsOf({ limits }: Options): Limits {
  return asUsage(() => resolveLimits(limits));
}

/** Turns the `TypeError` that the library throws for a wrong option into a usage error. */
export function asUsage<T>(useOptions: () => T): T {
  try {
    return useOptions();
  } catch (thrown) {
    throw thrown instanceof TypeError ? wrongUsage(messageOf(thrown)) : thrown;
  }
}

/** A name that is repeated moves to the end, so that `a.b=1 a=2 a.b=3` applies in the order written. */
function assignments<T>(flag: string, written: readonly string[], read: (text: string) => T): Record<string, T> {
  const values = new Map<string, T>();
  for (const text of written) {
    const name = text.slice(0, Math.max(0, text.indexOf("=")));
    if (name === "") throw wrongUsage(`${flag} takes a name, "=" and a value`);
    values.delete(name);
    values.set(name, read(text.slice(name.length + 1)));
  }
  return Object.fromEntries(values);
}

/** `--allow-read="$UNSET"` must not grant the working folder. */
function grants(flag: string, written: string[] = []): string[] {
  if (written.includes("")) throw wrongUsage(`${flag} cannot be empty`);
  return written;
}

function instant(text: string): Date {
  const day = INSTANT.exec(text)?.[1];
  const date = new Date(text);
  // `Date` reads 30 February as a day in March.
  if (day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day)) return date;
  throw wrongUsage("--now takes a date, or a time with its offset, such as 2026-03-04T05:06:07Z");
}
