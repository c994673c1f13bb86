import { afterAll, expect, test, vi } from "vitest";
import { loadString } from "../../../src/index.js";
import { editorWith } from "../../tooling/lsp-editor.js";
import { documentsOn, eachDatabase, failure } from "./databases.js";

vi.setConfig({ testTimeout: 60_000, hookTimeout: 60_000 });

const ID = { sqlite: "INTEGER PRIMARY KEY", postgres: "SERIAL PRIMARY KEY", mysql: "SERIAL PRIMARY KEY" };

await eachDatabase("@Query's writes", (dialect, url) => {
  const { run, table, close } = documentsOn(url);
  afterAll(close);
  async function users(): Promise<string> {
    const name = await table(`id ${ID[dialect]}, name VARCHAR(40), admin BOOLEAN DEFAULT FALSE, prefs JSON`);
    await run(`@Query("${name}").insert([{name: "ada"}, {name: "bob"}], ["name"])`);
    return `@Query("${name}")`;
  }

  test("a body sets only the columns that are named", async () => {
    const q = await users();
    const body = { name: "'); DROP TABLE x; --", prefs: { tags: ["a"] }, admin: true, id: 9, "name = 1, admin": 1 };
    expect(await run(`${q}.insert(x, columns: ["name", "prefs"], returning: ["id", "admin"])`, body)).toEqual({
      id: 3,
      admin: false,
    });
    expect(await run(`${q}.where("id", 1).update(x, columns: ["name", "name"])`, body)).toEqual({ changes: 1 });
    expect(await run(`${q}.where("id", 1).update(x, columns: ["name"])`, body)).toEqual({ changes: 1 });
    expect(await run(`${q}.where("id", 2).update({name: null, prefs: [1]}, ["name", "prefs", "admin"])`)).toEqual({
      changes: 1,
    });
    expect(await run(`${q}.orderBy("id")`)).toEqual([
      { id: 1, name: body.name, admin: false, prefs: null },
      { id: 2, name: null, admin: false, prefs: [1] },
      { id: 3, name: body.name, admin: false, prefs: body.prefs },
    ]);
  });

  test("several rows, no rows and all rows", async () => {
    const q = await users();
    expect(await run(`${q}.insert(x, ["name"])`, [{ name: "c" }, { name: "d", id: 1 }])).toEqual({ changes: 2 });
    expect(await run(`${q}.insert(x, ["name"], returning: ["name"])`, [{ name: "e" }])).toEqual([{ name: "e" }]);
    expect(await run(`${q}.insert([], ["name"])`)).toEqual({ changes: 0 });
    expect(await run(`${q}.where("name", x).delete()`, 0)).toEqual({ changes: 0 });
    expect(await run(`${q}.where("id", "in", []).delete()`)).toEqual({ changes: 0 });
    expect(await run(`${q}.where("id", ">", 3).delete()`)).toEqual({ changes: 2 });
    expect(await run(`${q}.update({admin: true}, ["admin"], all: true)`)).toEqual({ changes: 3 });
    expect(await run(`${q}.delete(all: true)`)).toEqual({ changes: 3 });
  });

  test("a write that is not clear changes nothing", async () => {
    const q = await users();
    const before = await run(`${q}.orderBy("id")`);
    const refused = {
      "insert(x)": "columns",
      "insert(x, [])": "at least one column",
      'insert(x, ["*"])': "cannot name a column",
      'insert(x, ["prefs"])': "none of the columns",
      'insert([x, 1], ["name"])': "must be an object",
      'insert([x, {name: "a", admin: true}], ["name", "admin"])': "Row 2",
      'where("id", 1).insert(x, ["name"])': "cannot follow",
      'update(x, ["name"])': "every row",
      'where({}).update(x, ["name"])': "every row",
      "delete(all: false)": "every row",
      'where("id", ">", 0).limit(1).delete()': "cannot follow",
      'where("nmae", "!=", "x").delete()': "nmae",
    };
    for (const [chain, words] of Object.entries(refused)) {
      expect((await failure(run(`${q}.${chain}`, { name: "eve" }))).message, chain).toContain(words);
    }
    const load = (options: object): Promise<unknown> =>
      loadString(`a: ${q}.delete(all: true)`, { env: {}, database: url, ...options });
    expect((await failure(load({}))).hint).toContain("read-only");
    expect(await failure(load({ sandbox: true }))).toMatchObject({ code: "permission" });
    expect(await run(`${q}.orderBy("id")`)).toEqual(before);
  });

  test("a transaction covers them", async () => {
    const q = await users();
    const body = `@db.transaction(() => {
      ${q}.insert({name: "eve"}, ["name"])
      ${q}.where("name", "ada").update({name: "ann"}, ["name"])
      ${q}.where("name", "bob").delete()
      return x ? @error("undo") : ${q}.count()
    })`;
    const names = (): Promise<unknown> => run(`${q}.orderBy("id").findAll().map(row => row.name)`);
    expect((await failure(run(body, true))).message).toContain("undo");
    expect(await names()).toEqual(["ada", "bob"]);
    expect(await run(body, false)).toBe(2);
    expect(await names()).toEqual(["ann", "eve"]);
  });
});

test("an editor completes the methods of a chain, and their arguments", async () => {
  const editor = await editorWith();
  const labels = async (text: string): Promise<string[]> =>
    (await editor.at("completion", text)).map(({ label }) => label);
  expect(await labels('f: x => @Query("t").‸')).toEqual(expect.arrayContaining(["insert", "where"]));
  expect(await labels('f: x => @Query("t")\n  .where("a)", g(x)).up‸')).toContain("update");
  expect(await labels('f: x => @Query("t").first().‸')).not.toContain("update");
  expect((await labels('f: x => @Query("t").delete(‸')).join()).toContain("all");
});
