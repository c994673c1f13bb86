/**
 * Splits a file into chunks: runs of whole lines, each with a member of the top level or of a long block. After an
 * edit, only the edited chunks and their neighbours are parsed again.
 */
import { type Diagnostic, markOf } from "../../source/diagnostic.js";
import { Source, type Span } from "../../source/source.js";
import type { Entry, Member, ObjectNode } from "../../syntax/ast.js";
import { parseSource } from "../../syntax/parse.js";
import { type Links, linksOf } from "./links.js";

export interface Chunk extends Links {
  /** With the comments above the member, and its last line end. */
  readonly text: string;
  readonly lineCount: number;
  /** Undefined for the lines that open or close a long block. */
  readonly frame: EnclosingBlocks | undefined;
}

/** The long blocks around a chunk: their keys, and the lines that open and close them. */
interface EnclosingBlocks {
  readonly keys: readonly string[];
  readonly head: string;
  readonly foot: string;
}

type LongBlock = Entry & { readonly key: string; readonly value: ObjectNode };

const TOP: EnclosingBlocks = { keys: [], head: "", foot: "" };
/**
 * The length in characters above which a block is split into chunks. A shorter one is analysed in a millisecond or two.
 */
const LONG = 4000;
const LINE_END = /\r\n?|\n/g;

/** A limit, or a bracket, string or comment that is left open, changes how all the rest of the file is read. */
export function isFarReaching(diagnostic: Diagnostic): boolean {
  return diagnostic.code === "limit" || markOf(diagnostic) === "unbalanced";
}

export function longKeysIn(members: readonly Member[]): string[] {
  return members.filter(isLong).flatMap(({ key, value }) => [key, ...longKeysIn(value.members)]);
}

function isLong(member: Member): member is LongBlock {
  if (member.kind !== "Entry" || typeof member.key !== "string" || member.type) return false;
  const { value } = member;
  return value.kind === "Object" && value.style !== "dotted" && value.end - value.start > LONG;
}

/** Splits the files of one document into chunks. */
export class Chunker {
  /** @param long the keys of its long blocks */
  constructor(private readonly long: ReadonlySet<string>) {}

  chunksOf(
    text: string,
    members: readonly Member[],
    span: Span = { start: 0, end: text.length },
    frame = TOP,
  ): Chunk[] {
    // A file that is wrapped in one pair of braces stays one chunk, since no part of it parses without both braces.
    const isWrapped = /^\s*\{/m.test(text.slice(span.start, members[0]?.start ?? span.start));
    const chunks: Chunk[][] = [];
    let [start, first] = [span.start, 0];
    members.forEach((member, at) => {
      const end = afterLine(text, member.end);
      const next = members[at + 1];
      if (!next || isWrapped || next.start < end || text.slice(member.end, end).includes("/*")) return;
      chunks.push(this.cut(text, members.slice(first, at + 1), { start, end }, frame));
      [start, first] = [end, at + 1];
    });
    const last = members.slice(first);
    const { end } = span;
    chunks.push(
      isWrapped ? [this.chunkOf(text.slice(start, end), last, frame)] : this.cut(text, last, { start, end }, frame),
    );
    return chunks.flat();
  }

  /**
   * The chunks to replace so that they spell `text`. Undefined if the edit may change how chunks beyond its neighbours
   * parse.
   */
  changeOf(chunks: readonly Chunk[], text: string): ChunkEdit | undefined {
    const difference = differenceOf(chunks, text);
    let { from, to } = difference;
    const frame = chunks[from]?.frame;
    if (!frame || chunks.slice(from, to).some((chunk) => chunk.frame !== frame)) return undefined;
    const [before, after] = [chunks[from - 1], chunks[to]].map((chunk) => (chunk?.frame === frame ? chunk : undefined));
    const region = frame.head + (before?.text ?? "") + difference.changed + (after?.text ?? "") + frame.foot;
    const members = membersIn(region, frame);
    if (!members) return undefined;
    const span = { start: frame.head.length, end: region.length - frame.foot.length };
    const added = this.chunksOf(region, members, span, frame);
    if (after && added.at(-1)?.text === after.text) added.pop();
    // The next chunk has merged with the edited one, and the merge may go further. It cannot if that chunk is a
    // section, since a section ends at the next one.
    else if (after && to + 1 < chunks.length && (frame !== TOP || !/^\s*\[/m.test(after.text))) return undefined;
    else if (after) to++;
    if (before && added[0]?.text === before.text) added.shift();
    else if (before) from--;
    // Without its line end, the last chunk would run into the next.
    if (to < chunks.length && /[^\r\n]$/.test(added.at(-1)?.text ?? "")) return undefined;
    return { at: from, removed: chunks.slice(from, to), added };
  }

  /** Gives one chunk for the members. A long block whose brackets have their own lines is split into several. */
  private cut(text: string, members: readonly Member[], { start, end }: Span, frame: EnclosingBlocks): Chunk[] {
    const [only, other] = members;
    const body = only && !other && isLong(only) && this.long.has(only.key) ? bodyOf(text, only, end) : undefined;
    if (!body) return [this.chunkOf(text.slice(start, end), members, frame)];
    const { key, value } = only as LongBlock;
    const [head, foot] = [text.slice(start, body.start), text.slice(body.end, end)];
    const inner = { keys: [...frame.keys, key], head: frame.head + head, foot: foot + frame.foot };
    const edge = (lines: string): Chunk[] =>
      lines ? [{ ...this.chunkOf(lines, [], TOP), frame: undefined, isOpen: true, isStructural: true }] : [];
    return [...edge(head), ...this.chunksOf(text, value.members, body, inner), ...edge(foot)];
  }

  private chunkOf(text: string, members: readonly Member[], frame: EnclosingBlocks): Chunk {
    return { text, lineCount: text.match(LINE_END)?.length ?? 0, frame, ...linksOf(members, this.long, frame.keys) };
  }
}

export interface ChunkEdit {
  /** The index of the first chunk that is replaced. */
  readonly at: number;
  readonly removed: readonly Chunk[];
  readonly added: readonly Chunk[];
}

/** The range of chunks that differs from `text`, which is never empty, and the text that replaces them. */
function differenceOf(chunks: readonly Chunk[], text: string): { from: number; to: number; changed: string } {
  const textAt = (index: number): string => chunks[index]?.text ?? "";
  // V8 compares whole strings several times as fast as `startsWith` does.
  const isAt = (index: number, offset: number): boolean =>
    text.slice(offset, offset + textAt(index).length) === textAt(index);
  let [from, start] = [0, 0];
  while (from < chunks.length - 1 && isAt(from, start)) start += textAt(from++).length;
  let [to, end] = [chunks.length, text.length];
  while (to > from + 1 && end - textAt(to - 1).length >= start && isAt(to - 1, end - textAt(to - 1).length))
    end -= textAt(--to).length;
  return { from, to, changed: text.slice(start, end) };
}

/**
 * Parses the text, and returns the members of the innermost enclosing block. Undefined if the text ends that block
 * early, or leaves something open.
 */
function membersIn(text: string, { keys }: EnclosingBlocks): readonly Member[] | undefined {
  const { ast, diagnostics } = parseSource(new Source("", text));
  if (diagnostics.some(isFarReaching)) return undefined;
  return keys.reduce<readonly Member[] | undefined>((members) => {
    const [only, other] = members ?? [];
    return only?.kind === "Entry" && only.value.kind === "Object" && !other ? only.value.members : undefined;
  }, ast.members);
}

/**
 * The span of the whole lines that hold a block's members. Undefined if a member shares a line with the key or a
 * bracket.
 */
function bodyOf(text: string, { keyEnd, value }: LongBlock, end: number): Span | undefined {
  const hasBrackets = value.style === "braces" || value.style === "angles";
  const start = afterLine(text, hasBrackets ? value.start : keyEnd);
  const last = hasBrackets ? afterLine(text, value.members.at(-1)?.end ?? end) : end;
  const isApart = (value.members[0]?.start ?? 0) >= start && (!hasBrackets || last < value.end);
  return isApart ? { start, end: last } : undefined;
}

function afterLine(text: string, offset: number): number {
  LINE_END.lastIndex = offset;
  return LINE_END.test(text) ? LINE_END.lastIndex : text.length;
}
