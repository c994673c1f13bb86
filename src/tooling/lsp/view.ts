import { relative, resolve } from "node:path";
import { respell } from "../../load/folders/read.js";
import type { Options } from "../../load/options.js";
import { realPath } from "../../resolve/permissions.js";
import { resolveLimits } from "../../source/limits.js";
import type { Freshness } from "../../source/freshness.js";
import type { Source } from "../../source/source.js";
import { type AnalysedFile, type Analysis, analyze, type ParseCache } from "../analysis/index.js";
import { directiveRules } from "../rules/directive-rules.js";
import { layersBefore } from "../staged-folders.js";

/** Identifies a file, whichever path leads to it: its real path, or the URI of a buffer that has no file. */
export type FileId = string;

export function isUri(id: FileId): boolean {
  return /^[a-z][\w+.-]+:/i.test(id);
}

export function idOf(path: string): FileId {
  return isUri(path) ? path : (realPath(path) ?? path);
}

/**
 * The analysis of one document: a file that nothing imports, all that it imports, and the earlier layers of its folder.
 */
export class View {
  readonly analysis: Analysis;
  readonly files = new Map<FileId, AnalysedFile>();
  private readonly ids = new Map<string, FileId>();

  /** @param overlay unsaved text, by path and by id */
  constructor(
    readonly root: string,
    readonly baseDir: string,
    overlay: ReadonlyMap<string, string>,
    cache: ParseCache,
    options: Options,
    listings?: Freshness,
  ) {
    const input = isUri(root) ? { name: root, content: overlay.get(root) ?? "" } : { path: relative(baseDir, root) };
    const before = isUri(root) ? [] : layersBefore(root).map((path) => ({ path: relative(baseDir, path) }));
    const texts = new Map(overlay);
    for (const { path } of before) respell(path, { baseDir }, resolveLimits(options.limits), texts);
    this.analysis = analyze([...before, input], { ...options, baseDir, overlay: texts, cache, listings });
    if (this.analysis.hasDirectives) this.analysis.apply(directiveRules);
    for (const file of this.analysis.files) {
      const id = idOf(file.path);
      this.files.set(id, file);
      this.ids.set(file.source.name, id);
    }
  }

  /** @param name of a source, or the `file` of a diagnostic */
  idOf(name: string): FileId {
    return this.ids.get(name) ?? idOf(isUri(name) ? name : resolve(this.baseDir, name));
  }

  sourceOf(name: string): Source | undefined {
    return this.files.get(this.idOf(name))?.source;
  }
}
