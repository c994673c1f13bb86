import { randomUUID } from "node:crypto";
import { describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../support/serve.js";
import { describeWith, SERVERS } from "../support/servers.js";

const HEAD = `
  broken: "abc"
  nothing: null
  prices: { tea: 2, odd: "x" }
  number_of: (text) => @int(text)
  twice_removed: (value) => { own = value \n return number_of(text: own) }
  param: (name, usual) => @request.query[name] ?? usual
`;

/** The handler, the query or the JSON body, and `in field message`. */
const CLIENTS: [string, string | object, ...string[]][] = [
  ["@int(@request.query.page)", "page=abc", "query page must be an integer"],
  ["@int(@request.query.page)", "", "query page is required"],
  ["@int(@request.query.page)", "page=1&page=2", "query page must be an integer"],
  ["@int(@params.id)", "", "params id must be an integer"],
  ['@float(@request.headers["x-rate"])', "", "headers x-rate is required"],
  ["@bool(@request.query.on)", "on=maybe", "query on must be true or false"],
  ["@int(@request.query.page ?? 1)", "page=abc", "query page must be an integer"],
  ["@int(@request.query.a || @request.query.b || 1)", "a=&b=x", "query b must be an integer"],
  ["@int(@request.query.a ? @request.query.a : broken)", "a=x", "query a must be an integer"],
  ["q = @request.query \n page = q.page \n @int(page)", "page=x", "query page must be an integer"],
  ["n = 1 \n if (@request.query.n) { n = @request.query.n } \n @int(n)", "n=x", "query n must be an integer"],
  ["n = @request.query.n \n n = @string.trim(n) \n @int(n)", "n=x", "query n is not valid"],
  ["return { a: { b: @int(@request.query.n) } }", "n=x", "query n must be an integer"],
  ["o = { n: @request.query.n, m: broken } \n @int(o.n)", "n=x", "query n must be an integer"],
  ["twice_removed(@request.query.n)", "n=x", "query n must be an integer"],
  ['@int(@param("size", 5))', "size=x", "query size must be an integer"],
  ['@request.query.ids.split(",").map((id) => @int(id))', "ids=1,x", "query ids is not valid"],
  ["@request.query.q.trim()", "", "query q is required"],
  ['"Hello ${@request.query.name}"', "", "query name is required"],
  ["@json.parse(@request.query.filter)", "filter={", "query filter must be JSON"],
  ["@int(@json.parse(@request.query.filter).n)", 'filter={"n":[]}', "query filter is not valid"],
  ["@base64.decode(@request.query.cursor)", "cursor=***", "query cursor must be text in base64"],
  ['@date.format(@request.query.day, "Y-m-d")', "day=soon", "query day must be a date"],
  ["@duration(@request.query.wait)", "wait=long", expect.stringContaining("query wait must be a duration")],
  ["10 / @int(@request.query.n)", "n=0", "query n is not valid"],
  ["prices[@request.query.kind] * 2", "kind=beer", "query kind is not valid"],
  ["@validate.email(@request.query.to)", "to=x", "query to must be an email address"],
  ["@validate.required([@request.query.a, @request.query.b])", "a=1", "query b is required"],
  ["@request.body.qty * 2", { qty: "two" }, "body qty must be a number"],
  ["@request.body.qty > 2", {}, "body qty is required"],
  ["@request.body.name.trim()", { name: 5 }, "body name must be a string"],
  ["@request.body.user.name", {}, "body user is required"],
  ["n: integer = @request.body.n \n return n", { n: [] }, "body n is not valid"],
  ["for (line in @request.body.lines) { @int(line.qty) }", { lines: 4 }, "body lines must be a list"],
  [
    "for (line in @request.body.lines) { @int(line.qty) }",
    { lines: [{ qty: 1 }, { qty: "x" }] },
    "body lines.1.qty must be an integer",
  ],
  ["@array.map(@request.body.ids, @int(item))", { ids: [1, "x"] }, "body ids.1 must be an integer"],
  [
    'return { checked: @validate.schema(@request.body, { email: "required|email", age: "required|integer" }) }',
    { email: "x" },
    expect.stringMatching(/^body email /),
    "body age is required",
  ],
  ["@request.files.avatar.content", {}, "files avatar is required"],
  ["file = @request.files.avatar \n @base64.encode(file.content)", {}, "files avatar is required"],
  ['@query("SELECT ?", @request.body.name)', { name: "a\0b" }, "body name must not hold a NUL character"],
  ["@query(\"SELECT 'x${@request.body.name}'\")", { name: "a\0b" }, "body name must not hold a NUL character"],
];

const OURS: [string, string | object][] = [
  ["@int(broken)", "page=abc"],
  ["@int(@request.query.page ?? broken)", ""],
  ['@int(@request.query.page || "x")', "page="],
  ['@int(@param("size", broken))', ""],
  ["n = @request.query.n \n n = broken \n @int(n)", "n=abc"],
  ["n = @request.query.n \n if (n) { n = broken } \n @int(n)", "n=1"],
  ["number_of(@request.query.n) + number_of(broken)", "n=1"],
  ["o = { n: @request.query.n, m: broken } \n @int(o.m)", "n=x"],
  ["@int(@query(\"SELECT 'x' || ?\", @request.query.n))", "n=1"],
  ['@query("SELECT ?, ?", @request.query.n)', "n=1"],
  ['@query("SELECT * FROM absent WHERE id = ?", @request.query.n)', "n=1"],
  ["@request.query.n * 2", "n=1"],
  ["@round(@request.query.n)", "n=1"],
  ["@int(@request.query)", "n=1"],
  ['@int(@request.query.ids.split(","))', "ids=1,2"],
  ["@int(@params.idd)", ""],
  ["@request.query.q.trimm()", "q=a"],
  ["@int(prices[@request.query.kind])", "kind=odd"],
  ["@request.body.qty * nothing", { qty: 1 }],
  ['@date.format(@request.query.day, "Y-m-d", "Nowhere/Town")', "day=2024-01-01"],
  ['@validate.schema({ a: @request.body.a, b: broken }, { a: "integer", b: "integer" })', { a: "x" }],
  ['@error("No ${@request.query.n}")', "n=1"],
  ["@error(@request.query.n)", "n=1"],
];

async function ask(file: string, input: string | object, options = {}) {
  const { fetch, logs } = await serve(file, options);
  const response = await (typeof input === "string"
    ? fetch(`/t/seven?${input}`)
    : fetch("/t/seven", {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify(input),
      }));
  const { errors = [] } = (await response.json()) as { errors?: Record<string, string>[] };
  const failures = logs.filter(({ level }) => level === "error").map(({ error }) => error as string);
  return { status: response.status, errors: errors.map((each) => Object.values(each).join(" ")), failures };
}

const route = (handler: string, settings = ""): string =>
  `${HEAD}\n#api /t/{id} { method: ["GET", "POST"] \n ${settings} } {\n${handler}\n}`;

describe("a failure that the request caused", () => {
  it.each(CLIENTS)("%j with %j gets 400", async (handler, input, ...errors) => {
    expect(await ask(route(handler), input)).toEqual({ status: 400, errors, failures: [] });
  });

  it("is found in a named handler and in a condition", async () => {
    const named = 'show: (req) => @int(req.params.id)\n#api /t/{id} { handler: "show" }';
    expect((await ask(named, "")).errors).toEqual(["params id must be an integer"]);
    expect((await ask(route("1", "condition: @int(@request.query.n) > 1"), "n=x")).status).toBe(400);
  });

  it("can still be caught, and still reaches an `error` hook", async () => {
    expect((await ask(route("@try(@int(@params.id), [])"), "")).status).toBe(200);
    const hooked = `#middleware { error: { status: 418, body: {} } } {\n#api /t/{id} { @int(@params.id) }\n}`;
    expect((await ask(hooked, "")).status).toBe(418);
  });

  it("tells nothing of what the value was compared with", async () => {
    const { errors } = await ask(route('@validate.enum(@request.query.code, ["SPRING", broken])'), "code=x");
    expect(errors).toEqual(["query code is not valid"]);
  });
});

describe("a mistake in the file or in the server's data", () => {
  it.each(OURS)("%j with %j gets 500", async (handler, input) => {
    const { status, errors, failures } = await ask(route(handler), input);
    expect([status, errors]).toEqual([500, []]);
    expect(failures).toEqual([expect.not.stringMatching(/There is no operator|Nothing is called/)]);
  });

  it("includes a type that the route's rules admit, and a key that no upload has", async () => {
    const file = route("@request.body.name * 2", 'validate: { body: { name: "required|string" } }');
    expect((await ask(file, { name: "a" })).status).toBe(500);
    const { fetch } = await serve(route("@base64.encode(@request.files.avatar.bytes)"));
    const body = new FormData();
    body.set("avatar", new File(["x"], "a.png"));
    expect((await fetch("/t/1", { method: "POST", body })).status).toBe(500);
  });
});

const DATABASES = [
  ["sqlite", describe, "sqlite::memory:"],
  ["postgres", await describeWith("postgres"), SERVERS.postgres],
  ["mysql", await describeWith("mysql"), SERVERS.mysql],
] as const;

for (const [dialect, describeIt, database] of DATABASES) {
  describeIt(`values for ${dialect}`, () => {
    async function shop() {
      const t = `bad_${randomUUID().slice(0, 8)}`;
      const { fetch } = await serve(
        `#api POST /create {
          @query("CREATE TABLE ${t} (id INTEGER PRIMARY KEY, email VARCHAR(8) NOT NULL, qty INTEGER CHECK (qty > 0), day DATE, boss INTEGER, CONSTRAINT ${t}_once UNIQUE (email), CONSTRAINT ${t}_boss FOREIGN KEY (boss) REFERENCES ${t} (id))")
        }
        #api POST /drop { @query("DROP TABLE ${t}") }
        add: (b) => @query("INSERT INTO ${t} (id, email, qty, day, boss) VALUES (?, ?, ?, ?, ?)", b.id, b.email, b.qty, b.day, b.boss)
        #api POST /add { add(@request.body) }
        #api POST /rows {
          @Query("${t}").insert(@request.body.rows.map((row) => { ...row, email: "e" + row.id }), columns: ["id", "email", "qty", "boss"])
        }
        #api POST /own-boss { add({ ...@request.body, boss: 70 + 7 }) }
        #api POST /remove { @query("DELETE FROM ${t} WHERE id = ?", @request.body.id) }
        #api POST /among { @query.rows("SELECT id FROM ${t} WHERE id IN (?)", @request.body.ids) }
        #api POST /own { add({ id: 9, qty: @request.body.qty, email: null }) }
        #api POST /omits { @query("INSERT INTO ${t} (id, qty) VALUES (8, ?)", @request.body.qty) }
        #api POST /caught { try { add({ ...@request.body, email: @secret(@request.body.email) }) } catch (e) { return e } }
        #api POST /mapped { error_handling: { conflict: { message: "Taken" } } } { add(@request.body) }`,
        { database },
      );
      const post = async (path: string, body = {}): Promise<any> => {
        const headers = { "content-type": "application/json" };
        return (await fetch(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
      };
      await post("/create");
      onTestFinished(() => post("/drop"));
      return { t, post };
    }

    it("names the field that the database refuses", async () => {
      const { post } = await shop();
      const strict = { email: "far too long", qty: "many", day: "soon" };
      const bad = [{ email: "a\0" }, { email: null }, { qty: -1 }];
      if (dialect !== "sqlite")
        bad.push(...Object.entries(strict).map(([key, value]) => ({ [key]: value }) as never), { qty: 2 ** 40 });
      for (const fields of bad) {
        const problem = await post("/add", { id: 1, email: "a@b.c", ...fields });
        expect([fields, problem]).toMatchObject([
          fields,
          { status: 400, errors: [{ in: "body", field: Object.keys(fields)[0] }] },
        ]);
      }
      expect([(await post("/own")).status, (await post("/omits")).status]).toEqual([500, 500]);
    });

    it("follows rows through a callback to their fields", async () => {
      const { post } = await shop();
      const { status, errors } = await post("/rows", { rows: [{ id: 1, qty: -5 }] });
      expect([status, errors]).toMatchObject([400, [{ field: "rows.0.qty" }]]);
    });

    it("names a list that has more items than a statement can bind", async () => {
      const { post } = await shop();
      const { errors } = await post("/among", { ids: Array.from({ length: 66_000 }, (_, at) => at) });
      expect(errors).toEqual([{ in: "body", field: "ids", message: "has too many items" }]);
    });

    it("names a field that refers to no row, where the database tells its column", async () => {
      const { post } = await shop();
      const orphan = { id: 7, email: "a", qty: 7, boss: 77 };
      const errors = [{ in: "body", field: "boss", message: "refers to nothing that exists" }];
      expect(await post("/add", orphan)).toMatchObject(
        dialect === "sqlite" ? { status: 500 } : { status: 400, errors },
      );
      expect((await post("/mapped", orphan)).status).toBe(409);
      expect((await post("/own-boss", { id: 5, email: "a", qty: 77 })).status).toBe(500);
      await post("/add", { id: 1, email: "a" });
      await post("/add", { id: 2, email: "b", boss: 1 });
      expect((await post("/remove", { id: 1 })).status).toBe(500);
    });

    it("tells a catch which constraint is violated, and no secret", async () => {
      const { t, post } = await shop();
      await post("/add", { id: 1, email: "hush@b.c" });
      const duplicate = await post("/caught", { id: 2, email: "hush@b.c" });
      const orphan = await post("/caught", { id: 2, email: "b", boss: 7 });
      expect([duplicate.code, duplicate.kind, orphan.kind]).toEqual(["database", "unique", "foreign_key"]);
      expect([duplicate.sqlstate, duplicate.constraint, orphan.constraint]).toEqual(
        {
          sqlite: [undefined, `${t}.email`, undefined],
          postgres: ["23505", `${t}_once`, `${t}_boss`],
          mysql: ["23000", `${t}_once`, `${t}_boss`],
        }[dialect],
      );
      expect(JSON.stringify(duplicate)).not.toContain("hush");
      expect(await post("/mapped", { id: 2, email: "hush@b.c" })).toMatchObject({ status: 409, detail: "Taken" });
    });
  });
}
