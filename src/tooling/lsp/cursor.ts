/**
 * Works out the cursor's context from the text before it. The parser drops a half-typed member, and that is the one
 * being completed, so this file tracks brackets, quotes and comments itself.
 */
import { directiveName, isRoute } from "../../syntax/directive-names.js";
import type { Forms } from "./settings.js";

export interface OpenCall {
  /** As written, without `@`: `string.upper`, or `.upper` after a value. */
  readonly callee: string;
  readonly start: number;
  /** The text of each argument so far. The last is the one at the cursor. */
  readonly args: readonly string[];
}

interface OpenDirective {
  readonly name: string;
  readonly keys: string[];
  readonly forms: Forms;
  /** The block is a route's handler, where a key is a local and not a setting. */
  readonly isHandler: boolean;
}

/** An `override` or a `delete` whose path holds the cursor. */
export interface OpenPath {
  /** Where its first word starts. */
  readonly start: number;
  /** The keys before the cursor's word, with undefined for the items of a list. */
  readonly steps: readonly (string | undefined)[];
  /** The cursor is between the brackets of a selector. */
  readonly inSelector: boolean;
}

export interface Cursor {
  /** `text` is the inside of a string in which `$name` interpolates, and `inert` a comment or any other string. */
  readonly within: "code" | "text" | "inert";
  /** The sigil and dotted path that end at the cursor. `partial` is the last part, and `keys` those before it. */
  readonly word: { readonly start: number; readonly sigil: string; readonly keys: string[]; readonly partial: string };
  /** The word is the first thing in a member, where a key would stand. */
  readonly startsMember: boolean;
  /** The word is the first thing in an argument of `call`. */
  readonly startsArgument: boolean;
  /** The word is a method that follows `@Query(…)`, or a method that refines it. */
  readonly continuesQuery: boolean;
  readonly call: OpenCall | undefined;
  readonly path: OpenPath | undefined;
  /** Whether the word can be a type: it `must` in a type and its fields, and `may` after any other key. */
  readonly namesType: "must" | "may" | undefined;
  /** The directive whose block holds the cursor, and the keys that lead from it to the cursor. */
  readonly directive: OpenDirective | undefined;
  /** The characters that would close every open bracket and string, innermost first. */
  readonly closers: string;
}

interface OpenBracket {
  readonly closer: string;
  readonly start: number;
  readonly commas: number[];
}

const LOOK_BEHIND = 300;
const CLOSERS: Readonly<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };
const IN_CODE = /"""|'''|<<<\s?["']?(\w+)["']?|\/[/*]|: *\|-? *(?=[\r\n])|[#"'`()[\]{},]/g;
const IN_STRING = /\\[^]|[$#]\{|["`\r\n]/g;
const WORD = /([@$#]?)((?:[\p{L}\p{M}\p{N}_-]|\??\.)*)$/u;
const PATH_STEP = /\[(?:"[^"]*"|'[^']*'|\[[^\]]*\]|[^[\]"'])*\]|"[^"]*"|'[^']*'|[$\p{L}\p{M}\p{N}_-]+/gu;
const AMENDMENT = /(?<=(?:^|[\r\n{,;])[ \t]*)(?:override|delete)[ \t]+([^\r\n]*)$/;
const TYPE_HEAD = /(?:^|[\s{,;])type[ \t]+\p{L}[\p{L}\p{N}_]*\s*=?\s*$/u;
const OPTIONS_SO_FAR = /(?:(?<=[:=])[^:={}]*\|)?[\s(]*$/;
const KEY_HEAD = /(?:^|[\r\n{,;])[ \t]*(?:- )?[^\s:?{},;()]+[ \t]*:$/;
const DIRECTIVE = /#[a-z][\w-]*(?=[ \t({])[^\r\n]*\{|#[a-z_-]*$/y;

/** True for a key that can be referred to without quotes. */
export function isName(text: string): boolean {
  return /^[\p{L}_][\p{L}\p{M}\p{N}_-]*$/u.test(text);
}

export function cursorAt(whole: string, offset: number): Cursor {
  const text = whole.slice(0, offset);
  const { frames, inert } = scan(text);
  const top = frames.at(-1);
  const [written = "", sigil = "", path = ""] = WORD.exec(before(text, offset)) ?? [];
  const keys = path.split(/\??\./);
  const partial = keys.pop() ?? "";
  const start = offset - written.length;
  const lead = before(text, start);
  const open = frames.findLast(({ closer, start }) => closer === ")" && calleeBefore(text, start));
  return {
    within: inert || top?.closer === "`" ? "inert" : top?.closer === '"' ? "text" : "code",
    word: { start, sigil, partial, keys },
    startsMember: (!top || (top.closer === "}" && !isInterpolation(text, top))) && /(?:^|[\r\n{,;])[ \t]*$/.test(lead),
    startsArgument: open !== undefined && open === top && /[(,]\s*$/.test(lead),
    continuesQuery: keys.length === 1 && keys[0] === "" && endsInQuery(lead),
    call: open && callOf(text, open),
    path: pathOf(text, start, top),
    namesType: sigil || keys.length > 0 ? undefined : typeAfter(text, start, frames),
    directive: directiveOf(text, frames, whole),
    closers: frames.reduce((closers, { closer }) => closer + closers, ""),
  };
}

function endsInQuery(lead: string): boolean {
  // Replace each call's brackets and arguments with one `;`, from the inside out, so that a pattern can match the
  // chain.
  let flat = lead.replace(/"(?:[^"\\\n]|\\.)*"|'[^'\n]*'/g, "");
  for (let last = ""; last !== flat;) [last, flat] = [flat, flat.replace(/\([^()]*\)/g, ";")];
  return /@Query;(\s*\.(?!find|first|count|insert|update|delete)\w+;)*\s*$/.test(flat);
}

function pathOf(text: string, wordStart: number, top: OpenBracket | undefined): OpenPath | undefined {
  const inSelector = top?.closer === "]";
  const end = inSelector ? top.start : wordStart;
  const match = AMENDMENT.exec(before(text, end));
  const [whole = "", path = ""] = match ?? [];
  if (!match || /[^.]/.test(path.replace(PATH_STEP, "")) || (inSelector && !path)) return undefined;
  const steps = (path.match(PATH_STEP) ?? []).map((step) =>
    /^\[(?!["'])/.test(step) ? undefined : step.replace(/^\[?["']|["']\]?$/g, ""),
  );
  return { start: end - whole.length, steps: inSelector ? [...steps, undefined] : steps, inSelector };
}

function typeAfter(text: string, wordStart: number, frames: readonly OpenBracket[]): Cursor["namesType"] {
  const lead = before(text, wordStart);
  if (/[\r\n][ \t]*$/.test(lead)) return undefined;
  const head = lead.replace(OPTIONS_SO_FAR, "");
  if (head.endsWith("=") && TYPE_HEAD.test(head)) return "must";
  if (!KEY_HEAD.test(head)) return undefined;
  // The braces of a nested record follow its key, and those of a default follow `=`.
  const outer = frames
    .filter(({ closer, start }) => closer !== ")" || start < wordStart - (lead.length - head.length))
    .findLast(
      ({ closer, start }) => closer !== "}" || TYPE_HEAD.test(before(text, start)) || /=\s*$/.test(before(text, start)),
    );
  return outer?.closer === "}" && TYPE_HEAD.test(before(text, outer.start)) ? "must" : "may";
}

function before(text: string, offset: number): string {
  return text.slice(Math.max(0, offset - LOOK_BEHIND), offset);
}

function isInterpolation(text: string, { start }: OpenBracket): boolean {
  return text[start - 1] === "$" || text[start - 1] === "#";
}

function scan(text: string): { frames: OpenBracket[]; inert: boolean } {
  const frames: OpenBracket[] = [];
  for (let at = 0; ;) {
    const top = frames.at(-1);
    const inString = top?.closer === '"' || top?.closer === "`";
    const pattern = inString ? IN_STRING : IN_CODE;
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (!match) return { frames, inert: false };
    const { 0: token, index: start } = match;
    at = start + token.length;
    if (inString) {
      if (token === "${" || (token === "#{" && top.closer === '"'))
        frames.push({ closer: "}", start: at - 1, commas: [] });
      else if (token === top.closer) frames.pop();
      // A quote that was never closed must not swallow the rest of the file.
      else if (top.closer === '"' && /^[\r\n]/.test(token) && !frames.at(-2)?.closer.includes(")")) frames.pop();
    } else if (token === ",") top?.commas.push(start);
    else if (CLOSERS[token]) frames.push({ closer: CLOSERS[token], start, commas: [] });
    else if (")]}".includes(token)) {
      const index = frames.findLastIndex(({ closer }) => closer === token);
      if (index >= 0) frames.length = index;
    } else if (token === '"' || token === "`") frames.push({ closer: token, start, commas: [] });
    else {
      at = endOfInert(text, match);
      if (at < 0) return { frames, inert: true };
    }
  }
}

/** Where the comment or literal string that may start here ends, or -1 if the text ends first. */
function endOfInert(text: string, { 0: token, 1: tag, index }: RegExpExecArray): number {
  const from = index + token.length;
  const past = (pattern: RegExp): number => {
    pattern.lastIndex = from;
    return pattern.test(text) ? pattern.lastIndex : -1;
  };
  const previous = text[index - 1] ?? " ";
  if (tag) return past(new RegExp(`^[ \\t]*${tag}\\b`, "gm"));
  if (token.length === 3 && !token.startsWith(":")) return past(new RegExp(token, "g"));
  if (token === "'") return /[\p{L}\p{N}]/u.test(previous) ? from : past(/(?<!\\)'|[\r\n]/g);
  if (token.startsWith(":")) {
    const indent = /^[ \t]*/.exec(lineBefore(text, index))?.[0].length ?? 0;
    return past(new RegExp(`^(?=[ \\t]{0,${indent}}\\S)`, "gm"));
  }
  if (!/\s/.test(previous)) return from;
  if (token === "/*") return past(/\*\//g);
  DIRECTIVE.lastIndex = index;
  return DIRECTIVE.test(text) && !lineBefore(text, index).trim() ? from : past(/[\r\n]/g);
}

function lineBefore(text: string, offset: number): string {
  return /[^\r\n]*$/.exec(before(text, offset))?.[0] ?? "";
}

function calleeBefore(text: string, offset: number): string {
  return WORD.exec(before(text, offset))?.[2]?.replaceAll("?", "") ?? "";
}

function callOf(text: string, { start, commas }: OpenBracket): OpenCall {
  const args = [start, ...commas].map((from, index) => text.slice(from + 1, commas[index]));
  const callee = calleeBefore(text, start);
  const ofQuery = callee.startsWith(".") && endsInQuery(before(text, start - callee.length));
  return { callee: ofQuery ? `Query${callee}` : callee, start, args };
}

function directiveOf(text: string, frames: readonly OpenBracket[], whole: string): Cursor["directive"] {
  const keys: string[] = [];
  let end = text.length;
  for (const { closer, start } of frames.toReversed()) {
    if (closer !== "}") return undefined;
    keys.unshift(...indentedKeys(text.slice(start + 1, end)));
    const head = lineBefore(text, start);
    const [, name, args = ""] = /^\s*#([a-z][\w-]*)((?:[^{]|\{\w+\})*)$/.exec(head) ?? [];
    if (name) {
      const hasArguments = args.trim() !== "";
      const hasSecondBlock = isFollowedByBlock(whole, start);
      const forms = { configures: !hasArguments && !hasSecondBlock, wraps: true };
      return { name: directiveName(name), keys, forms, isHandler: isRoute(name) && hasArguments && !hasSecondBlock };
    }
    const [, quoted, plain] = /(?:["']([^"']*)["']|([\p{L}\p{N}_.-]+))\s*[:=]?\s*$/u.exec(head) ?? [];
    keys.unshift(...(plain?.split(".") ?? [quoted ?? ""]));
    end = start;
  }
  return undefined;
}

function isFollowedByBlock(text: string, opening: number): boolean {
  let depth = 0;
  for (const { 0: brace, index } of text.slice(opening).matchAll(/\{|\}(?:\s*(?=\{))?/g)) {
    depth += brace === "{" ? 1 : -1;
    if (depth === 0) return text[opening + index + brace.length] === "{";
  }
  return false;
}

/** The `name:` lines that the last line is indented below. */
function indentedKeys(text: string): string[] {
  const lines = text.split(/\r\n?|\n/).slice(1);
  const keys: string[] = [];
  let depth = lines.pop()?.search(/\S|$/) ?? 0;
  for (const line of lines.toReversed()) {
    const indent = line.search(/\S/);
    if (indent < 0 || indent >= depth) continue;
    depth = indent;
    const key = /^\s*["']?([^\s"':]+)["']?:\s*$/.exec(line)?.[1];
    if (key) keys.unshift(key);
  }
  return keys;
}
