/** Warns of files and variables that seem meant for this load of a folder, but are not read. */
import { extname, join } from "node:path";
import type { Host } from "../../evaluate/host/host.js";
import { os } from "../../source/built-in.js";
import { type Diagnostic, warning } from "../../source/diagnostic.js";
import { type Site, Source } from "../../source/source.js";
import { nearest } from "../../source/suggest.js";
import { fileNamesOf, isReadable, layersOf, stageOfFile, stemOf, VARIABLE_MAP } from "./names.js";

export interface FolderListing {
  /** As the host wrote it. */
  readonly path: string;
  readonly names: readonly string[];
}

export function startOfFile(name: string): Site {
  return { source: new Source(name, ""), span: { start: 0, end: 0 } };
}

export function* nearMisses({ path, names }: FolderListing, stage: string): Iterable<Diagnostic> {
  const stems = new Map(names.filter((name) => stageOfFile(name) !== undefined).map((name) => [stemOf(name), name]));
  const has = (layer: string): boolean => fileNamesOf(layer).some((name) => names.includes(name));
  const others = [...stems.keys()].filter((stem) => !layersOf(stage).includes(stem));
  const site = (stem: string): Site => startOfFile(join(path, stems.get(stem) ?? ""));

  const almostDefault = has("default") ? undefined : nearest("default", others);
  if (almostDefault !== undefined) {
    const hint = "Name it `default`, if every stage should read it.";
    yield warning("near-miss", "This file is not read, and the folder has no `default`", site(almostDefault), { hint });
  }
  if (has(stage)) return;
  const stages = new Map(others.toReversed().map((stem) => [stem.replace(/^local-/, ""), stem]));
  const meant = nearest(stage, stages.keys()) ?? [...stages.keys()].find((other) => isShortened(stage, other));
  if (meant === undefined) return;
  const stem = stems.has(meant) ? meant : `local-${meant}`;
  const hint = `Did you mean \`${meant}\`? Choose that stage, or rename the file.`;
  yield warning("near-miss", `The stage \`${stage}\` has no file, and ${stems.get(stem)} is not read`, site(stem), {
    hint,
  });
}

/** True if one name abbreviates the other, as with `prod` and `production`, or `stage` and `staging`. */
function isShortened(a: string, b: string): boolean {
  const [short, long] = a.length < b.length ? [a, b] : [b, a];
  return short.length >= 3 && long.toLowerCase().startsWith(short.toLowerCase().replace(/(?<=...)e$/, ""));
}

/** Warns of files that node-config would read, and Tusk does not. */
export function* unreadFiles({ path, names }: FolderListing, stage: string, env: Host["env"]): Iterable<Diagnostic> {
  const present = (layers: readonly string[]): string[] =>
    [...new Set(layers)].flatMap(fileNamesOf).filter((name) => names.includes(name));
  const unread = (name: string, reason: string, hint: string): Diagnostic =>
    warning("no-effect", `${name} is not read: ${reason}`, startOfFile(join(path, name)), { hint });
  const layers = layersOf(stage);
  for (const name of present([...layers, VARIABLE_MAP]).filter((each) => !isReadable(each)))
    yield unread(name, `a layer cannot be a ${extname(name)} file`, "Write it as .tsk, .json, .yaml or .toml.");
  if (names.includes(`${VARIABLE_MAP}.tsk`))
    yield unread(`${VARIABLE_MAP}.tsk`, "it must be JSON, YAML or TOML", "In a .tsk layer, write `@env(…)`.");

  const host = os().hostname();
  const hosts = [host.split(".")[0] ?? host, host].flatMap((name) => [name, `${name}-${stage}`]);
  for (const name of present(hosts.filter((each) => !layers.includes(each))))
    yield unread(
      name,
      "the machine's name chooses no layer",
      "Move its keys into `local`, or give the file as a layer.",
    );

  const instance = env["NODE_APP_INSTANCE"];
  for (const name of instance ? present([...layers, ...hosts].map((layer) => `${layer}-${instance}`)) : [])
    yield unread(name, "NODE_APP_INSTANCE chooses no layer", "Give the file as a layer after the folder.");
}

export function* unreadVariables({ path }: FolderListing, stage: string, env: Host["env"]): Iterable<Diagnostic> {
  const unread = (name: string, hint: string): Diagnostic =>
    warning("no-effect", `${name} is set, and only node-config reads it`, startOfFile(path), { hint });
  if (env["NODE_CONFIG_ENV"] && env["NODE_CONFIG_ENV"] !== stage)
    yield unread("NODE_CONFIG_ENV", `The stage is \`${stage}\`. Choose another with TUSK_STAGE.`);
  if (env["NODE_CONFIG"] && env["NODE_CONFIG"] !== "{}")
    yield unread(
      "NODE_CONFIG",
      "Override keys with `--set` or `--env-prefix`, or the options `values` or `envPrefix`.",
    );
}
