/** The open buffers and the files around them: which imports which, and the analyses that are still current. */
import { dirname, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Location, Position } from "vscode-languageserver";
import type { TextDocument } from "vscode-languageserver-textdocument";
import type { Options } from "../../load/options.js";
import { readRegularFile } from "../../resolve/read.js";
import { decode } from "../../source/decode.js";
import { Freshness } from "../../source/freshness.js";
import { DEFAULT_LIMITS } from "../../source/limits.js";
import type { Site } from "../../source/source.js";
import { TuskError } from "../../source/tusk-error.js";
import type { AnalysedFile, ParseCache } from "../analysis/index.js";
import { findFiles } from "../find-files.js";
import { type EditorOperators, operatorsWith } from "./operators.js";
import { noteMark, rangeOf, withoutMark } from "./positions.js";
import { type FileId, idOf, isUri, View } from "./view.js";

/** A position in an open buffer, within one of the documents that include the buffer. */
export interface BufferPosition {
  readonly id: FileId;
  readonly view: View;
  readonly file: AnalysedFile;
  readonly offset: number;
}

const MAY_IMPORT = /import|include|\.tsk/;

export function pathOf(uri: string): string {
  try {
    return fileURLToPath(uri);
  } catch {
    return uri;
  }
}

export class Workspace {
  folders: string[] = [];
  readonly buffers = new Map<FileId, TextDocument>();
  private readonly imports = new Map<FileId, ReadonlySet<FileId>>();
  /** The closed files whose imports are known. */
  private readonly surveyed = new Map<FileId, Freshness>();
  private readonly views = new Map<FileId, { view: View; freshness: Freshness }>();
  private readonly cache: ParseCache = new Map();
  private needsSurvey = true;
  readonly operators: EditorOperators;

  /** @param options what the project's plugins give */
  constructor(readonly options: Options) {
    this.operators = operatorsWith(options.operators);
  }

  /** Stores a buffer's new text. Returns its id if it was already open. */
  update(document: TextDocument): FileId | undefined {
    const id = idOf(pathOf(document.uri));
    const wasOpen = this.buffers.has(id);
    if (!wasOpen) this.reset();
    this.buffers.set(id, document);
    for (const [root, { view }] of this.views) if (root === id || view.files.has(id)) this.views.delete(root);
    return wasOpen ? id : undefined;
  }

  textOf(id: FileId): string {
    return withoutMark(this.buffers.get(id)?.getText() ?? "");
  }

  close(uri: string): void {
    for (const [id, document] of this.buffers) {
      if (document.uri !== uri) continue;
      this.buffers.delete(id);
      this.surveyed.delete(id);
      this.imports.delete(id);
    }
    this.cache.clear();
    this.reset();
  }

  /** Drops every analysis, since files may have been added, removed or changed. */
  reset(): void {
    this.views.clear();
    this.needsSurvey = true;
  }

  /** The documents that hold a file: those of its outermost importers, or else its own. */
  viewsOf(id: FileId): View[] {
    if (this.needsSurvey) this.survey();
    const views = this.rootsOf(id).map((root) => this.view(root));
    const holding = views.filter(({ files }) => files.has(id));
    return holding.length > 0 ? holding : [this.view(id)];
  }

  /** The documents that hold any open buffer. */
  openViews(): Set<View> {
    // An edit may add or remove an import, which changes where another buffer belongs.
    for (const id of this.buffers.keys()) this.viewsOf(id);
    return new Set([...this.buffers.keys()].flatMap((id) => this.viewsOf(id)));
  }

  positionsAt(uri: string, position: Position): BufferPosition[] {
    const id = idOf(pathOf(uri));
    const document = this.buffers.get(id);
    if (!document) return [];
    const offset = offsetIn(document, position);
    return this.viewsOf(id).flatMap((view) => {
      const file = view.files.get(id);
      return file ? [{ id, view, file, offset }] : [];
    });
  }

  /** Analyses the same document with other texts. The result is not cached. */
  viewWithTexts({ root, baseDir }: View, texts: ReadonlyMap<FileId, string>): View {
    const view = new View(root, baseDir, this.overlay(texts), new Map(this.cache), this.options);
    for (const [id, { source }] of view.files) noteMark(source, this.buffers.get(id)?.getText());
    return view;
  }

  uriOf(id: FileId): string {
    return this.buffers.get(id)?.uri ?? (isUri(id) ? id : pathToFileURL(id).href);
  }

  locationOf(view: View, { source, span }: Site): Location {
    return { uri: this.uriOf(view.idOf(source.name)), range: rangeOf(source, span) };
  }

  private view(root: FileId): View {
    const known = this.views.get(root);
    if (known && !known.freshness.changes()) return known.view;
    const freshness = new Freshness();
    const view = this.analyse(root, this.cache, freshness);
    for (const [id, { source }] of view.files) {
      noteMark(source, this.buffers.get(id)?.getText());
      if (!this.buffers.has(id)) freshness.reads(id);
    }
    this.views.set(root, { view, freshness });
    return view;
  }

  private analyse(root: FileId, cache: ParseCache, listings?: Freshness): View {
    const path = pathOf(this.uriOf(root));
    const folder = this.folders.find((each) => path.startsWith(each + sep) || root.startsWith(idOf(each) + sep));
    const baseDir = folder ?? (isUri(root) ? (this.folders[0] ?? process.cwd()) : dirname(path));
    const view = new View(path, baseDir, this.overlay(), cache, this.options, listings);
    for (const [id, file] of view.files) this.imports.set(id, new Set(file.imports.map((each) => idOf(each.path))));
    return view;
  }

  private overlay(texts: ReadonlyMap<FileId, string> = new Map()): Map<string, string> {
    const overlay = new Map(texts);
    for (const [id, document] of this.buffers) {
      const text = texts.get(id) ?? withoutMark(document.getText());
      overlay.set(id, text).set(pathOf(document.uri), text);
    }
    return overlay;
  }

  private rootsOf(id: FileId): FileId[] {
    const reached = new Set([id]);
    const roots: FileId[] = [];
    for (const file of reached) {
      const importers = [...this.imports].filter(([, imported]) => imported.has(file));
      if (importers.length === 0) roots.push(file);
      for (const [importer] of importers) reached.add(importer);
    }
    // In an import cycle no file is a root. The first by name is used, so that every file of the cycle picks the same
    // one.
    return roots.length > 0 ? roots.sort() : [...reached].sort().slice(0, 1);
  }

  /** Learns the imports of the closed files that are new or have changed. */
  private survey(): void {
    this.needsSurvey = false;
    for (const [id, freshness] of this.surveyed) {
      if (this.buffers.has(id) || !freshness.changes()) continue;
      this.surveyed.delete(id);
      this.imports.delete(id);
    }
    const cache: ParseCache = new Map();
    for (const id of this.folders.flatMap(filesUnder).map(idOf)) {
      if (this.surveyed.has(id) || this.buffers.has(id)) continue;
      const freshness = new Freshness();
      freshness.reads(id);
      this.surveyed.set(id, freshness);
      if (mayImport(id)) this.analyse(id, cache, freshness);
    }
  }
}

/** An offset into the buffer's text without its byte-order mark. */
export function offsetIn(document: TextDocument, position: Position): number {
  return Math.max(0, document.offsetAt(position) - (document.getText().startsWith("\ufeff") ? 1 : 0));
}

function filesUnder(folder: string): string[] {
  try {
    return findFiles([folder]);
  } catch (thrown) {
    if (thrown instanceof TuskError) return [];
    throw thrown;
  }
}

/** A file that cannot be read imports nothing. Its problem is shown when something imports it. */
function mayImport(path: string): boolean {
  try {
    const bytes = readRegularFile(path, DEFAULT_LIMITS.sourceSize);
    return bytes !== undefined && MAY_IMPORT.test(decode(bytes, path));
  } catch {
    return false;
  }
}
