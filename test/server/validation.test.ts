import path from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { portablePattern } from "../../src/operators/validate/portable-pattern.js";
import { RULE_NAMES } from "../../src/operators/validate/fields.js";
import { TERM_SCHEMAS } from "../../src/operators/validate/field-schema.js";
import { folderWith } from "../support/folder.js";
import { serve, startTusk } from "../support/serve.js";

type Client = Awaited<ReturnType<typeof serve>>;

/** The handler's answer, or else each error as one line. */
async function send(client: Client, target: string, body?: unknown, method = body === undefined ? "GET" : "POST") {
  const isForm = body instanceof FormData || body instanceof URLSearchParams;
  const json = { body: JSON.stringify(body), headers: { "content-type": "application/json" } };
  const response = await client.fetch(target, { method, ...(isForm ? { body } : body === undefined ? {} : json) });
  const answer = (await response.json()) as any;
  if (response.status === 400) return answer.errors.map((error: any) => `${error.field} ${error.message}`);
  expect(response.status, JSON.stringify(client.logs)).toBe(200);
  return answer;
}

const echo = (validate: string, at = "/a") =>
  `#api POST ${at} { validate: ${validate} } { return { got: @request.body } }\n`;

describe("a star", () => {
  const rules = `{ body: { "items.*.qty": "required|integer|min:1", "tags.*": "string|max:3", "grid.*.*": "integer", "to.city": "string" } }`;

  test("checks each item, and names it", async () => {
    const client = await serve(echo(rules));
    const good = { items: [{ qty: 1 }, { qty: 2 }], tags: ["a"], grid: [[1], []] };
    expect(await send(client, "/a", good)).toEqual({ got: good });
    expect(await send(client, "/a", {})).toEqual({ got: {} });
    const bad = {
      items: [{ qty: 1 }, {}, { qty: 0 }, 5, null],
      tags: ["long", null],
      grid: [[1, "x"], 2],
      to: { city: 1 },
    };
    expect(await send(client, "/a", bad)).toEqual([
      "items.1.qty is required",
      "items.2.qty must be a number that is at least 1",
      "items.3 must be an object",
      "items.4 must be an object",
      "tags.0 must be text of at most 3 characters",
      "tags.1 must be a string",
      "grid.0.1 must be an integer",
      "grid.1 must be a list",
      "to.city must be a string",
    ]);
    expect(await send(client, "/a", { items: "all" })).toEqual(["items must be a list"]);
    expect(await send(client, "/a", { items: Array(5000).fill(0) })).toHaveLength(100);
  });

  test("converts the items of forms and queries", async () => {
    const client = await serve(
      `${echo(rules)}#api /q { validate: { query: { "ids.*": "integer", "hub.mode": "required|boolean" } } } { return @request.query }`,
    );
    const form = new URLSearchParams("items[1][qty]=3&items[0][qty]=2&tags=a");
    expect(await send(client, "/a", form)).toEqual({ got: { items: [{ qty: 2 }, { qty: 3 }], tags: ["a"] } });
    expect(await send(client, "/q?ids=1&hub.mode=on")).toEqual({ ids: [1], "hub.mode": true });
    expect(await send(client, "/q?ids=1&ids=x")).toEqual(["ids.1 must be an integer", "hub.mode is required"]);
  });

  test("stands for the items of a body that is a list", async () => {
    const client = await serve(echo(`{ body: { "*.id": "required|integer" } }`));
    expect(await send(client, "/a", [{ id: 1 }, {}])).toEqual(["1.id is required"]);
  });
});

const TYPES = `
type Line { sku: string, qty: integer = 1, @assert(qty > 0, "Order at least one") }
type Base { note: string? }
type Order { @extend(Base), lines: Line[], mode: "air" | "sea" = "sea", gift: Line?, to { city: string } }
type Search { page: integer = 1, tags: string[]?, exact: boolean? }
type Key { id: integer }
schemas { user { name: "required|string" }, edit { params { id: "integer" }, body: "user" } }
`;

describe("a name", () => {
  test("may be a record type, with its defaults and rules", async () => {
    const client = await serve(
      `${TYPES}${echo("{ body: Order }")}${echo('{ body: "Line[]" }', "/lines")}
#api /s/{id} { validate: { query: Search, params: Key } } { return { ...@request.query, id: @params.id } }`,
    );
    const to = { city: "Oslo" };
    expect(await send(client, "/a", { lines: [{ sku: "a" }], to })).toEqual({
      got: { lines: [{ sku: "a", qty: 1 }], mode: "sea", to },
    });
    expect(
      (await send(client, "/a", { lines: [{ qty: "2" }], mode: "x", admin: true, gift: {}, note: 1 })).sort(),
    ).toEqual([
      "admin is not allowed by the schema",
      "gift.sku is required",
      "lines.0.qty must be integer",
      "lines.0.sku is required",
      'mode must be one of ["air", "sea"]',
      "note must be string or null",
      "to is required",
    ]);
    expect(await send(client, "/a", { lines: [{ sku: "a" }, { sku: "b", qty: 0 }], to })).toEqual([
      "lines.1.qty Order at least one",
    ]);
    expect(await send(client, "/lines", [{ sku: "${1}" }])).toEqual({ got: [{ sku: "${1}", qty: 1 }] });
    expect(await send(client, "/s/7?tags=a&exact=")).toEqual({ id: 7, page: 1, tags: ["a"], exact: null });
    expect(await send(client, "/s/x?page=2")).toEqual(["id must be integer"]);
  });

  test("gives literal defaults as the evaluator does", async () => {
    const types = (rule: string) => `type In { n: integer = 1, s: string? = "a", k: "tcp", id: string?, ${rule} }
type Out { list: In[], one: In?, on: boolean = false, *: In }\n`;
    const body = { extra: { id: "x" }, list: [{}, { s: null, n: 2 }], one: {} };
    const answers = [];
    for (const rule of ["", "@assert(n > 0)"])
      answers.push(await send(await serve(types(rule) + echo("{ body: Out }")), "/a", body));
    expect(answers[0].got.list[1]).toEqual({ n: 2, s: null, k: "tcp" });
    expect(JSON.stringify(answers[0])).toBe(JSON.stringify(answers[1]));
  });

  test("may be an entry, for a part or for the whole request", async () => {
    const client = await serve(
      `${TYPES}#api { docs: true }\n${echo('"user"')}${echo('"edit"', "/e/{id}")}#api /find { validate: "user" } { return 1 }`,
    );
    expect(await send(client, "/a", {})).toEqual(["name is required"]);
    expect(await send(client, "/e/x", {})).toEqual(["id must be an integer", "name is required"]);
    const { paths } = await send(client, "/openapi.json");
    expect(paths["/find"].get.parameters).toMatchObject([{ name: "name", in: "query", required: true }]);
    expect(paths["/e/{id}"].post.requestBody.content["application/json"].schema).toEqual({
      $ref: "#/components/schemas/user",
    });
    expect(await send(client, "/find")).toEqual(["name is required"]);
    expect(await send(client, "/find?name=a")).toBe(1);
  });

  test("serves the middleware, which spares requests with no body", async () => {
    const client = await serve(`api_v1 { name: "required" }
#middleware { routes { "/v1" { validation { enabled: true, schema: "api_v1" } } } }
#api { route: "/v1/a", method: ["GET", "POST", "DELETE"] } { return 1 }`);
    expect(await send(client, "/v1/a", {})).toEqual(["name is required"]);
    expect(await send(client, "/v1/a", undefined, "POST")).toEqual(["name is required"]);
    for (const method of ["GET", "DELETE"]) expect(await send(client, "/v1/a", undefined, method)).toBe(1);
  });

  const MISTAKES = [
    [echo("{ body: Ordr }", "/1"), 'There is no schema or type "Ordr"'],
    [echo('"usr"', "/2"), 'There is no schema or type "usr"'],
    ['#middleware { validation { schema: "gone" } }\n', 'There is no schema or type "gone"'],
    [echo('{ body: "edit" }', "/3"), "rules for a whole request"],
    [echo("{ params: Key }", "/4/{key}"), "has no parameter `id`"],
    [`bad { n: "integr" }\n${echo('"bad"', "/5")}`, 'There is no rule "integr"'],
    [echo('{ files: { a: "max:2" } }', "/6"), "a size or a number of files"],
    [echo("{ files: { a: { scan_for_viruses: true } } }", "/7"), 'There is no rule "scan_for_viruses"'],
    [echo('{ files: { a: "type:png" } }', "/8"), "The argument of `type`"],
  ] as const;

  test.each(MISTAKES)("or a rule that means nothing stops start-up: %s", async (text, message) => {
    await expect(serve(TYPES + echo("{}") + text)).rejects.toThrow(message);
  });

  test("or a rule that means nothing fails a check", async () => {
    const good = echo("{ body: Order }") + echo('"edit"', "/e/{id}");
    const folder = folderWith({ "bad.tsk": TYPES + MISTAKES.map(([text]) => text).join(""), "good.tsk": TYPES + good });
    const { output, exited } = startTusk(
      ["check", path.join(folder, "bad.tsk"), path.join(folder, "good.tsk")],
      folder,
    );
    await exited;
    const text = output.stdout + output.stderr;
    for (const [, message] of MISTAKES) expect(text).toContain(message);
    expect(text.match(/error\[/g)).toHaveLength(MISTAKES.length);
    expect(text).not.toContain("good.tsk");
  });
});

describe("uploads", () => {
  const ROUTE = `#api POST /u { validate: { files: {
  avatar: "required|type:image/*|extension:png,.JPG|max_size:1KB"
  docs: { max_files: 2, allowed_extensions: [".pdf"] }
} } } { return { avatar: @request.files.avatar.name, docs: @len(@request.post.docs) } }`;
  const formOf = (...parts: [field: string, name: string, type?: string, size?: number][]) => {
    const form = new FormData();
    for (const [field, name, type = "image/png", size = 1] of parts)
      form.append(field, new Blob(["x".repeat(size)], { type }), name);
    return form;
  };

  test("of a field for several files are always a list", async () => {
    const client = await serve(ROUTE);
    for (const names of [[], ["docs"], ["docs[]"], ["docs", "docs"], ["docs[0]", "docs[1]"]]) {
      const form = formOf(
        ["avatar", "a.jpg", "image/jpeg", 1024],
        ...names.map((name): [string, string] => [name, "d.pdf"]),
      );
      expect(await send(client, "/u", form)).toEqual({ avatar: "a.jpg", docs: names.length });
    }
  });

  test("that break a rule get 400", async () => {
    const client = await serve(ROUTE);
    const ok: [string, string] = ["avatar", "a.png"];
    for (const [body, error] of [
      [{}, "avatar is required"],
      [formOf(["other", "a.png"]), "avatar is required"],
      [{ avatar: { name: "a.png" } }, "avatar must be a file"],
      [formOf(ok, ["docs[content]", "a.exe"]), "docs must be a file"],
      [formOf(ok, ok), "avatar must be one file"],
      [formOf(["avatar", "a.png", "text/html"]), "avatar must be of type image/*"],
      [formOf(["avatar", "a.png.exe"]), "avatar must have a name that ends in .png or .jpg"],
      [formOf(["avatar", "a.png", "image/png", 1025]), "avatar must have at most 1024 bytes"],
      [formOf(ok, ["docs", "a.pdf"], ["docs[]", "b.txt"]), "docs.1 must have a name that ends in .pdf"],
      [formOf(ok, ["docs", "a.pdf"], ["docs", "a.pdf"], ["docs[7]", "a.pdf"]), "docs must have at most 2 files"],
    ] as const)
      expect(await send(client, "/u", body)).toEqual([error]);
  });
});

test("prepared rules spend no budget but that of each request", async () => {
  const routes =
    echo('{ body: { "*": "regex:^a+$" } }') + echo('{ body: { type: "array", items: { pattern: "^a" } } }', "/b");
  const client = await serve(routes, { limits: { steps: 20_000 } });
  const body = Array(1000).fill("aaa");
  for (let count = 0; count < 25; count++)
    for (const at of ["/a", "/b"]) expect(await send(client, at, body)).toEqual({ got: body });
});

describe("the published schema", () => {
  /** Serves each body's rules, and holds Ajv's verdict on the document to the server's. */
  async function compare(bodies: string[], valuesFor: (at: number) => unknown[], before = "") {
    const routes = bodies.map((body, at) => echo(`{ body: ${body} }`, `/r${at}`));
    const { app } = await serve(`${before}#api { docs: true }\n${routes.join("")}`);
    const { paths, components } = (await (await app.fetch(new Request("http://localhost/openapi.json"))).json()) as any;
    const ajv = new Ajv2020({ strict: false, validateFormats: false });
    const seen = { admitted: 0, refused: 0 };
    for (const [at, rules] of bodies.entries()) {
      const { schema } = paths[`/r${at}`].post.requestBody.content["application/json"];
      const admits = ajv.compile({ ...schema, components });
      for (const value of valuesFor(at)) {
        const init = { method: "POST", body: JSON.stringify(value), headers: { "content-type": "application/json" } };
        const { status } = await app.fetch(new Request(`http://localhost/r${at}`, init));
        expect(status, `${rules} ${init.body} ${JSON.stringify(schema)}`).toBe(admits(value) ? 200 : 400);
        seen[status === 200 ? "admitted" : "refused"]++;
      }
    }
    return seen;
  }

  const WORDS = ["", "a", "A", "ab", "a-b", "a\nb", "1", "true", "😀😀", "30s", "long enough", "0 2 * * *"];
  const ADDRESSES = ["a@b.co", "a@b", "https://a.b/c", "a b://c", "10.0.0.1", "10.0.0.256", "::1"];
  const OTHERS = [null, true, false, 0, 1, 2, 2.5, -1, 80, 70_000, [], {}, [1, 2], ["a"]];
  const SCALARS = [...OTHERS, ...WORDS, ...ADDRESSES, "3f2b8c1e-7a54-4d09-9c36-5e8a1b2c4d6f"];
  const WITH_ARGUMENTS = ["min:2", "min:1.5", "max:2", "max:-1", "in:a,1,true", "in:2.5,ab"];
  const TERMS = [...RULE_NAMES.filter((name) => !/^(min|max|in|regex|pattern)$/.test(name)), ...WITH_ARGUMENTS];
  const PATTERNS = [
    "/^[a-b]+$/i",
    "^a.b$",
    "/^a.b$/s",
    "/^b$/m",
    "(?i)^A",
    "^\\w\\-\\w",
    "^[[:alpha:]]\\z",
    "^(?!a)\\S+$",
    "/a/",
  ];

  test("knows every rule", () => expect(Object.keys(TERM_SCHEMAS).sort()).toEqual([...RULE_NAMES].sort()));

  test("agrees with the server on each rule", async () => {
    const terms = [...TERMS, ...PATTERNS.map((pattern) => `regex:${pattern}`)];
    await compare(
      terms.map((term) => `{ a: '${term}' }`),
      () => [{}, ...SCALARS.map((a) => ({ a }))],
    );
  });

  test("agrees with the server on random rules and bodies", async () => {
    const seed = Number(process.env.SEED ?? 14);
    const term = fc.oneof(
      fc.constantFrom(...TERMS),
      fc.constantFrom("required", "nullable", "integer", "array", "min:2"),
    );
    const text = fc.array(term, { maxLength: 3 }).map((terms) => terms.join("|"));
    const key = fc.constantFrom("a", "b", "a.b", "a.*", "a.*.b", "a.*.*", "b.a.b", "a.0", "*");
    const rules = fc.sample(fc.dictionary(key, text, { minKeys: 1, maxKeys: 3 }), { seed, numRuns: 80 });
    const holding = (inner: fc.Arbitrary<unknown>) => fc.dictionary(fc.constantFrom("a", "b"), inner);
    const nested = (inner: fc.Arbitrary<unknown>) =>
      fc.oneof(fc.constantFrom(...SCALARS), holding(inner), fc.array(inner, { maxLength: 2 }));
    const body = holding(nested(nested(fc.constantFrom(...SCALARS))));
    const seen = await compare(
      rules.map((each) => JSON.stringify(each)),
      (at) => fc.sample(body, { seed: seed + at, numRuns: 30 }),
    );
    expect(Math.min(seen.admitted, seen.refused)).toBeGreaterThan(300);
  });

  test("keeps the meaning of references, older drafts and record types", async () => {
    const bodies = [
      `{ '$defs': { n: { type: "integer" } }, properties: { a: { '$ref': '#/$defs/n' } } }`,
      `{ '$defs': { n: { type: "string", pattern: '(?i)^A' } }, properties: { a: { '$ref': '#/$defs/n' } } }`,
      `{ type: "object", properties: { a: { '$ref': '#' } } }`,
      `{ '$id': "https://a.example/s", '$defs': { n: { '$anchor': "it", type: "boolean" } }, properties: { a: { '$ref': '#it' } } }`,
      `{ '$schema': "http://json-schema.org/draft-07/schema#", properties: { a: { items: [{ type: "integer" }], additionalItems: false } } }`,
      "Tree",
      "Either",
      '"named"',
    ];
    const types = `type Tree { a: Tree? }\ntype Either { a: integer | "a" | string[] = 1, *: boolean }\nnamed { a { a: "required" } }\n`;
    await compare(bodies, () => [{}, ...SCALARS.flatMap((a) => [{ a }, { a: { a } }, { b: a }])], types);
  });

  test("leaves out a pattern that it cannot write", () => expect(portablePattern("a(?i)b")).toBeUndefined());
});
