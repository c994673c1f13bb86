/**
 * Keeps the diagnostics of one document up to date through edits, by analysing only an excerpt: what an edit can
 * affect, and what that depends on. The excerpt is chosen from the text alone, so a later analysis of the whole
 * replaces its results.
 */
import type { Diagnostic, Range } from "vscode-languageserver";
import { isImport } from "../../syntax/calls.js";
import { type Chunk, type ChunkEdit, Chunker, isFarReaching, longKeysIn } from "./chunks.js";
import { diagnosticKey, diagnosticsOf, type Findings } from "./diagnostics.js";
import { ChunkIndex, excerptOf } from "./excerpt.js";
import type { FileId, View } from "./view.js";
import type { Workspace } from "./workspace.js";

/** A document of fewer characters is analysed whole in a few milliseconds. */
const SHORTEST = 20_000;

export class Revision {
  findings: Findings;
  /** The chunks of each file whose members are at the document's top level. They are computed at the first edit. */
  private chunks: Map<FileId, Chunk[]> | undefined;
  private readonly index = new ChunkIndex();
  private readonly chunker: Chunker;
  /** The chunks that were analysed while there was a syntax error, and so have to be analysed again. */
  private doubted: Chunk[] = [];

  /** @param view the latest analysis of the whole */
  constructor(
    private readonly workspace: Workspace,
    public view: View,
  ) {
    this.findings = diagnosticsOf(view, workspace);
    this.chunker = new Chunker(new Set([...view.files.values()].flatMap(({ ast }) => longKeysIn(ast?.members ?? []))));
  }

  /** Adopts a new analysis of the whole. False if it was made from other texts than those that the chunks now spell. */
  confirm(view: View): boolean {
    const isSame = (chunks: Chunk[], id: FileId): boolean =>
      view.files.get(id)?.source.text === chunks.map(({ text }) => text).join("");
    if (
      !this.chunks ||
      view.files.size !== this.view.files.size ||
      ![...this.chunks].every(([id, chunks]) => isSame(chunks, id))
    )
      return false;
    this.view = view;
    this.findings = diagnosticsOf(view, this.workspace);
    return true;
  }

  /** Applies an edit. False if the whole has to be analysed again, and this object must then be discarded. */
  edit(id: FileId, text: string): boolean {
    const { index } = this;
    const all = (this.chunks ??= this.split());
    const chunks = all.get(id);
    const change = chunks && this.chunker.changeOf(chunks, text);
    if (!chunks || !change) return false;
    const { at, removed, added } = change;
    chunks.splice(at, removed.length, ...added);
    for (const chunk of removed) index.delete(chunk);
    for (const chunk of added) index.add(chunk);
    const affected = index.affectedBy(removed, added);
    for (const chunk of this.doubted) if (!removed.includes(chunk)) affected.add(chunk);
    if ([...removed, ...affected].some(({ isOpen }) => isOpen)) return false;
    const old = this.moved(id, chunks, change);
    // A line with a syntax error suppresses some checks, since it may define anything. The excerpt includes it to do
    // the same.
    const broken = [...all].flatMap(([file, each]) => chunkAt(each, old.get(file)?.find(isSyntax)));
    const needed = index.neededBy([...affected, ...broken], removed, added);
    if (needed.size * 2 > [...all.values()].reduce((sum, { length }) => sum + length, 0)) return false;

    const excerpt = this.workspace.viewWithTexts(
      this.view,
      new Map([...all].map(([file, each]) => [file, excerptOf(each, needed)])),
    );
    const fresh = diagnosticsOf(excerpt, this.workspace);
    for (const [file, each] of all) {
      const [isAffected, isNeeded] = [linesOf(each, affected), linesOf(each, needed)];
      // If a diagnostic changes in a chunk that is only a dependency, such as a template, its other uses matter, and
      // the whole is analysed.
      const around = (findings: Findings): string =>
        (findings.get(file) ?? [])
          .filter(({ range: { start } }) => isNeeded(start.line) && !isAffected(start.line))
          .map(diagnosticKey)
          .sort()
          .join();
      if (around(old) !== around(fresh)) return false;
      const kept = (old.get(file) ?? []).filter(({ range }) => !isAffected(range.start.line));
      const found = (fresh.get(file) ?? []).filter(({ range }) => isAffected(range.start.line));
      old.set(
        file,
        [...kept, ...found].sort((a, b) => a.range.start.line - b.range.start.line),
      );
    }
    this.findings = old;
    const isBroken = [...old.values()].some((list) => list.some(isSyntax));
    this.doubted = isBroken ? [...affected] : [];
    return isBroken || !this.view.analysis.diagnostics.some(isSyntax);
  }

  /**
   * Splits the files into chunks. Empty if the document is short, or an error has changed how the rest of a file is
   * read.
   */
  private split(): Map<FileId, Chunk[]> {
    const { files, analysis } = this.view;
    const chunks = new Map<FileId, Chunk[]>();
    const size = [...files.values()].reduce((sum, { source }) => sum + source.text.length, 0);
    if (size < SHORTEST || analysis.diagnostics.some(isFarReaching)) return chunks;
    // A file that is imported into a block, or as a value, is not split. It counts as part of the chunk that imports
    // it.
    const inner = new Set<string>();
    for (const { ast, imports } of files.values()) {
      const onTop = new Set(
        ast?.members.flatMap((member) => (member.kind === "Effect" && isImport(member.value) ? member.start : [])),
      );
      for (const { path, site } of imports) if (!onTop.has(site.span.start)) inner.add(path);
    }
    for (const path of inner)
      for (const file of files.values()) if (file.path === path) for (const each of file.imports) inner.add(each.path);
    for (const [id, { path, source, ast }] of files)
      if (ast && !inner.has(path)) chunks.set(id, this.chunker.chunksOf(source.text, ast.members));
    for (const chunk of [...chunks.values()].flat()) this.index.add(chunk);
    return chunks;
  }

  /** The diagnostics from before an edit, moved to their new lines. Those in the removed chunks are dropped. */
  private moved(id: FileId, chunks: readonly Chunk[], { at, removed, added }: ChunkEdit): Findings {
    const uri = this.workspace.uriOf(id);
    const first = linesIn(chunks.slice(0, at));
    const end = at + added.length === chunks.length ? Infinity : first + linesIn(removed);
    const by = linesIn(added) - linesIn(removed);
    const move = (range: Range): Range =>
      range.start.line < end
        ? range
        : { start: { ...range.start, line: range.start.line + by }, end: { ...range.end, line: range.end.line + by } };
    const moveAll = (file: FileId, { range, relatedInformation, ...rest }: Diagnostic): Diagnostic => ({
      range: file === id ? move(range) : range,
      ...rest,
      ...(relatedInformation && {
        relatedInformation: relatedInformation.map(({ message, location }) => ({
          message,
          location: location.uri === uri ? { uri, range: move(location.range) } : location,
        })),
      }),
    });
    const stays = (file: FileId, { range: { start } }: Diagnostic): boolean =>
      file !== id || start.line < first || start.line >= end;
    return new Map(
      [...this.findings].map(([file, list]) => [
        file,
        list.filter((each) => stays(file, each)).map((each) => moveAll(file, each)),
      ]),
    );
  }
}

function isSyntax({ code }: { code?: unknown }): boolean {
  return code === "syntax";
}

function chunkAt(chunks: readonly Chunk[], diagnostic: Diagnostic | undefined): Chunk | [] {
  let line = diagnostic?.range.start.line ?? -1;
  return line < 0 ? [] : (chunks.find(({ lineCount }) => (line -= lineCount) < 0) ?? []);
}

function linesIn(chunks: readonly Chunk[]): number {
  return chunks.reduce((sum, { lineCount }) => sum + lineCount, 0);
}

/** Tells whether a line, counted from 0, is in one of the chosen chunks. */
function linesOf(chunks: readonly Chunk[], chosen: ReadonlySet<Chunk>): (line: number) => boolean {
  const lines = new Set<number>();
  let first = 0;
  for (const chunk of chunks) {
    // The last line of a file has no line end.
    const count = chunk.lineCount + (chunk === chunks.at(-1) ? 1 : 0);
    for (let line = 0; chosen.has(chunk) && line < count; line++) lines.add(first + line);
    first += chunk.lineCount;
  }
  return (line) => lines.has(line);
}
