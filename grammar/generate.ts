/**
 * Describes the grammar that the parser records, as EBNF and as railroad diagrams.
 * test/grammar.test.ts compares both with the files in this folder; `npx vitest run test/grammar.test.ts -u` rewrites them.
 */
import fs from "node:fs";
import { Alternation, Alternative, type IProduction, NonTerminal, Option, Repetition, Rule } from "chevrotain";
import { RepetitionMandatory, Terminal, type TokenType } from "chevrotain";
import railroad, { type Track } from "railroad-diagrams";
import { TuskParser } from "../src/syntax/parser/grammar.js";
import { VOCABULARY } from "../src/syntax/tokens.js";

/** The parser with Chevrotain's validations, which a load skips. They need `Object.groupBy`, which Node 20 lacks. */
export function validatedParser(): TuskParser {
  (Object as { groupBy?: unknown }).groupBy ??= <Item>(items: Item[], keyOf: (item: Item) => string) => {
    const groups: Record<string, Item[]> = {};
    for (const item of items) (groups[keyOf(item)] ??= []).push(item);
    return groups;
  };
  return new TuskParser(true);
}

/** One way of writing productions down. */
interface Notation<Form> {
  token(type: TokenType): Form;
  rule(name: string): Form;
  sequence(parts: Form[]): Form;
  /** `isWhole` when nothing stands beside it in its sequence. */
  choice(alternatives: Form[], isWhole: boolean): Form;
  optional(part: Form): Form;
  repeated(part: Form): Form;
  oneOrMore(part: Form): Form;
}

function write<Form>(node: IProduction, notation: Notation<Form>, isWhole = true): Form {
  const sequence = (parts: IProduction[]): Form =>
    notation.sequence(parts.map((part) => write(part, notation, parts.length === 1)));
  if (node instanceof Terminal) return notation.token(node.terminalType);
  if (node instanceof NonTerminal) return notation.rule(node.nonTerminalName);
  if (node instanceof Rule || node instanceof Alternative) return sequence(node.definition);
  if (node instanceof Option) return notation.optional(sequence(node.definition));
  if (node instanceof Repetition) return notation.repeated(sequence(node.definition));
  if (node instanceof RepetitionMandatory) return notation.oneOrMore(sequence(node.definition));
  if (!(node instanceof Alternation)) throw new Error(`There is no notation for ${node.constructor.name} yet`);
  const alternatives = node.definition.map((alternative) => write(alternative, notation));
  return notation.choice(alternatives, isWhole);
}

function readGrammar(): { rules: Rule[]; described: TokenType[] } {
  const rules = Object.values(validatedParser().getGAstProductions());
  const flat = (parts: TokenType[][]): TokenType[] => parts.flat();
  const same = (part: TokenType[]): TokenType[] => part;
  const tokens = {
    token: (type: TokenType) => [type],
    rule: () => [],
    optional: same,
    repeated: same,
    oneOrMore: same,
  };
  const used = new Set(rules.flatMap((rule) => write(rule, { ...tokens, sequence: flat, choice: flat })));
  return { rules, described: VOCABULARY.filter((type) => used.has(type) && !isExact(type)) };
}

function isExact({ LABEL = "" }: TokenType): boolean {
  return /^"[^"]+"$/.test(LABEL);
}

/** A token's exact text in quotes, or else its name. */
function spell(type: TokenType): string {
  return isExact(type) ? (type.LABEL ?? "") : type.name;
}

const EBNF: Notation<string> = {
  token: spell,
  rule: (name) => name,
  sequence: (parts) => parts.join(", "),
  choice: (alternatives, isWhole) => (isWhole ? alternatives.join(" | ") : `( ${alternatives.join(" | ")} )`),
  optional: (part) => `[ ${part} ]`,
  repeated: (part) => `{ ${part} }`,
  oneOrMore: (part) => `${part}, { ${part} }`,
};

const EBNF_WIDTH = 100;

const EBNF_HEADER = `(* The grammar of TuskLang as Tusk reads it, in ISO 14977 EBNF.
   Generated from the parser and grammar/tokens.ebnf by grammar/generate.ts: do not edit.

   Rules are in lower case, and start at "file". [ ] is optional, and { } repeats zero or more times.
   Text in quotes stands for itself. Capitalised names are the tokens, which the second half defines.
   A section's header is a Section token and then the tokens of its name, whose Key takes the ].

   The lexer depends on context: it settles whether a word is a key, a name, a keyword or unquoted text,
   and whether # opens a comment or a directive. It drops comments and white space, drops a line end where
   an expression goes on, and turns indentation into tokens. Precedence, and where a member or an argument
   may stand, are checked as the tree is built, so some text that fits these rules is still refused. *)`;

function ebnfRule(rule: Rule, nameWidth: number): string {
  const head = rule.name.padEnd(nameWidth);
  const line = `${head} = ${write(rule, EBNF)} ;`;
  const [only, ...others] = rule.definition;
  if (line.length <= EBNF_WIDTH || others.length > 0 || !(only instanceof Alternation)) return line;
  const alternatives = only.definition.map((alternative) => write(alternative, EBNF));
  return `${head} = ${alternatives.join(`\n${" ".repeat(nameWidth)} | `)} ;`;
}

export function ebnf(): string {
  const { rules, described } = readGrammar();
  const nameWidth = Math.max(...[...rules, ...described].map(({ name }) => name.length));
  const tokens = fs.readFileSync(new URL("tokens.ebnf", import.meta.url), "utf8");
  const productions = rules.map((rule) => ebnfRule(rule, nameWidth));
  return [EBNF_HEADER, "", ...productions, "", tokens].join("\n");
}

const RAILROAD: Notation<Track> = {
  token: (type) => railroad.Terminal(spell(type)),
  rule: (name) => railroad.NonTerminal(name),
  sequence: (parts) => railroad.Sequence(...parts),
  choice: (alternatives) => railroad.Choice(0, ...alternatives),
  optional: (part) => railroad.Optional(part),
  repeated: (part) => railroad.ZeroOrMore(part),
  oneOrMore: (part) => railroad.OneOrMore(part),
};

const MARGIN = 20;
const LINE_HEIGHT = 22;
/** What the library allows for one character. */
const CHARACTER_WIDTH = 8;

const STYLE = `<style>
text { font-family: "DejaVu Sans Mono", Menlo, Consolas, monospace; font-size: 13px; fill: #1f2328 }
.name { font-weight: bold }
.diagram text { text-anchor: middle }
.diagram path { fill: none; stroke: #57606a; stroke-width: 1.5 }
.diagram rect { fill: #ddf4ff; stroke: #57606a; stroke-width: 1.5 }
.diagram rect[rx] { fill: #dafbe1 }
</style>`;

/** One image with no script, link or font to fetch, so that a code host shows it. */
export function railroadDiagrams(): string {
  const { rules, described } = readGrammar();
  const elements: string[] = [];
  let width = 0;
  let height = MARGIN;
  function addText(text: string, kind: "name" | "note", x = MARGIN): void {
    const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    elements.push(`<text class="${kind}" x="${x}" y="${height}">${escaped}</text>`);
    width = Math.max(width, x + text.length * CHARACTER_WIDTH + MARGIN);
  }

  height += LINE_HEIGHT / 2;
  addText(
    "Square boxes are rules. Round ones are tokens: exact text in quotes, or a name described at the end.",
    "note",
  );
  height += LINE_HEIGHT;
  for (const rule of rules) {
    height += LINE_HEIGHT;
    addText(rule.name, "name");
    const { attrs, children } = railroad.Diagram(write(rule, RAILROAD)).format(MARGIN);
    const drawing = children.join("").replaceAll("\n", "");
    elements.push(`<g class="diagram" transform="translate(0 ${height})">${drawing}</g>`);
    width = Math.max(width, attrs.width);
    height += attrs.height;
  }
  const nameWidth = Math.max(...described.map(({ name }) => name.length + 2)) * CHARACTER_WIDTH;
  for (const { name, LABEL = "" } of described) {
    height += LINE_HEIGHT;
    addText(name, "name");
    addText(LABEL, "note", MARGIN + nameWidth);
  }
  height += MARGIN;

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    "<!-- Generated from the parser by grammar/generate.ts: do not edit. -->",
    "<title>The grammar of TuskLang</title>",
    STYLE,
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...elements,
    "</svg>\n",
  ].join("\n");
}
