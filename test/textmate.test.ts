import fs from "node:fs";
import path from "node:path";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { expect, test } from "vitest";
import { ROOT } from "./support/folder.js";
import { readBlocks } from "./support/markdown.js";

const read = (file) => fs.readFileSync(path.join(ROOT, file));
await oniguruma.loadWASM(read("node_modules/vscode-oniguruma/release/onig.wasm"));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(String(read("grammar/tusk.tmLanguage.json"))),
});
const grammar = (await registry.loadGrammar("source.tusk"))!;

function highlight(text) {
  let stack = textmate.INITIAL;
  const tokens = text.split("\n").flatMap((line) => {
    const result = grammar.tokenizeLine(line, stack);
    stack = result.ruleStack;
    return result.tokens.map(({ startIndex, endIndex, scopes }) => [line.slice(startIndex, endIndex), scopes.at(-1)]);
  });
  return { tokens, depth: stack.depth };
}

const KEY = "support.type.property-name";

test.each([
  ["a.b-c: 1", "a.b-c", KEY],
  ['x { "a b" = 1, c: 2 }', '"a b"', KEY],
  ["server {\n}", "server", KEY],
  ["port: int? = 1", "int?", "storage.type"],
  ["[db.main] # c", "db.main", "entity.name.section"],
  ["a: [\n  [b]\n]", "b", "source"],
  ["a: -1_000.5e3", "-1_000.5e3", "constant.numeric"],
  ["a: 10.0.0.1", "10", "source"],
  ["a: TRUE", "TRUE", "constant.language"],
  ["a: 1 # c", "# c", "comment.line"],
  ["a: http://h/#x", "#x", "source"],
  ["/*\na: 1\n*/", "a: 1", "comment.block"],
  ["#api /users/{id} {\n}", "#api", "keyword.control.directive"],
  ["#api /users/{id} {\n}", "/users/{id}", "string.unquoted.route"],
  ["#todo later", "#todo later", "comment.line"],
  ['a: @env.secure("A")', "@env.secure", "support.function"],
  ['a: "${@f("}")} $b"', "$b", "variable.other"],
  ['a: "\\n"', "\\n", "constant.character.escape"],
  ["a: '$b'", "$b", "string.quoted.single"],
  ["a: it's b", "b", "source"],
  ['a: """\n# ${b}\n"""', "# ${b}", "string.quoted.triple"],
  ["a: <<<SQL\n  # b\n  SQL\nc: 1", "# b", "string.unquoted.heredoc"],
  ["a: |\n  b: 1\n\n  c: 2\nd: 3", "c: 2", "string.unquoted.block"],
  ["x {\n  a: |\n    b\n  d: 3\n}", "d", KEY],
  ["- a: |\n    b\n  d: 3", "d", KEY],
  ["f: x => { return x }", "return", "keyword.control"],
  ['override a[b == "c"].d: 1', "override", "keyword.control"],
  ['override a[b == "c"].d: 1', "==", "keyword.operator"],
  ['override a[b == "c"].x: 1', "x", KEY],
  ["override a { b: 1 }", "b", KEY],
  ["override a: int = 1", "int", "storage.type"],
  ["override a[0].b: |\n  c: 1\nd: 2", "c: 1", "string.unquoted.block"],
  ["x { delete a.b, c: 1 }", "delete", "keyword.control"],
  ["x { delete a.b, c: 1 }", "c", KEY],
  ["delete { soft: true }", "delete", KEY],
  ["override = 1", "override", KEY],
  ['type: "a"', "type", KEY],
  ["type Db { host: string }", "type", "keyword.other.type"],
  ["type Db { host: string }", "Db", "entity.name.type"],
  ["type Db {\n  key: secret # c\n}", "secret", "storage.type"],
  ["type Db { pool { all: Node[] } }", "Node[]", "entity.name.type"],
  ["type Db { *: string }", "*", KEY],
  ["type Db { a: object = { b: Text } }", "Text", "source"],
  ['type Mode = "ro" | Other', "|", "keyword.operator.union"],
  ["type L =\n  | Tcp # c\n  | Unix", "Unix", "entity.name.type"],
  ["db: Db? = null", "Db?", "entity.name.type"],
  ["a: (integer | boolean)[] = []", "boolean", "storage.type"],
  ['a: "x" | "y" = y', "|", "keyword.operator.union"],
  ["host: string", "string", "source"],
  ["a { @extend($b) }", "@extend", "keyword.control"],
  ["@extend(Db)", "Db", "entity.name.type"],
  ["a { ...for (x in $b) { c: x } }", "for", "keyword.control"],
  ["a: [...if (b) [1] else [2]]", "if", "keyword.control"],
  ["a: [...if (b) [1] else [2]]", "else", "keyword.control"],
])("in %j, %s is %s", (text, part, scope) => {
  const { tokens, depth } = highlight(text);
  expect(tokens.find(([written]) => written.includes(part))?.[1]).toBe(`${scope}.tusk`);
  expect(depth).toBe(1);
});

test("no example in the manual leaves a string, comment or bracket open", () => {
  const pages = fs.readdirSync(path.join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
  const examples = pages
    .flatMap((page) => readBlocks(String(read(`docs/${page}`))))
    .filter((block) => block.language === "tsk" && block.marks.error === undefined);
  expect(examples.length).toBeGreaterThan(20);
  for (const { text } of examples) expect(highlight(`${text}\nend: 1`).depth, text).toBe(1);
});
