/** Reads and parses the files of a document, each once. */
import { basename, dirname, extname, isAbsolute, join, relative, resolve } from "node:path";
import { decode } from "../source/decode.js";
import { MissingPart } from "../source/dependency.js";
import type { Diagnostic, ErrorCode } from "../source/diagnostic.js";
import { Fault, isError } from "../source/fault.js";
import type { FileUse, Freshness } from "../source/freshness.js";
import { limitError, type Limits } from "../source/limits.js";
import { type Site, Source } from "../source/source.js";
import type { Expression, Member } from "../syntax/ast.js";
import { parseSource } from "../syntax/parse.js";
import { type Data, DataError, type DataFormat, parseData, warningsOf } from "./data-formats.js";
import { Layout } from "./data/layout.js";
import { dataNode } from "./data-nodes.js";
import { grantHint, type Permissions, realPath } from "./permissions.js";
import { isMissing, readAnyFile, readRegularFile, reasonOf } from "./read.js";
import { isPattern, matchesOf } from "./wildcards.js";

export interface FileInput {
  readonly path: string;
  /** It counts as empty if it is absent. */
  readonly optional?: boolean | undefined;
}

/** A layer: a file, or text that is already at hand. */
export type Input = FileInput | { readonly name: string; readonly content: string | Uint8Array };

export interface ParsedFile {
  readonly source: Source;
  /** The same for one file, whichever path leads to it. */
  readonly identity: string;
  readonly members: readonly Member[];
  /** For JSON, YAML and TOML: the whole value. */
  readonly data: Expression | undefined;
  /** It is on no disk, and imports the files that a wildcard matches. */
  readonly isPattern?: boolean;
}

export interface FileOptions {
  readonly limits: Limits;
  readonly permissions: Permissions;
  /** The absolute folder that the paths of layers start from. */
  readonly baseDir: string;
  readonly freshness?: Freshness | undefined;
  /** Notes which files a wildcard import matches, for a caller that watches only that. Default: `freshness`. */
  readonly listings?: Freshness | undefined;
  /** Text that is read in place of a file, by real path. */
  readonly overlay?: ReadonlyMap<string, string> | undefined;
  /** What earlier loads have read, by path. It is used in place of what is there now, and added to. */
  readonly pinned?: Map<string, ParsedFile> | undefined;
  readonly warn: (diagnostic: Diagnostic) => void;
  /** Is given the text of each TuskLang file before it is parsed. */
  readonly beforeParse?: (text: string) => void;
}

const DATA_FORMATS: Readonly<Record<string, DataFormat>> = {
  ".json": "json",
  ".yaml": "yaml",
  ".yml": "yaml",
  ".toml": "toml",
  ".properties": "properties",
};
const START = { start: 0, end: 0 };

export class Files {
  private readonly parsed = new Map<string, ParsedFile | Fault>();
  private texts = 0;

  constructor(readonly options: FileOptions) {}

  layer(input: Input): ParsedFile {
    const { limits, baseDir } = this.options;
    if ("content" in input) {
      const { name, content } = input;
      const text = typeof content === "string" ? content.replace(/^\ufeff/, "") : decode(content, name);
      return this.parse(new Source(name, text, baseDir), `text ${++this.texts}`);
    }
    const path = resolve(baseDir, input.path);
    this.follow(path, { name: input.path, ...(input.optional && { use: "optional" }) });
    const site = { source: new Source(input.path, ""), span: START };
    const read = (): Buffer | undefined => readAnyFile(path, limits.sourceSize);
    try {
      return this.load(input.path, path, realPath(path) ?? path, site, read);
    } catch (thrown) {
      if (input.optional && isMissing(thrown))
        return { source: site.source, identity: `absent ${path}`, members: [], data: undefined };
      throw unreadable("file", input.path, site, thrown);
    }
  }

  /** Undefined only for an optional file that is missing. */
  import(written: string, site: Site, optional: boolean): ParsedFile | undefined {
    const { limits, permissions } = this.options;
    const path = resolve(site.source.folder, written);
    const name = isAbsolute(written) ? written : join(dirname(site.source.name), written);
    if (isPattern(written, path)) return this.importMatches(written, name, site, optional);
    this.follow(path, { name, use: optional ? "optional" : "needed" });
    const real = realPath(path);
    if (real === undefined || !permissions.allowsPath(real, "import")) {
      const hint = grantHint("read", real ?? path);
      throw Fault.at("permission", `${written} is outside the folders that this file may read`, site, { hint });
    }
    try {
      return this.load(name, path, real, site, () => readRegularFile(real, limits.sourceSize));
    } catch (thrown) {
      if (optional && isMissing(thrown)) return undefined;
      const hint = "The path starts from the importing file's folder. Add `optional: true` if the file may be absent.";
      throw unreadable("import", written, site, thrown, isMissing(thrown) ? hint : undefined);
    }
  }

  /** A wildcard stands for a file that imports each match, so it can be wherever an import can. */
  private importMatches(written: string, name: string, site: Site, optional: boolean): ParsedFile | undefined {
    const { pinned } = this.options;
    const pattern = resolve(site.source.folder, written);
    const identity = `${pattern} from ${join(site.source.folder, basename(site.source.name))}`;
    let file = pinned?.get(identity) ?? this.parsed.get(identity);
    if (!file) {
      const text = this.matches(written, site)
        .map((path) => `@import(${JSON.stringify(relative(dirname(pattern), path)).replaceAll("$", "\\$")})\n`)
        .join("");
      const source = new Source(name, text, dirname(pattern));
      file = { source, identity, members: this.membersOf(source), data: undefined, isPattern: true };
      this.parsed.set(identity, file);
    }
    if (file instanceof Fault) throw file;
    pinned?.set(identity, file);
    if (file.members.length > 0 || optional) return file.members.length > 0 ? file : undefined;
    const hint = "The path starts from the importing file's folder. Add `optional: true` if there may be none.";
    throw Fault.at("import", `No file matches ${written}`, site, { hint });
  }

  /** Absolute paths, without that of the importer. */
  private matches(written: string, site: Site): string[] {
    const { permissions, pinned, freshness, listings = freshness } = this.options;
    const { folder, name } = site.source;
    if (written.includes("**")) {
      const hint = "Write a `*` for each level, as in `conf.d/*/*.tsk`.";
      throw Fault.at("import", "An import does not take `**`", site, { hint });
    }
    const enter = (path: string): void => {
      const real = realPath(path);
      if (real !== undefined && permissions.allowsPath(real, "import")) return;
      const hint = grantHint("read", real ?? path);
      throw Fault.at("permission", `${written} is outside the folders that this file may read`, site, { hint });
    };
    const list = (): string[] =>
      matchesOf(folder, written, enter).filter((path) => path !== join(folder, basename(name)));
    const listing = (): string => {
      try {
        return JSON.stringify(list());
      } catch {
        return "unreadable";
      }
    };
    if (!pinned) listings?.lists(`${folder} ${name} ${written}`, listing(), listing);
    try {
      return list();
    } catch (thrown) {
      throw unreadable("import", written, site, thrown);
    }
  }

  /** A file that is pinned is not read again, so what happens to it does not matter. */
  private follow(path: string, how: FileUse): void {
    if (!this.options.pinned) this.options.freshness?.reads(path, how);
  }

  private load(name: string, path: string, real: string, site: Site, read: () => Buffer | undefined): ParsedFile {
    const { pinned } = this.options;
    let file = pinned?.get(path) ?? this.parsed.get(real);
    if (!file) {
      const unsaved = this.options.overlay?.get(real);
      const bytes = unsaved === undefined ? read() : Buffer.from(unsaved);
      if (!bytes) throw Fault.of(limitError("sourceSize", this.options.limits, site));
      try {
        file = this.parse(new Source(name, decode(bytes, name), dirname(path)), real);
      } catch (thrown) {
        if (!(thrown instanceof Fault)) throw thrown;
        file = thrown;
      }
      this.parsed.set(real, file);
    }
    if (file instanceof Fault) throw file;
    pinned?.set(path, file);
    return file;
  }

  private parse(source: Source, identity: string): ParsedFile {
    const { limits } = this.options;
    const format = dataFormatOf(source.name);
    if (format) {
      const layout = new Layout();
      const read = parseDataFile(source, format, limits, "import", layout);
      for (const warning of warningsOf(source, format, read, layout)) this.options.warn(warning);
      const data = dataNode(read, layout, layout.whole);
      return { source, identity, members: data.kind === "Object" ? data.members : [], data };
    }
    this.options.beforeParse?.(source.text);
    return { source, identity, members: this.membersOf(source), data: undefined };
  }

  /** Throws for a syntax error. */
  protected membersOf(source: Source): readonly Member[] {
    const { limits, warn } = this.options;
    const { ast, diagnostics } = parseSource(source, limits);
    for (const diagnostic of diagnostics) if (diagnostic.severity === "warning") warn(diagnostic);
    Fault.throwAny(diagnostics.filter(({ severity }) => severity === "error").map((error) => Fault.of(error)));
    return ast.members;
  }
}

export function dataFormatOf(name: string): DataFormat | undefined {
  return DATA_FORMATS[extname(name).toLowerCase()];
}

/** @param code of the fault for text that is malformed */
export function parseDataFile(
  source: Source,
  format: DataFormat,
  limits: Limits,
  code: ErrorCode,
  layout?: Layout,
): Data {
  try {
    return parseData(source.text, format, limits, layout);
  } catch (thrown) {
    if (!(thrown instanceof DataError)) throw thrown;
    const site = { source, span: { start: thrown.offset, end: thrown.offset } };
    throw thrown.limit ? Fault.of(limitError(thrown.limit, limits, site)) : Fault.at(code, thrown.message, site);
  }
}

function unreadable(code: ErrorCode, name: string, site: Site, thrown: unknown, hint?: string): unknown {
  if (thrown instanceof Fault || thrown instanceof MissingPart || !isError(thrown) || !("code" in thrown))
    return thrown;
  return Fault.at(code, `Cannot read ${name}: ${reasonOf(thrown)}`, site, { hint });
}
