import path from "node:path";
import { describe, expect, test } from "vitest";
import { check, type Diagnostic, loadFile, type TuskError } from "../../src/index.js";
import { withValueMarks } from "../../src/source/value-marks.js";
import { folderWith } from "../support/folder.js";
import { tusk } from "../support/tusk.js";

const lines = (diagnostics: readonly Diagnostic[]) =>
  withValueMarks(diagnostics.filter(({ severity }) => severity === "error")).map(({ line }) => line);

describe.each([
  ["a rule on a key", 'db.port: @validate.port("db.port")\ndb.port: 70000', [1, 2]],
  ["a rule on a path", 'db { port: 70000 }\n@validate.port("db.port")', [2, 1]],
  ["a rule on a value", "$p: 70000\nport: @validate.port($p)", [2, 1]],
  ["a chain of references", '$p: 70000\nport: $p\n@validate.port("port")', [3, 1, 2]],
  [
    "a field of a schema",
    'db {\n host: "h"\n port: 70000\n}\n@validate.schema(@db, { host: "string", port: "integer|max:9" })',
    [5, 3],
  ],
  ["an item of a list", "l: [\n 1\n 70000\n]\n@validate.port(@l[1])", [5, 3]],
  ["an assertion", "low: 9\nhigh: 2\nother: 1\n@assert(@low <= @high)", [4, 1, 2]],
  ["an assertion on an override", "a { n: 1 }\n@assert(a.n < 5)\noverride a.n: 7", [2, 3]],
  ["a declared type", '$p: "x"\nport: integer = $p', [2, 1]],
  ["a field of a record", 'type Db { port: integer }\n$p: "x"\ndb: Db = {\n port: $p\n}', [4, 2]],
  ["an assertion in a type", "$least: 2\ntype S {\n n: integer\n @assert(n >= $least)\n}\ns: S = { n: 1 }", [6, 1]],
  ["a value on the rule's own line", "port: @validate.port(70000)", [1]],
])("%s marks the lines that gave the value", (_, text, expected) => {
  const file = () => path.join(folderWith({ "a.tsk": text }), "a.tsk");
  test("in a load", async () => {
    const error = (await loadFile(file()).catch((thrown: unknown) => thrown)) as TuskError;
    expect(lines(error.diagnostics)).toEqual(expected);
  });
  test("in a check", async () => expect(lines(await check(file()))).toEqual(expected));
});

test("GitHub and SARIF output mark the value in its own file", () => {
  const cwd = folderWith({ "rules.tsk": 'port: @validate.port("port")', "a.tsk": '@import("rules.tsk")\nport: 70000' });
  const output = (style: string) => tusk(["check", "a.tsk", "--diagnostics", style], { cwd }).stdout;
  expect(output("github").trimEnd().split("\n")).toEqual([
    expect.stringMatching(/^::error file=rules.tsk,line=1,.*See a.tsk:2/),
    expect.stringMatching(
      /^::error file=a.tsk,line=2,endLine=2,col=7,endColumn=12,title=validation::.*See rules.tsk:1/,
    ),
  ]);
  const at = (uri: string) => [{ physicalLocation: { artifactLocation: { uri } } }];
  expect(JSON.parse(output("sarif")).runs[0].results).toMatchObject([
    { ruleIndex: 0, locations: at("rules.tsk"), relatedLocations: at("a.tsk") },
    { ruleIndex: 0, locations: at("a.tsk"), relatedLocations: at("rules.tsk") },
  ]);
  expect(JSON.parse(output("json"))).toHaveLength(1);
});

test("a schema marks the variable behind a key", () => {
  const schema = '{ "properties": { "port": { "maximum": 9 } } }';
  const cwd = folderWith({ "a.tsk": "$p: 10\nport: $p", "s.json": schema });
  const { stdout } = tusk(["check", "a.tsk", "--schema", "s.json", "--diagnostics", "github"], { cwd });
  expect(stdout.match(/,line=\d/g)).toEqual([",line=2", ",line=1"]);
});
