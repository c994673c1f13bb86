/** Reads files as a load does, but continues after a syntax error, and records which file imports which. */
import { basename, join, resolve } from "node:path";
import { type FileOptions, Files, type ParsedFile } from "../../../resolve/files.js";
import { realPath } from "../../../resolve/permissions.js";
import { readRegularFile } from "../../../resolve/read.js";
import { isError } from "../../../source/fault.js";
import { noteIgnores } from "../../../source/ignores.js";
import { type Site, Source } from "../../../source/source.js";
import type { FileNode, Member } from "../../../syntax/ast.js";
import { type Parsed, parseSource } from "../../../syntax/parse.js";
import type { AnalysedFile, ParseCache } from "../types.js";

interface CachedParse extends Parsed {
  readonly text: string;
  readonly settings: string;
}

interface Peeked {
  readonly identity: string;
  readonly text: string;
  members(): readonly Member[];
}

const WORD = /[\p{L}\p{N}_-]+/gu;
const KEY = /(?<![\p{L}\p{N}_-])[\p{L}\p{N}_-]+(?=["']?[ \t]{0,40}[:={>\]])/gu;

export class RecoveringFiles extends Files {
  readonly all = new Map<Source, AnalysedFile & { imports: { path: string; site: Site }[] }>();
  /**
   * Words from files with syntax errors. They may be keys that the parser lost, so they are never reported as unknown.
   */
  readonly unparsedNames = new Set<string>();
  private readonly patterns = new Map<Source, Site>();
  private readonly trees = new Map<Source, FileNode>();

  constructor(
    options: FileOptions,
    private readonly cache: ParseCache | undefined,
  ) {
    super(options);
  }

  add({ source }: ParsedFile, path = pathOf(source)): string {
    if (!this.all.has(source)) this.all.set(source, { path, source, ast: this.trees.get(source), imports: [] });
    return path;
  }

  override import(written: string, site: Site, optional: boolean): ParsedFile | undefined {
    const file = super.import(written, site, optional);
    if (file?.isPattern) {
      this.patterns.set(file.source, site);
      return file;
    }
    const path = file && this.add(file);
    // The matches of a wildcard are imports of the file that it is written in.
    site = this.patterns.get(site.source) ?? site;
    const imports = this.all.get(site.source)?.imports;
    if (path && !imports?.some((other) => other.path === path && other.site.span.start === site.span.start))
      imports?.push({ path, site });
    return file;
  }

  /** Reads a file that might be imported, without adding it to the document. Undefined if it cannot be read. */
  peek(written: string, { folder }: Source): Peeked | undefined {
    const { limits, permissions, overlay } = this.options;
    const identity = realPath(resolve(folder, written));
    if (identity === undefined || !permissions.allowsPath(identity, "import")) return undefined;
    try {
      const text = overlay?.get(identity) ?? readRegularFile(identity, limits.sourceSize)?.toString();
      if (text === undefined) return undefined;
      return { identity, text, members: () => parseSource(new Source(written, text), limits).ast.members };
    } catch (thrown) {
      if (isError(thrown) && "code" in thrown) return undefined;
      throw thrown;
    }
  }

  protected override membersOf(source: Source): readonly Member[] {
    const { limits, warn } = this.options;
    const { text } = source;
    const settings = JSON.stringify([source.name, limits]);
    let parsed = this.cache?.get(pathOf(source)) as CachedParse | undefined;
    if (parsed?.text !== text || parsed.settings !== settings) {
      parsed = { ...parseSource(source, limits), text, settings };
      this.cache?.set(pathOf(source), parsed);
    }
    // A cached tree was parsed from another `Source` object, so its `tusk-ignore` comments are registered again for
    // this one.
    const { comments } = parsed.ast;
    noteIgnores(source, () => comments);
    parsed.diagnostics.forEach(warn);
    const errors = parsed.diagnostics.filter(({ severity }) => severity === "error");
    for (const { line } of errors) for (const word of source.line(line).match(WORD) ?? []) this.unparsedNames.add(word);
    if (errors.length > 0) for (const word of text.match(KEY) ?? []) this.unparsedNames.add(word);
    this.trees.set(source, parsed.ast);
    return parsed.ast.members;
  }
}

function pathOf({ folder, name }: Source): string {
  return join(folder, basename(name));
}
