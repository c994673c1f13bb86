import type * as Yaml from "yaml";
import { lazyPackage } from "../../source/dependency.js";
import type { Limits } from "../../source/limits.js";
import type { Span } from "../../source/source.js";
import { type Data, DataError, dataNumber, MOST_DIGITS, tooDeep } from "./data.js";
import type { Layout } from "./layout.js";

const yaml = lazyPackage("yaml");

/** How many values the aliases of one file may stand for. */
const MOST_ALIASED = 1_000_000;

/** The reader's own messages may quote the input. */
const PROBLEMS: Partial<Record<Yaml.ErrorCode, string>> = {
  BAD_DQ_ESCAPE: "YAML has no such escape",
  BAD_INDENT: "The indentation is wrong, or a bracket is never closed",
  BAD_SCALAR_START: "A value that starts with this character needs quotes",
  BLOCK_AS_IMPLICIT_KEY: "A nested key must start its own line, and a value that holds `: ` needs quotes",
  MISSING_CHAR: "A quote, bracket, colon, comma or space is missing",
  MULTILINE_IMPLICIT_KEY: "A key must stand on one line, and end with `:`",
  NON_STRING_KEY: "A key must be text",
  TAB_AS_INDENT: "YAML is indented with spaces, not tabs",
  TAG_RESOLVE_FAILED: "This tag is unknown, or does not fit its value",
};

/** Several documents give a list. An empty one, as after a last `---`, does not count. */
export function readYaml(text: string, limits: Limits, layout?: Layout): Data {
  // The reader finds repeated keys in quadratic time, so that is left to `YamlConverter`.
  const options = { intAsBigInt: true, stringKeys: true, uniqueKeys: false };
  const converter = new YamlConverter(limits, layout);
  const contents: unknown[] = [];
  for (const document of new (yaml().Composer)(options).compose(tokensOf(text, limits), true, text.length)) {
    const problem = document.errors[0] ?? document.warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
    if (problem) {
      throw new DataError(PROBLEMS[problem.code] ?? "This is not expected here", Math.min(problem.pos[0], text.length));
    }
    if (!isEmpty(document.contents)) contents.push(document.contents);
  }
  if (layout) layout.whole = spanOf(contents[0]) ?? layout.whole;
  if (contents.length <= 1) return converter.convert(contents[0], 0);
  const documents = contents.map((node) => converter.document(node));
  if (!layout) return documents;
  for (const [index, node] of contents.entries()) {
    const value = spanOf(node) ?? layout.whole;
    layout.set(documents, index, { key: value, value });
    layout.whole = { start: layout.whole.start, end: value.end };
  }
  layout.documents = documents;
  return documents;
}

function isEmpty(node: unknown): boolean {
  return node === null || (yaml().isScalar(node) && node.value === null && node.source === "" && !node.tag);
}

/** YAML ends a line at a lone `\r` too, but the reader does not, and would take such a file for one comment. */
export function lexemesOf(text: string): Iterable<string> {
  return new (yaml().Lexer)().lex(text.replace(/\r(?!\n)/g, "\n"));
}

/** The composer recurses, and V8 can abort when the stack runs out there, so it never sees what is too deep. */
function* tokensOf(text: string, limits: Limits): Generator<Yaml.CST.Token> {
  const parser = new (yaml().Parser)();
  for (const lexeme of lexemesOf(text)) {
    yield* parser.next(lexeme);
    // The stack also holds the document, and perhaps a scalar.
    if (parser.stack.length > limits.nesting + 2) throw tooDeep(limits, parser.offset);
  }
  yield* parser.end();
}

interface Anchored {
  readonly value: Data;
  /** The number of values in it, and its levels of nesting, with aliases expanded. */
  readonly size: number;
  readonly height: number;
}

class YamlConverter {
  /** An anchor is undefined while its own value is being read. */
  private readonly anchors = new Map<string, Anchored | undefined>();
  private size = 0;
  private aliased = 0;
  private deepest = 0;

  constructor(
    private readonly limits: Limits,
    private readonly layout: Layout | undefined,
  ) {}

  /** Converts one document of a stream. Each has its own anchors, but they share the limit on aliases. */
  document(node: unknown): Data {
    this.anchors.clear();
    return this.convert(node, 1);
  }

  convert(node: unknown, depth: number): Data {
    if (yaml().isPair(node)) return this.object([node], depth + 1);
    if (!yaml().isNode(node)) return null;
    if (yaml().isAlias(node)) return this.alias(node as Yaml.Alias, depth);
    const { anchor } = node as Yaml.Node;
    if (anchor === undefined) return this.content(node as Yaml.Node, depth);
    const { size, deepest } = this;
    this.deepest = depth;
    this.anchors.set(anchor, undefined);
    const value = this.content(node as Yaml.Node, depth);
    this.anchors.set(anchor, { value, size: this.size - size, height: this.deepest - depth });
    this.deepest = Math.max(deepest, this.deepest);
    return value;
  }

  private content(node: Yaml.Node, depth: number): Data {
    this.size++;
    if (!("items" in node)) return scalar(node as Yaml.Scalar);
    this.reach(depth + 1, node);
    if (node instanceof yaml().YAMLMap) return this.object(node.items, depth + 1);
    const items = node.items.map((item) => this.convert(item, depth + 1));
    for (const [index, item] of this.layout ? node.items.entries() : []) {
      const value = spanOf(item);
      if (value) this.layout?.set(items, index, { key: value, value });
    }
    return items;
  }

  private object(pairs: readonly Yaml.Pair[], depth: number): Data {
    const entries = new Map<string, Data>();
    const written = new Set<string>();
    for (const pair of pairs) {
      const keyNode = pair.key as Yaml.Scalar;
      const key = this.convert(keyNode, depth) ?? "";
      if (typeof key !== "string") throw new DataError("A key must be text", offsetOf(keyNode));
      const value = this.convert(pair.value, depth);
      if (key === "<<" && keyNode.type === "PLAIN") mergeInto(entries, value, keyNode, this.layout);
      else if (written.has(key)) throw new DataError("This key is given twice", offsetOf(keyNode));
      else {
        written.add(key);
        entries.set(key, value);
        const span = this.layout && spanOf(keyNode);
        if (span) this.layout?.set(entries, key, { key: span, value: spanOf(pair.value) ?? span });
      }
    }
    return entries;
  }

  private alias(node: Yaml.Alias, depth: number): Data {
    const anchored = this.anchors.get(node.source);
    if (!anchored) {
      const problem = this.anchors.has(node.source) ? "stands inside its own anchor" : "has no anchor before it";
      throw new DataError(`This alias ${problem}`, offsetOf(node));
    }
    this.size += anchored.size;
    this.aliased += anchored.size;
    if (this.aliased > MOST_ALIASED) {
      throw new DataError(`The aliases stand for more than ${MOST_ALIASED} values`, offsetOf(node));
    }
    this.reach(depth + anchored.height, node);
    return anchored.value;
  }

  private reach(depth: number, node: Yaml.Node): void {
    if (depth > this.limits.nesting) throw tooDeep(this.limits, offsetOf(node));
    this.deepest = Math.max(this.deepest, depth);
  }
}

function scalar(node: Yaml.Scalar): Data {
  const { value } = node;
  if (typeof value === "bigint" && (node.source?.length ?? 0) > MOST_DIGITS) {
    throw new DataError(`A number may have at most ${MOST_DIGITS} digits`, offsetOf(node));
  }
  if (typeof value === "number" || typeof value === "bigint") return dataNumber(value, offsetOf(node));
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (value instanceof Date) return value.toISOString();
  return value instanceof Uint8Array ? Buffer.from(value).toString("base64") : (node.source ?? null);
}

/** `<<` adds the keys that the object does not have. Each stands where its anchor wrote it. */
function mergeInto(entries: Map<string, Data>, merged: Data, node: Yaml.Node, layout: Layout | undefined): void {
  for (const source of Array.isArray(merged) ? (merged as Data[]) : [merged]) {
    if (!(source instanceof Map)) throw new DataError("`<<` takes an object, or a list of objects", offsetOf(node));
    for (const [key, value] of source as Map<string, Data>) {
      if (entries.has(key)) continue;
      entries.set(key, value);
      const written = layout?.get(source, key);
      if (written) layout?.set(entries, key, written);
    }
  }
}

/** The reader's range of an indented list or object runs on to the next line, so it ends with its last member here. */
function spanOf(node: unknown): Span | undefined {
  const { isCollection, isNode, isPair } = yaml();
  if (isPair(node)) {
    const key = spanOf(node.key);
    return key && { start: key.start, end: (spanOf(node.value) ?? key).end };
  }
  if (!isNode(node) || !node.range) return undefined;
  const [start, end] = node.range;
  return { start, end: (isCollection(node) && !node.flow ? spanOf(node.items.at(-1))?.end : undefined) ?? end };
}

function offsetOf(node: Yaml.Node): number {
  return node.range?.[0] ?? 0;
}
