/** Wires the evaluator to the operators, the drivers and the host's options. */
import { dirname, resolve } from "node:path";
import { httpDriver } from "../adapters/http/index.js";
import { javaScriptDriver } from "../adapters/javascript/index.js";
import { extend } from "../evaluate/blocks/extend.js";
import { build } from "../evaluate/expressions/collections.js";
import { CodeCompiler } from "../evaluate/expressions/compile.js";
import type { Logger } from "../evaluate/host/options.js";
import { Registry } from "../evaluate/host/registry.js";
import { Resources } from "../evaluate/host/resources.js";
import type { Evaluator } from "../evaluate/scope/scope.js";
import type { Trace } from "../evaluate/trace/trace.js";
import { fromPlain } from "../evaluate/values/plain.js";
import type { Dict } from "../evaluate/values/value.js";
import { operatorFamilies } from "../operators/index.js";
import { expand } from "../resolve/dotenv-references.js";
import { readDotenvLines } from "../resolve/dotenv.js";
import type { FileOptions, Input } from "../resolve/files.js";
import { Permissions } from "../resolve/permissions.js";
import { onFirstUse } from "../source/dependency.js";
import type { Diagnostic } from "../source/diagnostic.js";
import { messageOf } from "../source/fault.js";
import { isSilenced } from "../source/ignores.js";
import { type Limits, resolveLimits } from "../source/limits.js";
import { MOST_DIAGNOSTICS_SHOWN, renderDiagnostics } from "../source/render.js";
import { operatorOf } from "./define-operator.js";
import { checkOptions, dotenvFiles, type Options } from "./options.js";

const caches = onFirstUse(
  "the cache stores",
  () => require("../adapters/cache/index.js") as typeof import("../adapters/cache/index.js"),
);
const databases = onFirstUse(
  "the database drivers",
  () => require("../adapters/database/index.js") as typeof import("../adapters/database/index.js"),
);
const environmentLayer = onFirstUse(
  "the environment layer",
  () => require("../evaluate/environment/layer.js") as typeof import("../evaluate/environment/layer.js"),
);

const MOST_WARNINGS_REMEMBERED = 10_000;
let builtInRegistry: Registry | undefined;

const toStandardError = (prefix: string) => (message: string) => void process.stderr.write(`${prefix}${message}\n`);
const STANDARD_ERROR: Logger = {
  info: toStandardError(""),
  warn: toStandardError("warning: "),
  error: toStandardError("error: "),
};

/** The state and settings that a caller keeps across the loads of one document, such as its connections. */
export type HostSetup = Partial<
  Pick<Evaluator, "resources" | "freshness" | "deferred" | "serves" | "skipsBlocks" | "onObject">
> & {
  readonly trace?: Trace | undefined;
  /** Keeps its memory caches apart from those of other documents in the process. */
  readonly memoryScope?: string;
  readonly pinned?: FileOptions["pinned"];
  /** For a test: puts stand-ins in the host. A folder then reads no file that belongs to one machine. */
  readonly isolate?: (host: Evaluator) => Evaluator;
};

/** Throws a `TypeError` for a wrong option. The `dotenv` files are read when `env` first is. */
export function createHost(inputs: readonly Input[], options: Options, hostSetup: HostSetup = {}): Evaluator {
  checkOptions(options);
  const limits = resolveLimits(options.limits);
  const baseDir = resolve(options.baseDir ?? "");
  const folders = inputs.flatMap((input) => ("path" in input ? dirname(resolve(baseDir, input.path)) : []));
  let env: Evaluator["env"] | undefined;
  for (const { path, optional } of dotenvFiles(options))
    hostSetup.freshness?.reads(resolve(baseDir, path), { name: path, ...(optional && { use: "optional" }) });
  const warn = once(options.onWarning ?? emitter());
  const host: Evaluator = {
    options,
    limits,
    permissions: new Permissions(
      options.allow ?? {},
      options.sandbox ?? false,
      options.baseDir === undefined ? folders : [baseDir, ...folders],
    ),
    operators: options.operators?.length
      ? new Registry(operatorFamilies, options.operators.map(operatorOf))
      : (builtInRegistry ??= new Registry(operatorFamilies)),
    drivers: driversFor(hostSetup),
    resources: hostSetup.resources ?? new Resources(),
    logger: options.logger ?? STANDARD_ERROR,
    context: optionData(options, "context"),
    get env() {
      return (env ??= environment(options, baseDir, limits, warn));
    },
    trees: { main: undefined, imported: new Map() },
    freshness: hostSetup.freshness,
    deferred: hostSetup.deferred,
    serves: hostSetup.serves ?? false,
    trace: hostSetup.trace,
    skipsBlocks: hostSetup.skipsBlocks ?? true,
    onObject: hostSetup.onObject,
    compiler: new CodeCompiler(hostSetup.trace?.timeline.recording.bind(hostSetup.trace.timeline)),
    warn,
    build,
    extend,
  };
  const used = hostSetup.isolate?.(host) ?? host;
  if (options.envPrefix !== undefined)
    used.lastLayer = new (environmentLayer().EnvironmentLayer)(used, options.envPrefix);
  return used;
}

/** The getters keep a driver's code from being loaded before it is used. */
function driversFor(hostSetup: HostSetup): Evaluator["drivers"] {
  return {
    get database() {
      return databases().databaseDrivers;
    },
    get cache() {
      return cachesFor(hostSetup);
    },
    http: httpDriver,
    javascript: javaScriptDriver,
  };
}

function cachesFor({ memoryScope }: HostSetup): Evaluator["drivers"]["cache"] {
  const { cacheDrivers } = caches();
  if (memoryScope === undefined) return cacheDrivers;
  return {
    ...cacheDrivers,
    open: (store) =>
      cacheDrivers.open(
        store.type === "memory" ? { ...store, name: JSON.stringify([memoryScope, store.name]) } : store,
      ),
  };
}

export function optionData(options: Options, name: "context" | "values" | "tunables"): Dict {
  try {
    return fromPlain(options[name] ?? {}) as Dict;
  } catch (thrown) {
    throw new TypeError(`The option \`${name}\` must be plain data. ${messageOf(thrown)}.`, { cause: thrown });
  }
}

/** An empty variable counts as unset, so it does not hide a file's. */
function environment(options: Options, baseDir: string, limits: Limits, warn: Evaluator["warn"]): Evaluator["env"] {
  const { env = process.env } = options;
  const dotenv = dotenvFiles(options);
  if (dotenv.length === 0 && env === process.env) return env;
  const merged = Object.create(null) as Record<string, string>;
  const files = dotenv.map((file) => readDotenvLines(file, baseDir, limits, warn, options.expandDotenv));
  for (const [name, text] of expand(files, env, limits)) merged[name] = text;
  for (const [name, text] of Object.entries(env))
    if (text !== undefined && (text !== "" || !merged[name])) merged[name] = `${text}`;
  return merged;
}

/**
 * Reports each warning once, since a function or a loop reaches one place many times. The set is cleared when it is
 * full, since a server's requests may each give a new message.
 */
function once(report: (diagnostic: Diagnostic) => void): (diagnostic: Diagnostic) => void {
  const seen = new Set<string>();
  return (diagnostic) => {
    const { file, line, column, code, message } = diagnostic;
    if (seen.size > MOST_WARNINGS_REMEMBERED) seen.clear();
    if (seen.size < seen.add(`${file}:${line}:${column}:${code}:${message}`).size && !isSilenced(diagnostic))
      report(diagnostic);
  };
}

export function emitter(): (diagnostic: Diagnostic) => void {
  let count = 0;
  return (diagnostic) => {
    if (++count <= MOST_DIAGNOSTICS_SHOWN) process.emitWarning(renderDiagnostics([diagnostic]), "TuskWarning");
    else if (count === MOST_DIAGNOSTICS_SHOWN + 1)
      process.emitWarning("There are more warnings. `onWarning` gets them all.", "TuskWarning");
  };
}
