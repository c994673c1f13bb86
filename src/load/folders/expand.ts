/** Chooses the stage, and finds the layers and `.env` files that it reads. */
import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Host } from "../../evaluate/host/host.js";
import { dataFormatOf, type Input } from "../../resolve/files.js";
import { grantHint, Permissions, realPath } from "../../resolve/permissions.js";
import { type Diagnostic, error } from "../../source/diagnostic.js";
import { Fault } from "../../source/fault.js";
import { resolveLimits } from "../../source/limits.js";
import { createHost, type HostSetup } from "../create-host.js";
import { dotenvFiles, type Options } from "../options.js";
import {
  DEFAULT_STAGE,
  dotenvFilesOf,
  fileNamesOf,
  isReadable,
  isStageName,
  layersOf,
  stageOfFile,
  VARIABLE_MAP,
} from "./names.js";
import { fileNamesIn, pinnedSource, respell } from "./read.js";
import { type FolderListing, nearMisses, startOfFile, unreadFiles, unreadVariables } from "./unread.js";
import { variableLayer } from "./variable-map.js";

export interface Expanded {
  readonly inputs: readonly Input[];
  /** With the `.env` files that were found. */
  readonly options: Options;
  readonly diagnostics: readonly Diagnostic[];
  /** Undefined if no input is a folder. */
  readonly stage?: string;
  /** The text of each JSON5 layer, rewritten as JSON, by real path. */
  readonly overlay?: ReadonlyMap<string, string>;
}

export function expandLayers(
  inputs: readonly Input[],
  folders: ReadonlySet<Input>,
  given: Options,
  hostSetup: HostSetup,
): Expanded {
  const { stage, chosenBy } = chooseStage(withDotenv(given, undefined, hostSetup));
  const isNamed = isStageName(stage);
  const options = withDotenv(given, isNamed ? stage : undefined, hostSetup);
  const env = variablesOf(options);
  const diagnostics: Diagnostic[] = [];
  const overlay = new Map<string, string>();
  const limits = resolveLimits(options.limits);
  const expanded = inputs.flatMap((input): Input[] => {
    if (!("path" in input && folders.has(input))) return [input];
    try {
      if (!isNamed) {
        const hint = "A stage's name has letters, digits, `_`, `-` and single dots, such as `production` or `eu-west`.";
        throw Fault.at("file", `${chosenBy} is not the name of a stage`, startOfFile(input.path), { hint });
      }
      const shared = layersOf(stage).filter((layer) => !hostSetup.isolate || !/^local(-|$)/.test(layer));
      const wanted = shared.flatMap(fileNamesOf).filter(isReadable);
      const maps = fileNamesOf(VARIABLE_MAP).filter(dataFormatOf);
      for (const name of [...wanted, ...maps]) follow(join(input.path, name), options, hostSetup);
      const folder = { path: input.path, names: fileNamesIn(input.path, options, hostSetup) };
      diagnostics.push(
        ...nearMisses(folder, stage),
        ...unreadFiles(folder, stage, env),
        ...unreadVariables(folder, stage, env),
      );
      const present = (names: readonly string[]): string[] =>
        names.filter((name) => folder.names.includes(name)).map((name) => confined(folder, name, options));
      const layers = present(wanted);
      if (layers.length === 0) diagnostics.push(noLayer(folder, stage));
      for (const path of layers) respell(path, options, limits, overlay);
      return [
        ...layers.map((path) => ({ path })),
        ...present(maps).map((path) => variableLayer(pinnedSource(path, options, limits, hostSetup), env, limits)),
      ];
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      diagnostics.push(...thrown.diagnostics);
      return [];
    }
  });
  return { inputs: expanded, options, diagnostics, stage, overlay };
}

function chooseStage(options: Options): { stage: string; chosenBy: string } {
  if (options.stage !== undefined) return { stage: options.stage, chosenBy: "The value of `stage` or `--stage`" };
  const env = variablesOf(options);
  const name = env["TUSK_STAGE"] ? "TUSK_STAGE" : "NODE_ENV";
  return { stage: env[name] || DEFAULT_STAGE, chosenBy: `The value of ${name}` };
}

/** The variables, including those of `.env` files. A problem with such a file is left for the load to report. */
function variablesOf(options: Options): Host["env"] {
  try {
    return createHost([], { ...options, context: undefined, onWarning: () => {} }).env;
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    return createHost([], { env: options.env }).env;
  }
}

/** Adds the usual `.env` files before those that the host names, so the host's win. A sandbox or a test gets none. */
function withDotenv(options: Options, stage: string | undefined, hostSetup: HostSetup): Options {
  if (options.sandbox || hostSetup.isolate) return options;
  const named = dotenvFiles(options);
  const found = dotenvFilesOf(stage).filter((name) => {
    if (named.some(({ path }) => path === name)) return false;
    follow(name, options, hostSetup);
    try {
      // `.env` is also a usual name for the folder of a Python environment.
      return statSync(resolve(options.baseDir ?? "", name), { throwIfNoEntry: false })?.isDirectory() === false;
    } catch {
      return true;
    }
  });
  return { ...options, dotenv: [...found, ...named] };
}

/** Records a file for watching, even if it is absent, so that a watcher sees it appear. */
function follow(name: string, { baseDir = "" }: Options, { freshness, pinned }: HostSetup): void {
  if (!pinned) freshness?.reads(resolve(baseDir, name), { name, use: "optional" });
}

/**
 * The path of a layer. In the sandbox, a link may lead only where an import may, since the host named the folder and
 * not the file.
 */
function confined(folder: FolderListing, name: string, { baseDir, sandbox, allow = {} }: Options): string {
  const path = join(folder.path, name);
  if (!sandbox) return path;
  const roots = [resolve(baseDir ?? "", folder.path), ...(baseDir === undefined ? [] : [baseDir])];
  const real = realPath(resolve(baseDir ?? "", path));
  if (real !== undefined && new Permissions(allow, true, roots).allowsPath(real, "import")) return path;
  const hint = grantHint("read", real ?? path);
  throw Fault.at("permission", `${path} is a link that leads out of the folder`, startOfFile(path), { hint });
}

function noLayer({ path, names }: FolderListing, stage: string): Diagnostic {
  const stages = [...new Set(names.flatMap((name) => stageOfFile(name) ?? []))].slice(0, 10);
  const choice = stages.length > 0 ? `choose one of the stages ${stages.join(", ")}, ` : "";
  const message = `Cannot read ${path}: it is a folder with no layer for the stage \`${stage}\``;
  return error("file", message, startOfFile(path), {
    hint: `Add ${join(path, "default.tsk")}, ${choice}or name a file.`,
  });
}
