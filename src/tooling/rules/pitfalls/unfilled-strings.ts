/**
 * `literal-braces`: a string names a value in braces, but is not interpolated because it lacks a `$` or double quotes.
 */
import type { Tree } from "../../../resolve/block.js";
import type { ParsedFile } from "../../../resolve/files.js";
import { type Diagnostic, warning } from "../../../source/diagnostic.js";
import { namesSecret } from "../../../source/secret-names.js";
import type { Source } from "../../../source/source.js";
import type { Literal, Member, Node, Template } from "../../../syntax/ast.js";
import { calleeOf } from "../../../syntax/calls.js";
import { childrenOf } from "../../../syntax/walk.js";
import type { CheckRule } from "../rule.js";

/** A name or a dotted path in single braces, with what stands before the brace and its sigil. */
const PLACEHOLDER = /(?<![{\\%#])(\$?)\{([@$]?)([A-Za-z_][\w-]*)(?:\.[\w-]+)*\}(?!\})/g;
/** A quick test of the file's text. A file with no match is not searched. */
const SUSPECT = /(?<![$#{])\{[@$]?[A-Za-z_][\w.-]*\}|'[^'\n]*\$\{/;
/** Under such a key, another program is meant to fill the braces in. */
const FILLED_LATER = /template|format|pattern|fmt|layout|route|key|message|usage|regex/i;

export const unfilledStrings: CheckRule = function* ({ entries, directives, trees }) {
  const files = new Set<ParsedFile>();
  for (const { origin } of entries) files.add(origin.unit.file);
  for (const { unit } of directives) files.add(unit.file);
  for (const { source, members, data } of files) {
    if (data || !SUSPECT.test(source.text)) continue;
    const search = new BraceSearch(source, trees);
    for (const member of members) search.visit(member, { outer: undefined, names: new Set(), key: "" });
    yield* search.found;
  }
};

/** The names that are written around a string, and the key that it stands under. */
interface EnclosingNames {
  readonly outer: EnclosingNames | undefined;
  readonly names: ReadonlySet<string>;
  readonly key: string;
}

class BraceSearch {
  readonly found: Diagnostic[] = [];

  constructor(
    private readonly source: Source,
    private readonly trees: readonly Tree[],
  ) {}

  /** @param isPassed the node is an argument or the receiver of a call, which may fill the braces in itself */
  visit(node: Node, around: EnclosingNames, isPassed = false): void {
    if (node.kind === "Literal" || node.kind === "Template") this.judge(node, around, isPassed);
    if (node.kind === "Path" && calleeOf(node)?.name === "cache.key") return;
    // In settings, braces are the parameters of a path or the arguments of a command.
    const children =
      node.kind === "Directive" ? [...(node.handler ? [node.handler] : []), ...node.nested] : childrenOf(node);
    const names = namesBoundBy(node);
    const key = node.kind === "Entry" && typeof node.key === "string" ? node.key : undefined;
    const inner = names || key ? { outer: around, names: new Set(names), key: key ?? around.key } : around;
    for (const child of children)
      this.visit(child, inner, node.kind === "Path" || (isPassed && node.kind !== "Function"));
  }

  private judge(node: Literal | Template, around: EnclosingNames, isPassed: boolean): void {
    const { source } = this;
    const texts = node.kind === "Literal" ? [node.value] : node.parts;
    const matches = texts.flatMap((text) => (typeof text === "string" ? [...text.matchAll(PLACEHOLDER)] : []));
    if (matches.length === 0 || namesSecret(around.key)) return;
    const written = source.slice(node);
    const isSingle = /^'(?!'')/.test(written);
    if (!isSingle && !/^"(?!"")/.test(written)) return;
    const missed = matches.filter(([, dollar]) => (dollar === "$") === isSingle);
    const isKnown = ([, , sigil, name = ""]: RegExpMatchArray): boolean =>
      (sigil === "@" && /^(request|params|auth|args)$/.test(name)) || (name !== around.key && this.has(name, around));
    const [first] = missed;
    if (!first || !missed.every(isKnown)) return;
    const hasSigil = first[2] !== "";
    if (!hasSigil && (isPassed || isFilledLater(around))) return;
    const hint = isSingle
      ? `Only double quotes interpolate. To keep the text, write it as "\\${first[0]}".`
      : `Write \`$${first[0]}\` for the value. To keep the text, use single quotes.`;
    this.found.push(warning("literal-braces", `\`${first[0]}\` stays as text`, { source, span: node }, { hint }));
  }

  private has(name: string, from: EnclosingNames): boolean {
    for (let around: EnclosingNames | undefined = from; around; around = around.outer)
      if (around.names.has(name)) return true;
    return this.trees.some(({ root }) => root.slot(name, false) ?? root.slot(name, true));
  }
}

function isFilledLater(from: EnclosingNames): boolean {
  for (let around: EnclosingNames | undefined = from; around; around = around.outer)
    if (FILLED_LATER.test(around.key)) return true;
  return false;
}

function namesBoundBy(node: Node): string[] | undefined {
  const keysOf = (members: readonly Member[]): string[] =>
    members.flatMap((member) => (member.kind === "Entry" && typeof member.key === "string" ? member.key : []));
  if (node.kind === "Object") return keysOf(node.members);
  if (node.kind === "Type" && node.type.name === "record") return keysOf(node.type.members);
  if (node.kind === "Function") return [...node.params.map(({ name }) => name), ...keysOf(node.members)];
  if (node.kind === "Loop" || node.kind === "Generator") return [node.item.name, ...(node.key ? [node.key.name] : [])];
  return undefined;
}
