import { describe, expect, test, vi } from "vitest";
import { TextDocument } from "vscode-languageserver-textdocument";
import { editorWith } from "./lsp-editor.js";

vi.setConfig({ testTimeout: 120_000 });
const PATIENT = { timeout: 30_000 };

describe("diagnostics", () => {
  test("follow edits, also in a buffer without a file", async () => {
    const editor = await editorWith();
    for (const name of ["new file.tsk", "untitled:Untitled-1"]) {
      await editor.open(name, "port: 1\nnext: @prot");
      const [found] = await editor.diagnostics(name);
      expect(found).toMatchObject({ code: "unknown-name", severity: 1, message: expect.stringContaining("Did you") });
      await editor.change(name, "@port", found.range);
      expect(await editor.diagnostics(name)).toEqual([]);
    }
  });

  test("a fragment is checked in its importer, with unsaved text", async () => {
    const editor = await editorWith({ "main.tsk": 'host: "h"\n@import("part.tsk")\nb: @a', "part.tsk": "a: @host" });
    await editor.open("part.tsk", "a: @host");
    expect(await editor.diagnostics("part.tsk")).toEqual([]);
    await editor.change("part.tsk", "other: @host");
    await expect.poll(() => editor.codes("main.tsk"), PATIENT).toEqual(["unknown-name"]);
    await editor.open("main.tsk", "b: 1");
    await expect.poll(() => editor.codes("part.tsk"), PATIENT).toEqual(["unknown-name"]);
    await editor.close("main.tsk");
    await expect.poll(() => editor.codes("part.tsk"), PATIENT).toEqual([]);
    await expect.poll(() => editor.codes("main.tsk"), PATIENT).toEqual(["unknown-name"]);
    await editor.close("part.tsk");
    await expect.poll(() => editor.codes("main.tsk"), PATIENT).toEqual([]);
  });

  test("a cycle of imports is reported", async () => {
    const editor = await editorWith({ "a.tsk": '@import("b.tsk")', "b.tsk": '@import("a.tsk")' });
    await editor.open("b.tsk", '@import("a.tsk")');
    await editor.diagnostics("b.tsk");
    // The answer to a request comes after the diagnostics of every file, so those of a.tsk have arrived too.
    await editor.ask("documentSymbol", "b.tsk");
    expect([editor.codes("a.tsk") ?? [], editor.codes("b.tsk")].flat()).toEqual(["import"]);
  });
});

test.each([
  ["emoji", "", ", "],
  ["CRLF", "", "\r\n"],
  ["CR", "", "\r"],
  ["a byte-order mark", "\ufeff", ", "],
])("positions are right after %s", async (_, mark, gap) => {
  const editor = await editorWith();
  const text = mark + ['a: "😀😀"', "port: 1", 'b: ["👩‍👩‍👧", @port]', "c: @prot"].join(gap);
  const edit = await editor.at("rename", text.replace("@port", "@‸port"), { newName: "p2" });
  expect(editor.applied(edit)).toEqual({ "main.tsk": text.replaceAll("port", "p2") });
  const [{ range }] = await editor.diagnostics("main.tsk");
  expect(editor.document("main.tsk").getText(range)).toBe("@prot");
});

test("completion, in unfinished text", async () => {
  const editor = await editorWith({ "base.tsk": 'db { host: "h", port: 1 }\n$limit: 5' });
  const offered = {
    "a: @db.‸": ["host", "port"],
    "a: @db.ho‸\nb: 1": ["host"],
    'a: "${@‸': ["db", "env", "string.upper"],
    'a: "x ${db.‸}"': ["port"],
    'a: "$‸"': ["limit"],
    "a: @string.‸": ["upper"],
    "a: @db.host.‸": ["upper"],
    "a: @string.upper(@db.‸": ["host"],
    'a: @cache("5m", 1, ‸': ["stale:", "tags:"],
    "f: (first, second) => {\n  return fi‸": ["first", "second"],
    "outer {\n  inner {\n    near: 1\n    b: @ne‸": ["near"],
    "db {\n  ‸\n}": ["host"],
    "#‸": ["cache", "database"],
    "#database main {\n  ‸": ["url", "setup"],
    "#cache {\n  stores: { fast: { max‸": ["max_size"],
    "#cache {\n  policies:\n    users:\n      ‸\n}": ["patterns"],
    '# it\'s (open\ns: """\n{ "\n"""\na: @db.‸': ["host"],
    "# see @db.‸": [],
    "a: 'text @‸": [],
    'a: "ops@‸': [],
  };
  for (const [text, expected] of Object.entries(offered)) {
    const labels = (await editor.at("completion", `@import("base.tsk")\n${text}`)).map(({ label }) => label);
    expect.soft(labels, text).toEqual(expected.length > 0 ? expect.arrayContaining(expected) : []);
  }
  const { textEdit } = (await editor.at("completion", "a: @string.up‸")).find(({ label }) => label === "upper");
  expect(TextDocument.applyEdits(editor.document("main.tsk"), [textEdit])).toBe("a: @string.upper");
});

test("hover gives help, type and value, and never a secret", async () => {
  const editor = await editorWith();
  const hover = async (text) => (await editor.at("hover", text)).contents.value;
  expect(await hover("a: 40 + 2\nb: @‸a")).toContain("a: number = 42");
  expect(await hover('a: @string.up‸per("x")')).toContain("@string.upper(text");
  expect(await hover('#database { se‸tup: "a.sql" }')).toContain("SQL script");
  for (const text of [
    'a: @secret("hunter2")\nb‸: "x${a}"',
    'a‸: { b: [@env.secure("X", "hunter2")] }',
    'a‸: [@secret("hunter2")]',
    'password: "hunter2"\nb: @pass‸word',
    'u‸rl: "postgres://me:hunter2@host/db"',
  ]) {
    const shown = await hover(text);
    expect(shown, text).toContain("[secret]");
    expect(shown, text).not.toContain("hunter2");
  }
});

test("signature help follows the argument", async () => {
  const editor = await editorWith();
  const active = async (text) => {
    const { signatures, activeParameter } = await editor.at("signatureHelp", text);
    return signatures[0].label.slice(...signatures[0].parameters[activeParameter].label);
  };
  expect(await active("a: @string.substring(‸")).toMatch(/^text/);
  expect(await active('a: @string.substring(@f("a,(", [1, 2]), ‸')).toMatch(/^from/);
  expect(await active('a: "abc".substring(1, ‸)')).toMatch(/^to/);
  expect(await active('a: @cache("5m", 1, tags: ‸')).toMatch(/^tags/);
  expect(await editor.at("signatureHelp", 'a: @env("A")‸')).toBeNull();
});

describe("across files", () => {
  const files = {
    "base.tsk": 'db { host: "h" }',
    "main.tsk": '@import("base.tsk")\nurl: "x://${db.host}"',
    "live.tsk": '@import("base.tsk")\ndb.host: "l"\nb: @db["host"]\nother { host: 1 }',
  };
  const marked = files["main.tsk"].replace("db.host", "db.ho‸st");

  test("definition and references", async () => {
    const editor = await editorWith(files);
    expect((await editor.at("definition", marked)).map(editor.show)).toEqual(["base.tsk:1 host"]);
    const uses = await editor.at("references", marked, { context: { includeDeclaration: false } });
    expect(uses.map(editor.show).sort()).toEqual(["live.tsk:3 host", "main.tsk:2 host"]);
    expect(await editor.at("definition", '@import("ba‸se.tsk")')).toMatchObject([{ uri: editor.uri("base.tsk") }]);
  });

  test("rename reaches every importer, and no namesake", async () => {
    const editor = await editorWith(files);
    expect(editor.applied(await editor.at("rename", marked, { newName: "server" }))).toEqual({
      "base.tsk": 'db { server: "h" }',
      "main.tsk": '@import("base.tsk")\nurl: "x://${db.server}"',
      "live.tsk": '@import("base.tsk")\ndb.server: "l"\nb: @db["server"]\nother { host: 1 }',
    });
  });
});

test("rename takes variables, parameters and quoted keys", async () => {
  const editor = await editorWith();
  for (const text of [
    '$o‸ld: 1\nb: "$old ${$old}"',
    "f: (o‸ld) => old + 1",
    '"o‸ld": 1\nb: @old',
    "[o‸ld]\na: 1\n[b]\nc: old.a",
  ]) {
    const edit = await editor.at("rename", text, { newName: "fresh" });
    expect(editor.applied(edit)["main.tsk"]).toBe(text.replace("‸", "").replaceAll("old", "fresh"));
  }
});

test("a rename that is not safe is refused", async () => {
  const editor = await editorWith({ "data.json": '{"a": 1}' });
  for (const [text, newName, reason] of [
    ["a‸: 1\nb: 2", "b", /meaning/],
    ["b: 1\ninner { a‸: 2, c: @b }", "b", /meaning/],
    ["a‸: 1\nmode: fast", "fast", /meaning/],
    ["a‸: 1\nb: @a", "two words", /letters/],
    ["a‸: 1\nb: (@a", "c", /syntax error/],
    ['db { a‸: 1 }\nb: @db[@env("KEY")]', "c", /cannot be followed/],
    ["db { a‸: 1 }\nf: x => x.a\nb: @f(@db)", "c", /cannot be followed/],
    ['db { a‸: 1 }\nb: "a" in @db', "c", /cannot be followed/],
    ["db { a‸: 1 }\nb: @merge(@db, { a: 2 })", "c", /cannot be followed/],
    ["db { a‸: 1 }\nb { ...@db, a: 2 }", "c", /cannot be followed/],
    ["db { a‸: 1 }\nb { ...@db, c: 2 }", "c", /cannot be followed/],
    ["db { a: 1 }\nb { ...@db, a‸: 2 }", "c", /cannot be followed/],
    ['@import("data.json")\nb: @‸a', "c", /not a \.tsk file/],
    ['#database { u‸rl: "sqlite::memory:" }', "c", /settings/],
    ['a: @e‸nv("A")', "c", /no key/],
  ] as const) {
    await expect.soft(editor.at("rename", text, { newName }), text).rejects.toThrow(reason);
  }
});

test("quick fixes apply the suggestions", async () => {
  const editor = await editorWith();
  for (const [text, fixed] of [
    ["port: 1\na: @‸prot", "port: 1\na: @port"],
    ["db { host: 1 }\na: @db.‸hots", "db { host: 1 }\na: @db.host"],
    ['a: @string.‸uper("uper")', 'a: @string.upper("uper")'],
    ['a: @cache("5m", 1, ‸tasg: "x")', 'a: @cache("5m", 1, tags: "x")'],
    ["fast: 1\nmode: ‸fast", "fast: 1\nmode: @fast"],
  ]) {
    const range = { start: { line: 0, character: 0 }, end: { line: 2, character: 0 } };
    const [fix] = await editor.at("codeAction", text, { range, context: { diagnostics: [] } });
    expect.soft(fix && editor.applied(fix.edit)["main.tsk"]).toBe(fixed);
  }
});

test("symbols, folding and formatting", async () => {
  const editor = await editorWith();
  const text = "# one\r\n# two\r\n$v:   1\r\n[db]\r\npool {\r\nsize: 1\r\n}\r\n\r\n[web]\r\nport: 1\r\n";
  await editor.open("main.tsk", text);
  const names = (symbols) =>
    symbols.flatMap(({ name, children }) => (children.length ? [name, names(children)] : name));
  expect(names(await editor.ask("documentSymbol", "main.tsk"))).toEqual([
    "$v",
    "db",
    ["pool", ["size"]],
    "web",
    ["port"],
  ]);
  const folds = await editor.ask("foldingRange", "main.tsk");
  expect(folds.map(({ startLine, endLine }) => `${startLine}-${endLine}`)).toEqual(["0-1", "3-6", "4-5", "8-9"]);
  const options = { tabSize: 2, insertSpaces: true };
  const edits = await editor.ask("formatting", "main.tsk", { options });
  expect(TextDocument.applyEdits(editor.document("main.tsk"), edits)).toBe(
    text.replace("   1", " 1").replace("size", "  size"),
  );
  expect(await editor.at("formatting", "a:   (‸", { options })).toEqual([]);
});

const VARIED = `\ufeff@import("base.tsk")\r
$n: int = 2 // 😀
/* c */ "k\${$n}": 'it\\'s'
#cache { stores: { a: { ttl: "5m" } } }
#api /u/{id} {
  return @request?.id ?? 0
}
f: (a, b = 1) => {
  for (x in [1, ...a]) { b += x }
  try { return \`\${b}\` } catch (e) { return e.code }
}
if (@db.port > 1) { s: """
 t""" } else { s: 1-5 }
[web.tls]
u: "$db.host:\${@env("P", default: 1)}".upper()
l:
  - @cache("1m", @f([1])[0])
t: |
  x
h: <<<E
\${u}
E
`;

test("no prefix of a varied file makes a request fail", async () => {
  const editor = await editorWith({ "base.tsk": 'db { host: "h", port: 1 }' });
  await editor.open("main.tsk", "");
  const methods =
    "completion hover signatureHelp definition references documentSymbol foldingRange formatting codeAction";
  for (let length = 1; length <= VARIED.length; length++) {
    const end = () => editor.document("main.tsk").positionAt(Infinity);
    await editor.change("main.tsk", VARIED.slice(0, length));
    const position = end();
    const context = { includeDeclaration: true, diagnostics: [] };
    const params = { position, range: { start: position, end: position }, context, options: {}, newName: "z" };
    const renamed = editor
      .ask("rename", "main.tsk", params)
      .catch((thrown) => expect(thrown.message).toMatch(/^Cannot rename/));
    await Promise.all([renamed, ...methods.split(" ").map((method) => editor.ask(method, "main.tsk", params))]);
    for (const { range } of await editor.diagnostics("main.tsk"))
      expect(range.end.line).toBeLessThanOrEqual(position.line);
  }
  expect(editor.codes("main.tsk")).not.toContain("syntax");
});
