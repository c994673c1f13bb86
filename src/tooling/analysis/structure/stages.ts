/** Finds the files that a computed import such as `@import("${stage}.tsk")` may name. */
import { basename, extname, isAbsolute, posix } from "node:path";
import type { Item } from "../../../resolve/block.js";
import type { Unit } from "../../../resolve/unit.js";
import type { Expression, Node } from "../../../syntax/ast.js";
import { isImport } from "../../../syntax/calls.js";
import { childrenOf } from "../../../syntax/walk.js";
import type { NamedFiles } from "../files/named-files.js";
import { RecoveringFiles } from "../files/recovering-files.js";
import type { BlockBases } from "./bases.js";
import { ImportPaths, type PathHole, type PathPattern } from "./import-paths.js";

interface Stage {
  /** The path as the import would compute it. */
  readonly path: string;
  /** The values of environment variables that lead to it. */
  readonly variables: ReadonlyMap<string, string>;
}

export interface Stages {
  readonly found: readonly Stage[];
  /** True if `found` has every existing file that the import can name. */
  readonly isComplete: boolean;
  /** The variables that the path is made of. */
  readonly variables: readonly string[];
}

interface PathCandidate {
  readonly path: string;
  readonly filled: ReadonlyMap<PathHole, string>;
}

const MOST_STAGES = 64;
const USUAL_STAGE =
  /^(dev(elop(ment)?)?|local|test(ing)?|ci|qa|uat|stag(e|ing)|pre-?prod|preview|sandbox|demo|canary|live|prod(uction)?)([-_.\d].*)?$/i;

/** @param item the member in which the path is written */
export function stagesOf(path: Expression, item: Item, bases: BlockBases, files: NamedFiles): Stages {
  const { folder } = item.origin.unit.source;
  const found = new Map<string, Stage>();
  const variables = new Set<string>();
  let isComplete = true;
  for (const pattern of new ImportPaths(bases).of(path, item)) {
    const holes = pattern.filter((part) => typeof part !== "string");
    for (const { variable } of holes) if (variable) variables.add(variable);
    // A hole that may hold a whole path, or a folder, can name files anywhere, so the search cannot be complete.
    const isFree = (hole: PathHole): boolean =>
      !hole.choices && (pattern.length === 1 || /[/\\]/.test(hole.fallback ?? ""));
    const isSearchable =
      !holes.some(isFree) && !isAbsolute(spelled(pattern, () => "a")) && canList(pattern, folder, files);
    const candidates = isSearchable ? matches(pattern, folder, files) : [byDefault(pattern)];
    const isBare = holes.length > 0 && /^(\.\.?\/)*\0+(\.\w+$|\/)/.test(spelled(pattern, () => "\0"));
    isComplete &&= isSearchable && candidates.length <= MOST_STAGES;
    for (const { path: written, filled } of candidates.slice(0, MOST_STAGES)) {
      if (written.includes("\0") || (holes.length > 0 && files.isMissing(folder, written))) continue;
      if (holes.length > 0 && !mayBeStage(written, filled, isBare, item)) continue;
      const given = [...filled].flatMap(([{ variable }, text]) => (variable ? [[variable, text] as const] : []));
      found.set(written, { path: written, variables: new Map(given) });
    }
  }
  return { found: [...found.values()], isComplete, variables: [...variables] };
}

function spelled(pattern: PathPattern, fill: (hole: PathHole) => string): string {
  return pattern.map((part) => (typeof part === "string" ? part : fill(part))).join("");
}

/** False if the folder before the first hole exists and may not be listed. */
function canList(pattern: PathPattern, folder: string, files: NamedFiles): boolean {
  const [start = "", rest] = spelled(pattern, () => "\0").split("\0");
  const home = start.slice(0, start.lastIndexOf("/") + 1) || ".";
  return rest === undefined || files.list(folder, home) !== undefined || files.isMissing(folder, home);
}

function byDefault(pattern: PathPattern): PathCandidate {
  const holes = pattern.filter((part) => typeof part !== "string");
  const filled = new Map(holes.map((hole) => [hole, hole.fallback ?? "\0"]));
  return { path: spelled(pattern, (hole) => filled.get(hole) ?? ""), filled };
}

/**
 * The paths that match a pattern. It goes down one segment at a time, and lists a folder only for a segment with a
 * hole.
 */
function matches(pattern: PathPattern, folder: string, files: NamedFiles): PathCandidate[] {
  const holes = pattern.filter((part) => typeof part !== "string");
  const segments = spelled(pattern, () => "\0").split("/");
  let candidates: PathCandidate[] = [{ path: "", filled: new Map() }];
  for (const [at, segment] of segments.entries()) {
    const texts = `${segment}${at + 1 < segments.length ? "/" : ""}`.split("\0");
    const own = holes.splice(0, texts.length - 1);
    candidates = candidates.slice(0, MOST_STAGES + 1).flatMap(({ path, filled }) => {
      const names = own.length === 0 ? texts : (files.list(folder, path || ".") ?? []);
      return names.toSorted().flatMap((name) => {
        const parts = between(texts, name);
        const given = own.map((hole, index) => [hole, parts?.[index] ?? ""] as const);
        const fits = given.every(([{ choices }, text]) => choices?.includes(text) ?? !/^(\.|node_modules$)/.test(text));
        return parts && fits ? { path: path + name, filled: new Map([...filled, ...given]) } : [];
      });
    });
  }
  return candidates;
}

/**
 * Matches a name against fixed texts with holes between them. Returns what fills the holes, or undefined for no match.
 */
function between([first = "", ...others]: readonly string[], name: string): string[] | undefined {
  if (!name.startsWith(first)) return undefined;
  const parts: string[] = [];
  let from = first.length;
  for (const [at, text] of others.entries()) {
    const end = at + 1 < others.length ? name.indexOf(text, from + 1) : name.length - text.length;
    if (end <= from || !name.startsWith(text, end)) return undefined;
    parts.push(name.slice(from, end));
    from = end + text.length;
  }
  return parts.some((part) => part.includes("/")) ? undefined : parts;
}

/**
 * Tells a stage's file from an unrelated file that happens to match.
 * @param isBare the pattern matches every file beside the importer, so a match alone means little
 */
function mayBeStage(path: string, filled: PathCandidate["filled"], isBare: boolean, item: Item): boolean {
  const { unit } = item.origin;
  const { files } = item.block.tree.resolver;
  const file = files instanceof RecoveringFiles ? files.peek(path, unit.source) : undefined;
  if (!file) return false;
  const importers: Unit[] = [];
  for (let each: Unit | undefined = unit; each; each = each.importer) importers.push(each);
  if (importers.some((each) => each.file.identity === file.identity)) return false;
  if ([...filled].every(([{ choices, fallback }, text]) => choices ?? text === fallback)) return true;
  if (importers.some(({ source }) => importsByName(file.text, source.name))) return false;
  if (importers.some(({ source }) => importsByName(source.text, path))) return false;
  if (!isBare) return true;
  const isMentioned = (text: string): boolean =>
    USUAL_STAGE.test(text) || importers.some(({ source }) => source.text.includes(`== "${text}"`));
  return (
    [...filled.values()].every(isMentioned) || (extname(path) === ".tsk" && buildsOnImporter(item, file.members()))
  );
}

function importsByName(text: string, path: string): boolean {
  const name = basename(path);
  const paths = [...text.matchAll(/@(?:import|include)\(\s*["']([^"'$\n]+)["']|@([\w.-]+\.tsk)\.get\(/g)];
  return paths.some(([, quoted, bare]) => posix.basename(quoted ?? bare ?? "") === name);
}

/**
 * True if a file's members amend the importing block, use its names, or set only keys that it has. A file with imports
 * is taken to build on those instead.
 */
function buildsOnImporter({ block }: Item, members: readonly Node[]): boolean {
  if (members.some((member) => member.kind === "Effect" && isImport(member.value))) return false;
  const has = (name: string): boolean => block.keys.has(name) || block.variables?.has(name) === true;
  const entries = members.filter((member) => member.kind === "Entry");
  if (entries.some(({ key, amends }) => amends && typeof key === "string" && has(key))) return true;
  if (entries.length > 0 && entries.every(({ key }) => typeof key === "string" && has(key))) return true;
  const [defined, used] = [new Set<string>(), new Set<string>()];
  const nodes = [...members];
  for (const node of nodes) {
    if (node.kind === "Entry" && typeof node.key === "string") defined.add(node.key);
    if (node.kind === "Function") for (const { name } of node.params) defined.add(name);
    if (node.kind === "Name" || node.kind === "DollarName") used.add(node.name);
    for (const child of childrenOf(node)) nodes.push(child);
  }
  const buildsOnItself = entries.some(
    ({ key, value }) =>
      value.kind === "Binary" && childrenOf(value).some((each) => each.kind === "Name" && each.name === key),
  );
  return buildsOnItself || [...used].some((name) => has(name) && !defined.has(name));
}
