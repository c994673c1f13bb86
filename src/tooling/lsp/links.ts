/**
 * Reads from a chunk's text which names it defines and uses. These tell which chunks can affect each other's
 * diagnostics.
 */
import { placeholdersIn } from "../../operators/cache/placeholders.js";
import type { Directive, Member, Node, Path } from "../../syntax/ast.js";
import { calleeOf, extendedBy, isImport, stringLiteral } from "../../syntax/calls.js";
import { isRoute } from "../../syntax/directive-names.js";
import { bodiesOf, childrenOf, nodesIn } from "../../syntax/walk.js";

/** The keys of a long block count as top-level keys here, so that each is tracked separately. */
export interface Links {
  /** The top-level keys that it defines. A route gives `#` and its path, and another directive `SETTINGS`. */
  readonly gives: ReadonlySet<string>;
  /** The keys one level below those. A name elsewhere may resolve to one of them. */
  readonly holds: ReadonlySet<string>;
  /** The long blocks that it adds to. */
  readonly partOf: ReadonlySet<string>;
  /** Every name that it uses. A long block is listed only if it is used as a whole. */
  readonly mentions: ReadonlySet<string>;
  /** The names that it uses and that none of its own blocks or functions defines. */
  readonly free: ReadonlySet<string>;
  /** It imports a file, or is structural. An edit that affects it needs an analysis of the whole. */
  readonly isOpen: boolean;
  /** It may add keys to the top level that its text does not show. */
  readonly isStructural: boolean;
}

/** A pseudo-name for all directives other than routes. Every directive and every query may depend on them. */
const SETTINGS = "#";
/** A pseudo-name for the paths of all routes. */
export const ROUTES = "#routes";
const HANDLER_KEY = /^(handler|command|job|job_class|user|channels)$/;
const NAMES_A_ROUTE = /^(redirect|invalidate_cache)$/;
const WORD = /[\p{L}\p{N}_-]+/u;

/**
 * @param long the keys of the document's long blocks
 * @param within the keys of the long blocks that enclose the members
 */
export function linksOf(members: readonly Member[], long: ReadonlySet<string>, within: readonly string[]): Links {
  const partOf = new Set(within);
  const [gives, holds, mentions, free] = [new Set<string>(), new Set<string>(), new Set<string>(), new Set<string>()];
  let [isOpen, isStructural] = [false, false];

  function define(body: readonly Member[], names: Set<string>): void {
    for (const member of body) {
      if (member.kind === "Entry" && typeof member.key === "string") {
        if (names === gives && long.has(member.key) && member.value.kind === "Object" && !member.type) {
          partOf.add(member.key);
          define(member.value.members, gives);
          continue;
        }
        names.add(member.key);
        isStructural ||= names === gives && long.has(member.key);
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
    if (NAMES_A_ROUTE.test(name)) mentions.add(ROUTES);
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
      const path = isRoute(node.name) ? pathOf(node) : undefined;
      if (path !== undefined) partOf.add(ROUTES);
      if (path !== undefined || node.nested.length === 0) gives.add(SETTINGS + (path ?? ""));
      // A setting may name a function, whose code is then judged as that of a handler.
      for (const inner of nodesIn(node.settings))
        if (inner.kind === "Entry" && typeof inner.key === "string" && HANDLER_KEY.test(inner.key))
          for (const word of wordsIn(inner)) mention(word, []);
      mentions.add(SETTINGS);
    } else if (node.kind === "Path") {
      const { name = "", args = [] } = calleeOf(node) ?? {};
      isOpen ||= /^(import|include)$|\.tsk\./.test(name);
      if (node.head.kind === "Name" && long.has(node.head.name)) {
        mention(firstShortKey(node, node.head.name, long), []);
        for (const child of childrenOf(node)) if (child !== node.head) visit(child, around);
        return;
      }
      if (/^(query|Query|cache|db|sql)\b/.test(name)) mentions.add(SETTINGS);
      if (name === "cache.key")
        for (const each of placeholdersIn(stringLiteral(args[0]?.value) ?? "")) mention(each.name, around);
      // A rule names its subjects in strings.
      if (/^(validate|cache)\b/.test(name))
        for (const { value } of args) for (const word of wordsIn(value)) mention(word, around);
    }
    for (const child of childrenOf(node)) visit(child, inner);
  }

  define(members, gives);
  for (const member of members) visit(member, []);
  return { gives, holds, partOf, mentions, free, isOpen: isOpen || isStructural, isStructural };
}

/** The first key of a path that is not a long block. If they all are, the last one, which is then used as a whole. */
function firstShortKey({ steps }: Path, head: string, long: ReadonlySet<string>): string {
  let name = head;
  for (const [at, step] of steps.entries()) {
    // `services.keys()` may be a method, and `services.length` counts the keys.
    if (!long.has(name) || step.kind !== "Key" || step.key === "length" || steps[at + 1]?.kind === "Call") break;
    name = step.key;
  }
  return name;
}

/** A route's path with its parameters replaced by `*`, so that two routes which clash get the same text. */
function pathOf({ args }: Directive): string | undefined {
  const texts = args.flatMap(({ value }) =>
    value.kind === "Text" || value.kind === "Literal" ? String(value.value) : [],
  );
  return texts
    .join(" ")
    .match(/\/\S*/)?.[0]
    .replace(/\{[^}]*\}|:\w+/g, "*");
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
