/** Tells a folder of layers from a folder of unrelated files, and lists its stages. */
import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { DEFAULT_STAGE, fileNamesOf, isReadable, layersOf, stageOfFile, stemOf } from "../load/folders/names.js";
import { nearMisses } from "../load/folders/unread.js";
import { readRegularFile } from "../resolve/read.js";
import { DEFAULT_LIMITS } from "../source/limits.js";

/** A file with such a name is a layer, whatever else the folder holds. */
const USUAL = /^(?:local|dev(?:elopment)?|prod(?:uction)?|stag(?:e|ing)|test(?:ing)?|preview|qa|uat|ci)(?:-|$)/;
/** Data that lies beside the layers for other tools. */
const FOR_OTHERS = /^(?:package(?:-lock)?|[jt]sconfig(?:\..*)?|(?:.*\.)?schema|pnpm-.*|(?:docker-)?compose)$/;

export class StagedFolder {
  private constructor(
    readonly path: string,
    /** The names of the files that have a layer's format. */
    private readonly names: readonly string[],
  ) {}

  /**
   * Undefined for a folder of unrelated files.
   * @param isNamed the user named this folder itself, which makes it more likely to be one document
   */
  static at(path: string, isNamed: boolean, stage?: string): StagedFolder | undefined {
    let names: string[];
    try {
      names = readdirSync(path, { withFileTypes: true })
        .filter((entry) => !entry.isDirectory() && isReadable(entry.name))
        .map(({ name }) => name)
        .sort();
    } catch {
      return undefined;
    }
    const folder = new StagedFolder(path, names);
    const hasStage = names.some((name) => stemOf(name) !== "local" && USUAL.test(stemOf(name)));
    const isStaged = folder.has("default")
      ? isNamed || names.includes("default.tsk") || hasStage || folder.has("local")
      : (hasStage && (folder.has("local") || (isNamed && !names.some((name) => name.endsWith(".tsk"))))) ||
        (isNamed && stage !== undefined && folder.has(stage));
    return isStaged ? folder : undefined;
  }

  filesOf(layer: string): string[] {
    return fileNamesOf(layer)
      .filter((name) => this.names.includes(name))
      .map((name) => join(this.path, name));
  }

  /** @param isImported true for a file that another imports. Unless it has a usual stage name, it is not a stage. */
  stages(isImported: (path: string) => boolean): string[] {
    const stages = this.names.flatMap((name) => {
      const stage = stageOfFile(name);
      if (stage === undefined) return [];
      const path = join(this.path, name);
      return USUAL.test(stemOf(name)) || !(isImported(path) || isOtherData(path)) ? stage : [];
    });
    // The default stage is checked only if it has a layer and no similar name: a team with `dev.tsk` does not use
    // `development`.
    const isDefaultUsed =
      layersOf(DEFAULT_STAGE).some((layer) => this.has(layer)) &&
      [...nearMisses({ path: this.path, names: this.names }, DEFAULT_STAGE)].length === 0;
    return [...new Set([...(isDefaultUsed || stages.length === 0 ? [DEFAULT_STAGE] : []), ...stages])];
  }

  private has(layer: string): boolean {
    return this.filesOf(layer).length > 0;
  }
}

/**
 * The files that a load reads before this one in every stage that includes it. Empty for a file that is not a layer.
 */
export function layersBefore(path: string): string[] {
  const name = basename(path);
  const stage = stageOfFile(name);
  const folder = isReadable(name) ? StagedFolder.at(dirname(path), false) : undefined;
  if (!folder) return [];
  const layers = stage === undefined ? ["default", "local"] : layersOf(stage);
  const own = layers.indexOf(stemOf(name));
  const others = folder.filesOf(stemOf(name)).filter((file) => basename(file) !== name);
  return own < 0 ? [] : [...layers.slice(0, own).flatMap((layer) => folder.filesOf(layer)), ...others];
}

/** True for a data file that is not a layer: one that belongs to another tool, or holds a list. */
function isOtherData(path: string): boolean {
  if (path.endsWith(".tsk")) return false;
  if (FOR_OTHERS.test(stemOf(basename(path)))) return true;
  try {
    return (
      /\.(?:json|ya?ml)$/.test(path) &&
      /^(?:\s|#.*\n|---\n)*(?:\[|- )/.test(
        readRegularFile(path, DEFAULT_LIMITS.sourceSize)?.toString("utf8", 0, 4096) ?? "",
      )
    );
  } catch {
    return false;
  }
}
