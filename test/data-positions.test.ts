import { describe, expect, it } from "vitest";
import { Files } from "../src/resolve/files.js";
import { Permissions } from "../src/resolve/permissions.js";
import { resolveLimits } from "../src/source/limits.js";
import type { Expression } from "../src/syntax/ast.js";
import { loadStringSync } from "../src/index.js";
import { Source } from "../src/source/source.js";
import { readForeign } from "../src/tooling/convert/index.js";
import { Session } from "../src/load/session.js";

/** For each path: the line and text of its key, and the text of its value. */
function places(name: string, content: string): Record<string, string> {
  const permissions = new Permissions({}, false, []);
  const files = new Files({ limits: resolveLimits(undefined), permissions, baseDir: "/", warn: () => {} });
  const { source, data } = files.layer({ name, content });
  const found: Record<string, string> = {};
  const visit = (node: Expression, path: string): void => {
    for (const [index, item] of node.kind === "List" ? node.items.entries() : []) {
      found[`${path}/${index}`] = `${source.position(item.start).line} ${source.slice(item)}`;
      visit(item, `${path}/${index}`);
    }
    for (const entry of node.kind === "Object" ? node.members : []) {
      if (entry.kind !== "Entry" || typeof entry.key !== "string") continue;
      const key = source.slice({ start: entry.start, end: entry.keyEnd });
      found[`${path}/${entry.key}`] = `${source.position(entry.start).line} ${key} ${source.slice(entry.value)}`;
      visit(entry.value, `${path}/${entry.key}`);
    }
  };
  visit(data as Expression, "");
  return found;
}

describe("positions in data files", () => {
  it("places JSON", () => {
    expect(places("a.json", '{"db": {\n  "port" : 1,\n  "hosts": [ "a",\n null ]\n}}')).toMatchObject({
      "/db/port": '2 "port" 1',
      "/db/hosts": '3 "hosts" [ "a",\n null ]',
      "/db/hosts/1": "4 null",
    });
  });

  it("places YAML, with merged keys at their anchor", () => {
    expect(
      places("a.yaml", "base: &b\n  x: 1 # one\n\nweb:\n  <<: *b\n  l:\n    - a\n    - k: v\nc: *b\n"),
    ).toMatchObject({
      "/base": "1 base x: 1",
      "/web/x": "2 x 1",
      "/web/l/1": "8 k: v",
      "/c": "9 c *b",
    });
  });

  it("ends a line of YAML at a lone carriage return", () => {
    expect(places("a.yaml", "# note\ra: 1\rb: 2\r")).toEqual({ "/a": "2 a 1", "/b": "3 b 2" });
  });

  it("places TOML", () => {
    const text = [
      's = """',
      '[no] = "" """ # [x]',
      'a."b\\u0041" = 1979-05-27 07:32:00Z',
      "[[t]]",
      "n = [ 1, # ]",
      "  { k = '}' } ]",
      "[[t]]",
      "[t.u]",
      "v = true",
    ].join("\r\n");
    expect(places("a.toml", text)).toMatchObject({
      "/a/bA": '3 "b\\u0041" 1979-05-27 07:32:00Z',
      "/t/0/n/1/k": "6 k '}'",
      "/t/1": "7 [[t]]",
      "/t/1/u/v": "9 v true",
    });
  });

  it("keeps the order of keys that a merge key brings", () => {
    const content = "a: &a { x: 1 }\nb: { y: 2, <<: *a }\n";
    const value = new Session([{ name: "a.yaml", content }], {}).evaluateSync() as Map<string, Map<string, unknown>>;
    expect([...(value.get("b")?.keys() ?? [])]).toEqual(["y", "x"]);
  });
});

describe("a value that is refused", () => {
  const limits = { nesting: 5 };

  it.each([
    ["toml", '# inf\ns = "inf"\nx = inf', 3, 5],
    ["toml", "a = 1\r\n[t]\r\nl = [1,\r\n  -inf]", 4, 3],
    ["toml", "[[t]]\nx = 1\n[[t]]\nx = { y.z = nan }", 4, 13],
    ["toml", "a = 1\nb = 1e999\n1 = nan", 2, 5],
    ["toml", "a = 1\nb = 2026-02-30", 2, 5],
    ["toml", "a = 1\n[b.c.d.e.f.g]\nx = 1", 2, 1],
    ["toml", "a = 1\n[b.c.d]\nx = [[1]]", 3, 6],
    ["yaml", "a: 1\nb:\n  - .inf", 3, 5],
    ["yaml", "a: 1\nb: { c: .NaN }", 2, 9],
    ["yaml", `a: 1\nb: ${"9".repeat(10_001)}`, 2, 4],
    ["json", '{"a": 1,\n "b": [1e999]}', 2, 8],
    ["json", `{"a": 1,\n "b": ${"9".repeat(10_001)}}`, 2, 7],
  ] as const)("is located in %s, case %#", (format, content, line, column) => {
    const name = `a.${format}`;
    const located = expect.objectContaining({ diagnostics: [expect.objectContaining({ file: name, line, column })] });
    expect(() => new Session([{ name, content }], { limits }).evaluateSync()).toThrow(located);
    expect(() => readForeign(new Source(name, content), format, resolveLimits(limits))).toThrow(
      expect.objectContaining({ diagnostic: expect.objectContaining({ line, column }) }),
    );
  });

  it("is located in the text of `@toml.parse`", () => {
    expect(() => loadStringSync('a: @toml.parse("x = 1\\ny = nan")')).toThrow("line 2, column 5");
  });
});
