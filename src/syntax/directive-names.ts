/** What the grammar must know about the built-in directives in order to read their blocks. */
import type { Directive } from "./ast.js";

export const BUILT_IN_DIRECTIVES: ReadonlySet<string> = new Set([
  "api",
  "web",
  "middleware",
  "auth",
  "rate_limit",
  "cache",
  "cron",
  "cli",
  "database",
  "custom_directive",
]);

export const DIRECTIVE_NAME = /^[a-z][\w-]*$/;

export function directiveName(written: string): string {
  return written.replaceAll("-", "_");
}

export function isRoute(name: string): boolean {
  return name === "api" || name === "web";
}

/** True for a directive that takes `if:` and goes around routes, as every custom directive does. */
export function isWrapper(name: string): boolean {
  return !BUILT_IN_DIRECTIVES.has(name) || ["middleware", "auth", "rate_limit", "cache"].includes(name);
}

/**
 * `#test "name" { … }`. The name is not among the built-in ones: `#test later` is a plain comment, `#test { … }` is
 * data, and a file or a host may define a wrapper `#test` of its own.
 */
export function isTest({ name, args, nested }: Pick<Directive, "name" | "args" | "nested">): boolean {
  return name === "test" && args.length > 0 && nested.length === 0;
}

/** A folder's tests stand in files with this ending. They are not loaded as layers of the folder. */
export function isTestFile(name: string): boolean {
  return name.endsWith(".test.tsk");
}

export const TEST_SETTINGS: ReadonlySet<string> = new Set(
  "env values stage now query http sqlite live error".split(" "),
);

const CLI_SETTINGS =
  "description help usage version args options default_options flags subcommands commands validation input output interactive progress error_handling cache handler timeout";
const CRON_SETTINGS =
  "name retry_delay schedule command job job_class handler run description enabled timezone timeout query_timeout retries depends_on conditions";

export const ROUTE_SETTINGS: ReadonlySet<string> = new Set(
  [
    "route method methods auth rate_limit cache cache_ttl middleware condition validate error_handling pagination template layout",
    "description summary tags deprecated operation_id response responses",
  ].flatMap((names) => names.split(" ")),
);

const ROUTE_UNIMPLEMENTED = "validation on_success on_error response_type".split(" ");
/** Settings that TuskLang's own documentation shows, and that Tusk does not implement. */
export const UNIMPLEMENTED_SETTINGS: ReadonlyMap<string, readonly string[]> = new Map([
  ["api", ROUTE_UNIMPLEMENTED],
  ["web", ROUTE_UNIMPLEMENTED],
  ["cli", ["config_file"]],
  [
    "cron",
    "async retry queue queues dependencies orchestration monitoring optimization circuit_breaker state_management error_handling".split(
      " ",
    ),
  ],
]);

/** For `#cli name` and `#cron "schedule"`: the names of the settings that may come before the handler in one block. */
export function leadingSettings(name: string): ReadonlySet<string> | undefined {
  return name === "cli" || name === "cron"
    ? new Set((name === "cli" ? CLI_SETTINGS : CRON_SETTINGS).split(" "))
    : undefined;
}
