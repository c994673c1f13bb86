/**
 * A file as runs of whole lines, each with one top-level member, and the names by which they can affect each other. An
 * edit is parsed again with its neighbours alone.
 */
import { Source } from "../../source/source.js";
import type { Member, Node } from "../../syntax/ast.js";
import { calleeOf, extendedBy, isImport } from "../../syntax/calls.js";
import { parseSource } from "../../syntax/parse.js";
import { bodiesOf, childrenOf } from "../../syntax/walk.js";

export interface Chunk {
  /** With the comments above the member, and its last line end. */
  readonly text: string;
  readonly lineCount: number;
  /** The top-level keys that it defines. A directive is `#` and its first argument. */
  readonly gives: ReadonlySet<string>;
  /** The keys directly inside those, which a name finds if nothing nearer has it. */
  readonly holds: ReadonlySet<string>;
  /** Every name in it. */
  readonly mentions: ReadonlySet<string>;
  /** Those that no block around them has. */
  readonly free: ReadonlySet<string>;
  /** It imports a file, or may add any key to the top level. */
  readonly isOpen: boolean;
  /** It may add keys to the top level that its text does not show. */
  readonly isStructural: boolean;
}

/** The configuration directives, which every other directive and every query may read. */
const SETTINGS = "#";
const LINE_END = /\r\n?|\n/g;
const WORD = /[\p{L}\p{N}_-]+/u;
/** A bracket, a string or a comment that is left open changes how all the rest of the file is read. */
export const FAR_REACHING = /never closed|closes nothing/;

export function chunksOf(text: string, members: readonly Member[]): Chunk[] {
  // A file may stand in one pair of braces, which no part of it can do without.
  const isWrapped = text.slice(0, members[0]?.start ?? 0).includes("{");
  const chunks: Chunk[] = [];
  let [start, first] = [0, 0];
  members.forEach((member, at) => {
    LINE_END.lastIndex = member.end;
    const end = LINE_END.test(text) ? LINE_END.lastIndex : text.length;
    const next = members[at + 1];
    if (!next || isWrapped || next.start < end || text.slice(member.end, end).includes("/*")) return;
    chunks.push(chunkOf(text.slice(start, end), members.slice(first, at + 1)));
    [start, first] = [end, at + 1];
  });
  chunks.push(chunkOf(text.slice(start), members.slice(first)));
  return chunks;
}

export interface Change {
  /** The index of the first chunk that is replaced. */
  readonly at: number;
  readonly removed: readonly Chunk[];
  readonly added: readonly Chunk[];
}

/** How the chunks of `before` become those of `text`. Undefined if the edit may change how more than its neighbours read. */
export function changeOf(chunks: readonly Chunk[], text: string): Change | undefined {
  let [from, start] = [0, 0];
  for (let chunk; from < chunks.length - 1 && text.startsWith((chunk = chunks[from] as Chunk).text, start); from++)
    start += chunk.text.length;
  let [to, end] = [chunks.length, text.length];
  for (
    let chunk;
    to > from + 1 && end - (chunk = chunks[to - 1] as Chunk).text.length >= start && text.endsWith(chunk.text, end);
    to--
  )
    end -= chunk.text.length;

  const [before, after] = [chunks[from - 1], chunks[to]];
  const region = (before?.text ?? "") + text.slice(start, end) + (after?.text ?? "");
  const { ast, diagnostics } = parseSource(new Source("", region));
  if (diagnostics.some(({ code, message }) => code === "limit" || FAR_REACHING.test(message))) return undefined;
  const added = chunksOf(region, ast.members);
  if (after && added.at(-1)?.text === after.text) added.pop();
  // The next chunk has joined the edited one. If it is a section, what follows is a section too, and stays apart.
  else if (after && to + 1 < chunks.length && !/^\s*\[/m.test(after.text)) return undefined;
  else if (after) to++;
  if (before && added[0]?.text === before.text) added.shift();
  else if (before) from--;
  return { at: from, removed: chunks.slice(from, to), added };
}

function chunkOf(text: string, members: readonly Member[]): Chunk {
  const [gives, holds, mentions, free] = [new Set<string>(), new Set<string>(), new Set<string>(), new Set<string>()];
  let [isOpen, isStructural] = [false, false];

  function define(body: readonly Member[], names: Set<string>): void {
    for (const member of body) {
      if (member.kind === "Entry" && typeof member.key === "string") {
        names.add(member.key);
        if (names === gives && member.value.kind === "Object") define(member.value.members, holds);
      } else if (member.kind === "If" || member.kind === "Switch") define(bodiesOf(member).flat(), names);
      else if (names === gives && member.kind !== "Directive" && member.kind !== "Loop") {
        isStructural ||= member.kind !== "Effect" || isImport(member.value) || extendedBy(member.value) !== undefined;
      }
    }
  }

  function mention(name: string | undefined, around: readonly ReadonlySet<string>[]): void {
    if (name === undefined) return;
    mentions.add(name);
    if (!around.some((names) => names.has(name))) free.add(name);
  }

  function visit(node: Node, around: readonly ReadonlySet<string>[]): void {
    let inner = around;
    if (node.kind === "Name" || node.kind === "DollarName") mention(node.name, around);
    else if (node.kind === "Text") mention(WORD.exec(node.value)?.[0], around);
    else if (node.kind === "Object" || node.kind === "Function") {
      const params = node.kind === "Function" ? node.params.map(({ name }) => name) : [];
      const keys = node.members.flatMap((member) =>
        member.kind === "Entry" && typeof member.key === "string" ? member.key : [],
      );
      inner = [...around, new Set([...params, ...keys])];
    } else if (node.kind === "Entry" || node.kind === "Type") {
      for (const name of namesInType(node.type)) mention(name, []);
    } else if (node.kind === "Directive") {
      const [first] = node.args
        .flatMap(({ value }) => (value.kind === "Text" || value.kind === "Literal" ? [String(value.value)] : []))
        .slice(-1);
      gives.add(node.handler || node.nested.length > 0 ? `#${first ?? node.name}` : SETTINGS);
      mentions.add(SETTINGS);
    } else if (node.kind === "Path") {
      const { name = "", args = [] } = calleeOf(node) ?? {};
      isOpen ||= /^(import|include)$|\.tsk\./.test(name);
      if (/^(query|Query|cache|db|sql)\b/.test(name)) mentions.add(SETTINGS);
      // A rule names its subjects in strings.
      if (/^(validate|cache)\b/.test(name))
        for (const { value } of args) for (const word of wordsIn(value)) mention(word, around);
    }
    for (const child of childrenOf(node)) visit(child, inner);
  }

  define(members, gives);
  for (const member of members) visit(member, []);
  const lineCount = text.match(LINE_END)?.length ?? 0;
  return { text, lineCount, gives, holds, mentions, free, isOpen: isOpen || isStructural, isStructural };
}

function namesInType(type: Extract<Node, { kind: "Entry" }>["type"]): string[] {
  return type?.name === "named" ? [type.reference] : type?.name === "union" ? type.options.flatMap(namesInType) : [];
}

function wordsIn(node: Node): string[] {
  if (node.kind === "Literal") return typeof node.value === "string" ? (WORD.exec(node.value)?.slice(0, 1) ?? []) : [];
  return node.kind === "List" || node.kind === "Object" || node.kind === "Entry"
    ? childrenOf(node).flatMap(wordsIn)
    : [];
}
