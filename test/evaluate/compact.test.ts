/** A compact block may be expanded at any moment. Nothing may be evaluated twice for that, or in another order. */
import { expect, test } from "vitest";
import { check, defineOperator, loadString, loadStringSync } from "../../src/index.js";
import { folderWith } from "../support/folder.js";
import { errorsOf } from "./support.js";

test.each([
  ["a finished block", "a { id: @uuid() }\nb: @a.id"],
  ["a finished block inside another", "top { a { id: @uuid() } }\na: @top.a\nb: @top.a.id"],
  ["a block that is being evaluated", "a { id: @uuid(), next: @b }\nb: @a.id"],
  ["a finished block, from its own function", "a { id: @uuid(), get: () => @self.id }\nb: @a.get()"],
  ["a later entry", "a { first: @id, id: @uuid() }\nb: @a.first"],
  ["a section, from another", "[a]\nid: @uuid()\n[z]\nb: @id"],
  [
    "a function that outlives its object",
    "$o: (() => ({ id: @uuid(), get: () => @self.id }))()\na { id: $o.id }\nb: $o.get()",
  ],
])("a reference into %s finds the value that it has", (_, text) => {
  const { a, b, z } = loadStringSync(text);
  expect(a.id).toMatch(/^[\da-f-]{36}$/);
  expect(b ?? z.b).toBe(a.id);
});

test("entries that wait overlap in data, and follow each other in a function", async () => {
  const events: string[] = [];
  const slow = defineOperator({
    name: "slow",
    params: { name: "string" },
    async run({ name }) {
      events.push(`start ${name}`);
      await new Promise((resolve) => setImmediate(resolve));
      events.push(`end ${name}`);
      return name;
    },
  });
  const object = '{ n: 1 + 1, a: @slow("a"), inner { b: @slow("b") }, all: "${n}${a}${inner.b}" }';
  const value = { n: 2, a: "a", inner: { b: "b" }, all: "2ab" };
  expect(await loadString(`o ${object}`, { operators: [slow] })).toEqual({ o: value });
  expect(events.splice(0)).toEqual(["start a", "start b", "end a", "end b"]);
  expect(await loadString(`o: (() => (${object}))()`, { operators: [slow] })).toEqual({ o: value });
  expect(events).toEqual(["start a", "end a", "start b", "end b"]);
});

test("an entry does not find itself through the name of its block, or through the sections", () => {
  expect(loadStringSync("db { host: 1 }\napp { $v: 0, db { host: @db.host + 1 } }").app).toEqual({ db: { host: 2 } });
  expect(loadStringSync("[a]\nport: 1\n[b]\nport: @port + 1").b).toEqual({ port: 2 });
});

test("a load and a check give the same hint for a mistyped key of an object in a function", async () => {
  const text = "$g: n => { return { width: n, area: widht * 2 } }\na: $g(1)\n";
  const hinted = [{ code: "unknown-name", hint: "Did you mean `width`?" }];
  expect(await errorsOf(loadString(text))).toMatchObject(hinted);
  expect(await check(`${folderWith({ "main.tsk": text })}/main.tsk`)).toMatchObject(hinted);
});

test("a list whose every item waits does not fill the stack", async () => {
  const later = defineOperator({ name: "later", params: { n: "integer" }, run: async ({ n }) => n });
  const text = `$f: () => {
  total = 0
  for (n in @range(1, 20000)) { total += @later(n) }
  return total
}
a: $f()`;
  expect(await loadString(text, { operators: [later] })).toEqual({ a: 200_010_000 });
});

test("a host's operator can call a function of the file from any depth", async () => {
  const apply = defineOperator({ name: "apply", params: { f: "function" }, run: ({ f }) => f() });
  const text = "$down: n => n == 0 ? @apply(() => 7) : $down(n - 1)\na: @sum(@map(@range(0, 60), n => $down(n)))";
  expect(await loadString(text, { operators: [apply] })).toEqual({ a: 61 * 7 });
});
