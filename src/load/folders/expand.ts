/** Chooses the stage, and finds the layers and `.env` files that it reads. */
import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Host } from "../../evaluate/host.js";
import type { Input } from "../../resolve/files.js";
import { grantHint, Permissions, realPath } from "../../resolve/permissions.js";
import { reasonOf } from "../../resolve/read.js";
import { type Diagnostic, error } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { createHost, type Lasting } from "../create-host.js";
import { dotenvFiles, type Options } from "../options.js";
import { DEFAULT_STAGE, dotenvFilesOf, fileNamesOf, isReadable, isStageName, layersOf, stageOfFile } from "./names.js";
import { type Folder, nearMisses, startOf, unreadFiles, unreadVariables } from "./unread.js";

export interface Expanded {
  readonly inputs: readonly Input[];
  /** With the `.env` files that were found. */
  readonly options: Options;
  readonly diagnostics: readonly Diagnostic[];
  /** Undefined if no input is a folder. */
  readonly stage?: string;
}

/** A document whose files are pinned keeps the layers that it started with. */
const pinnedNames = new WeakMap<object, Map<string, string[]>>();

export function expand(
  inputs: readonly Input[],
  folders: ReadonlySet<Input>,
  given: Options,
  lasting: Lasting,
): Expanded {
  const { stage, chosenBy } = chooseStage(withDotenv(given, undefined, lasting));
  const isNamed = isStageName(stage);
  const options = withDotenv(given, isNamed ? stage : undefined, lasting);
  const env = variablesOf(options);
  const diagnostics: Diagnostic[] = [];
  const expanded = inputs.flatMap((input): Input[] => {
    if (!("path" in input && folders.has(input))) return [input];
    try {
      if (!isNamed) {
        const hint = "A stage's name has letters, digits, `_`, `-` and single dots, such as `production` or `eu-west`.";
        throw Fault.at("file", `${chosenBy} is not the name of a stage`, startOf(input.path), { hint });
      }
      const shared = layersOf(stage).filter((layer) => !lasting.isolate || !/^local(-|$)/.test(layer));
      const wanted = shared.flatMap(fileNamesOf).filter(isReadable);
      for (const name of wanted) follow(join(input.path, name), options, lasting);
      const folder = list(input.path, options, lasting);
      diagnostics.push(
        ...nearMisses(folder, stage),
        ...unreadFiles(folder, stage, env),
        ...unreadVariables(folder, stage, env),
      );
      const layers = wanted.filter((name) => folder.names.includes(name));
      if (layers.length === 0) diagnostics.push(noLayer(folder, stage));
      return layers.map((name) => ({ path: confined(folder, name, options) }));
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      diagnostics.push(...thrown.diagnostics);
      return [];
    }
  });
  return { inputs: expanded, options, diagnostics, stage };
}

function chooseStage(options: Options): { stage: string; chosenBy: string } {
  if (options.stage !== undefined) return { stage: options.stage, chosenBy: "The value of `stage` or `--stage`" };
  const env = variablesOf(options);
  const name = env["TUSK_STAGE"] ? "TUSK_STAGE" : "NODE_ENV";
  return { stage: env[name] || DEFAULT_STAGE, chosenBy: `The value of ${name}` };
}

/** What is wrong with a `.env` file is left for the load, which reads it again. */
function variablesOf(options: Options): Host["env"] {
  try {
    return createHost([], { ...options, context: undefined, onWarning: () => {} }).env;
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    return createHost([], { env: options.env }).env;
  }
}

/** The files that the host names win. The sandbox takes the working folder away, and so these too. */
function withDotenv(options: Options, stage: string | undefined, lasting: Lasting): Options {
  if (options.sandbox || lasting.isolate) return options;
  const named = dotenvFiles(options);
  const found = dotenvFilesOf(stage).filter((name) => {
    if (named.some(({ path }) => path === name)) return false;
    follow(name, options, lasting);
    try {
      // `.env` is also a usual name for the folder of a Python environment.
      return statSync(resolve(options.baseDir ?? "", name), { throwIfNoEntry: false })?.isDirectory() === false;
    } catch {
      return true;
    }
  });
  return { ...options, dotenv: [...found, ...named] };
}

/** Also for a file that is not there, so that a watcher sees it appear. */
function follow(name: string, { baseDir = "" }: Options, { freshness, pinned }: Lasting): void {
  if (!pinned) freshness?.reads(resolve(baseDir, name), { name, use: "optional" });
}

function list(path: string, { baseDir = "" }: Options, { pinned }: Lasting): Folder {
  const known = (pinned && pinnedNames.get(pinned)) ?? new Map<string, string[]>();
  if (pinned) pinnedNames.set(pinned, known);
  try {
    const names = known.get(path) ?? readdirSync(resolve(baseDir, path)).sort();
    known.set(path, names);
    return { path, names };
  } catch (thrown) {
    throw Fault.at("file", `Cannot read ${path}: ${reasonOf(thrown)}`, startOf(path));
  }
}

/** The host named the folder and not its files, so in the sandbox a link may lead only where an import may. */
function confined(folder: Folder, name: string, { baseDir, sandbox, allow = {} }: Options): string {
  const path = join(folder.path, name);
  if (!sandbox) return path;
  const roots = [resolve(baseDir ?? "", folder.path), ...(baseDir === undefined ? [] : [baseDir])];
  const real = realPath(resolve(baseDir ?? "", path));
  if (real !== undefined && new Permissions(allow, true, roots).allowsPath(real, "import")) return path;
  const hint = grantHint("read", real ?? path);
  throw Fault.at("permission", `${path} is a link that leads out of the folder`, startOf(path), { hint });
}

function noLayer({ path, names }: Folder, stage: string): Diagnostic {
  const stages = [...new Set(names.flatMap((name) => stageOfFile(name) ?? []))].slice(0, 10);
  const choice = stages.length > 0 ? `choose one of the stages ${stages.join(", ")}, ` : "";
  const message = `Cannot read ${path}: it is a folder with no layer for the stage \`${stage}\``;
  return error("file", message, startOf(path), { hint: `Add ${join(path, "default.tsk")}, ${choice}or name a file.` });
}
