import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";
import express from "express";
import { Hono } from "hono";
import { describe, expect, test } from "vitest";
import { check } from "../../src/index.js";
import { folderWith } from "../support/folder.js";
import { listen, serve, startTusk } from "../support/serve.js";

const JWT = 'jwt: { secret: "a-secret-of-thirty-two-characters!" }';
const AUTH = (rest = "") => `#auth {
  providers: { ${JWT}, api_key: { header: "X-Key", keys: { ci: "ci-key" } }, session: { cookie_name: "sid" } }
  ${rest}
}`;

async function expectValid(document: any) {
  const validator = new Validator();
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
  validator.resolveRefs();
}

/** The served document, which an independent validator has accepted. */
async function described(text: string, api = "", docs = "") {
  const site = await serve(`#api {\n  docs: { auth: false, ${docs} }\n  ${api}\n}\n${text}`);
  const document: any = await (await site.fetch("/openapi.json", { headers: { "x-key": "ci-key" } })).json();
  await expectValid(document);
  const operations = Object.entries<any>(document.paths).flatMap(([path, item]) =>
    Object.entries<any>(item).map(([method, operation]) => [`${method} ${path}`, operation] as const),
  );
  const each = (pick: (operation: any) => unknown) =>
    Object.fromEntries(operations.map(([at, one]) => [at, pick(one)]));
  return { ...site, document, each, operation: Object.fromEntries(operations) };
}

const checkString = (text: string) => check(`${folderWith({ "main.tsk": text })}/main.tsk`);
const statusesOf = ({ responses }: any) => Object.keys(responses).join(" ").replace(" default", "");
const schemaOf = ({ content }: any) => content["application/json"].schema;

test("it describes the #api routes, and no page", async () => {
  const { document } = await described(
    `#api PUT /items/{id} {
      description: "Save\\nan item", rate_limit: 5, deprecated: true
      validate: { params: { id: "integer|min:1" }, body: { name: "required|string|max:9" } }
    } { return 1 }
    #api /stock { summary: "Count", tags: ["store"] } { return @request.query.shelf }
    #web /page { return 1 }`,
    'base_path: "/api", version: "2"',
    'title: "Shop", description: "Sells"',
  );
  expect(document).toMatchObject({ openapi: "3.1.0", info: { title: "Shop", version: "2", description: "Sells" } });
  expect(document.tags).toEqual([{ name: "items" }, { name: "store" }]);
  expect(Object.keys(document.paths)).toEqual(["/api/items/{id}", "/api/stock"]);
  expect(document.paths["/api/items/{id}"].put).toMatchObject({
    operationId: "putItemsById",
    summary: "Save",
    deprecated: true,
    parameters: [{ name: "id", in: "path", required: true, schema: { type: "integer", minimum: 1 } }],
    requestBody: {
      required: true,
      content: { "application/json": { schema: { required: ["name"], properties: { name: { maxLength: 9 } } } } },
    },
    responses: { 200: {}, 400: {}, 429: { headers: { "Retry-After": {} } } },
  });
  expect(document.paths["/api/stock"].get).toMatchObject({ summary: "Count", parameters: [{ name: "shelf" }] });
});

describe("security", () => {
  test("follows what guards each route, and agrees with the server", async () => {
    const site = await described(
      `${AUTH('routes: { "/admin": { method: "api_key" }, "/admin/open": { required: false, method: "api_key" } }')}
      #middleware guarded { auth: { method: "session" } }
      #api /public { return 1 }
      #api /any { auth: true } { return 1 }
      #auth jwt { #api /wrapped { return 1 } }
      #auth jwt { #api /both { auth: "api_key" } { return 1 } }
      #auth { #api /narrowed { auth: { method: "jwt", scopes: ["read"] } } { return 1 } }
      #api /optional { auth: { required: false, method: "jwt" } } { return 1 }
      #api /through { middleware: ["guarded"] } { return 1 }
      #auth jwt { if: @request.query.strict == "1" } { #api /sometimes { return 1 } }
      #api /admin/users { auth: false } { return 1 }
      #api /admin/open/status { return 1 }
      #api /{section}/list { return 1 }`,
    );
    expect(site.each(({ security }) => security)).toEqual({
      "get /public": [],
      "get /any": [{ jwt: [] }, { api_key: [] }, { session: [] }],
      "get /wrapped": [{ jwt: [] }],
      "get /both": [{ jwt: [], api_key: [] }],
      "get /narrowed": [{ jwt: ["read"] }],
      "get /optional": [{}, { jwt: [] }],
      "get /through": [{ session: [] }],
      "get /sometimes": [{}, { jwt: [] }],
      "get /admin/users": [{ api_key: [] }],
      "get /admin/open/status": [{}, { api_key: [] }],
      "get /{section}/list": [{}, { api_key: [] }],
    });
    expect(site.document.components.securitySchemes).toMatchObject({
      jwt: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
      api_key: { type: "apiKey", in: "header", name: "X-Key" },
      session: { type: "apiKey", in: "cookie", name: "sid" },
    });
    expect(JSON.stringify(site.document)).not.toMatch(/ci-key|a-secret/);
    for (const [at, { security }] of Object.entries(site.operation)) {
      const isOpen = security.length === 0 || Object.keys(security[0]).length === 0;
      expect([at, (await site.fetch(at.slice(4).replace("{section}", "a"))).status]).toEqual([at, isOpen ? 200 : 401]);
    }
  });

  test("`auth: false` lifts the rule of #api, and middleware guards by path", async () => {
    const { each } = await described(
      `${AUTH()}
      #middleware { routes: { "/keyed": { auth: { method: "api_key" } } } }
      #api POST /login { auth: false } { return 1 }
      #api /keyed { auth: false } { return 1 }
      #api /me { return 1 }
      #api /staff { auth: { roles: ["staff"], error_code: 404 } } { return 1 }`,
      'auth: "jwt"',
    );
    expect(each((one) => `${one.security.flatMap(Object.keys)}: ${statusesOf(one)}`)).toEqual({
      "post /login": ": 200",
      "get /keyed": "api_key: 200 401",
      "get /me": "jwt: 200 401",
      "get /staff": "jwt: 200 401 403 404",
    });
  });

  test("a provider that is written in #api counts", async () => {
    const { each } = await described(
      "#api /a { return 1 }",
      'auth { type: "jwt", secret: "a-secret-of-thirty-two-characters!" }',
    );
    expect(each(({ security }) => security)).toEqual({ "get /a": [{ jwt: [] }] });
  });

  test("an OAuth sign-in is the cookie that it sets", async () => {
    const { document } = await described(`#auth { providers: { oauth2: { providers: { own: {
        issuer: "https://id.example.com", client_id: "a", client_secret: "b", redirect_url: "https://example.com/back"
      } } } } }
      #api /me { auth: true } { return 1 }`);
    expect(document.paths["/me"].get.security).toEqual([{ oauth2: [] }]);
    expect(document.components.securitySchemes.oauth2).toMatchObject({
      in: "cookie",
      name: "tusk_session",
      description: expect.stringContaining("/auth/own"),
    });
  });
});

describe("paths and ids", () => {
  test("each operation has an id of its own, whatever the order of the routes", async () => {
    const routes = [
      "#api /a-b { return 1 }",
      "#api /a_b { return 1 }",
      '#api /c { operation_id: "getD" } { return 1 }',
      "#api /d { return 1 }",
      "#api / { return 1 }",
      '#api /e { methods: ["GET", "POST"], operation_id: "echo" } { return 1 }',
      '#api /posts/{slug?} { operation_id: "readPosts" } { return 1 }',
      "#api /files/* { return 1 }",
      "#api /café { return 1 }",
    ];
    for (const order of [routes, routes.toReversed()]) {
      expect((await described(order.join("\n"))).each(({ operationId }) => operationId)).toEqual({
        "get /a-b": "getAB",
        "get /a_b": "getAB2",
        "get /c": "getD",
        "get /d": "getD2",
        "get /": "getRoot",
        "get /e": "echoGet",
        "post /e": "echoPost",
        "get /posts": "readPosts",
        "get /posts/{slug}": "readPostsBySlug",
        "get /files/{path}": "getFilesByPath",
        "get /caf%C3%A9": "getCafé",
      });
    }
  });

  test("paths that differ only in the names of parameters are one", async () => {
    const { each } = await described(`#api /u/* { return 1 }
      #api /u/{id} { return 1 }
      #api PUT /u/{name} { validate: { params: { name: "integer" } } } { return 1 }`);
    expect(each(({ parameters }) => parameters)).toMatchObject({
      "get /u/{id}": [{ name: "id" }],
      "put /u/{id}": [{ name: "id", schema: { type: "integer" } }],
    });
  });

  test("start-up and a check refuse an id that is chosen twice", async () => {
    const text = '#api /a { operation_id: "x" } { return 1 }\n#api /b { operation_id: "x" } { return 1 }';
    await expect(serve(text)).rejects.toThrow('Two routes have the `operation_id` "x"');
    expect(await checkString(text)).toMatchObject([{ message: 'Two routes have the `operation_id` "x"' }]);
  });

  test("pagination is two parameters, also when a function reads it", async () => {
    const { operation } = await described(
      "size: () => @request.pagination.per_page\n#api /list { return [size()] }",
      "response: { pagination: { default_per_page: 5 } }",
    );
    expect(operation["get /list"]).toMatchObject({
      parameters: [{ name: "page" }, { name: "per_page", schema: { default: 5 } }],
      responses: { 400: {} },
    });
  });
});

describe("responses", () => {
  test.each([
    ["{ return { status: 201, body: { id: 1 } } }", "201"],
    ["{ return null }", "204"],
    ["{ if (@request.body.a) { return 1 } }", "200 204"],
    ["{ if (@request.body.a) { @abort(409) } else { return 1 } }", "200 409"],
    ["{ return @request.body.a ? { status: 202 } : { status: 422, reason: 1 } }", "202 422"],
    ["{ return { status: @request.body.a ? 200 : 201, body: 1 } }", "200 201"],
    ['{ return { status: "ok" } }', "200"],
    ["{ return { status: @request.body.a, id: 1 } }", "200"],
    ["{ return { status: @request.body.a, body: 1 } }", "2XX"],
    ["{ @render_json([1], 207) }", "207"],
    ['{ @redirect("/") }', "303"],
    ['{ @redirect("/", status: 308) }', "308"],
    ["{\n answer = { status: 201, body: 1 }\n return answer\n}", "201"],
    ["{ return [1].map((x) => { return { status: 418 } }) }", "200"],
    ["{ return { row: find(1) } }", "200 404"],
    ["{ return created(1) }", "201"],
    ['{ handler: "created" }', "201"],
    ['{ handler: "forever" }', "200"],
    ["{ condition: @request.query.a == 1 } { return 1 }", "200 403"],
    ["{ middleware: { before: find(1) } } { return 1 }", "200 403 404"],
    ["{ error_handling: { not_found: { status: 410 }, conflict: {} } } { return find(1) }", "200 409 410"],
    ["{ responses: { 410: null, 202: null } } { return 1 }", "200 202 410"],
  ])("%s gives %s", async (route, statuses) => {
    const { operation } = await described(`find: (id) => id ?? @abort(404)
      created: (id) => { return { status: 201, body: { id: id } } }
      forever: (n) => n > 1 ? forever(n - 1) : 1
      #api POST /a ${route}`);
    expect(statusesOf(operation["post /a"])).toBe(statuses);
  });

  test("a directive of the file adds what it answers with", async () => {
    const { operation } =
      await described(`#custom_directive { name: "paid" } { @request.query.paid ? null : @abort(402) }
      #paid { #api /a { return 1 } }`);
    expect(statusesOf(operation["get /a"])).toBe("200 402 403");
  });

  test("what the server sends fits the schema of its status", async () => {
    const site = await described(`${AUTH()}
      #api POST /token { return { token: @auth.sign({ sub: "a" }), pair: @auth.sign({ sub: "a" }, refresh: true) } }
      #api POST /pair { auth: { required: false, refresh: true } } { return @auth.sign({ sub: "a" }) }
      #api POST /mixed { return { status: 201, body: { a: [1, 1.5, null], b: "\${1}", c: 1 > 2, d: { e: "private" } } } }
      #api POST /invalid { validate: { body: { n: "required|integer" } } } { return 1 }
      #api POST /guarded { auth: true } { return 1 }`);
    const ajv = new Ajv2020({ strict: false });
    for (const [at, { responses }] of Object.entries(site.operation)) {
      const response = await site.fetch(at.slice(5), { method: "POST" });
      const { schema } = responses[response.status].content[response.headers.get("content-type")!];
      expect(schema).not.toEqual({});
      ajv.validate({ ...schema, components: site.document.components }, await response.json());
      expect([at, ajv.errors]).toEqual([at, null]);
    }
    expect(schemaOf(site.operation["post /token"].responses[200]).properties.token).toEqual({ type: "string" });
    expect(JSON.stringify(site.document)).not.toContain("private");
  });

  test("`response` and `responses` take the place of what the handler shows", async () => {
    const { operation } = await described(`#api POST /a {
      response: [{ id: "required|integer" }]
      responses: { 409: { reason: "required|string" } }
    } { return { status: 201, body: @request.body } }`);
    const { responses } = operation["post /a"];
    expect(schemaOf(responses[201])).toMatchObject({ type: "array", items: { required: ["id"] } });
    expect(schemaOf(responses[409])).toMatchObject({ required: ["reason"] });
  });
});

describe("schemas", () => {
  const TYPES = `type Line { sku: string, note: string? }
    type Order { id: integer, lines: Line[], parent: Order?, state: "open" | "paid" = "open" }
    schemas { search { q: "required|string" } }\n`;
  const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

  test.each(["3.1.0", "3.0.3"])("types and named schemas are components in %s", async (version) => {
    const { document, operation } = await described(
      `${TYPES}#api POST /orders { validate: { body: Order }, response: Order } { return @request.body }
      #api /orders { validate: "search", response: [Order] } { return @request.query.q }
      #api /lines { responses: { 200: "Line[]" } } { return @request.query.q }`,
      "",
      `openapi_version: "${version}"`,
    );
    expect(Object.keys(document.components.schemas).sort()).toEqual(["Line", "Order", "problem-details"]);
    expect(schemaOf(operation["post /orders"].requestBody)).toEqual(ref("Order"));
    expect(schemaOf(operation["post /orders"].responses[200])).toEqual(ref("Order"));
    expect(schemaOf(operation["get /orders"].responses[200])).toEqual({ type: "array", items: ref("Order") });
    expect(schemaOf(operation["get /lines"].responses[200])).toEqual({ type: "array", items: ref("Line") });
    expect(operation["get /orders"].parameters).toMatchObject([{ name: "q", in: "query", required: true }]);
  });

  test("a body's schema admits what the server admits", async () => {
    const site = await described(`#api POST /rules { validate: { body: {
        code: "regex:/^[a-z]+$/", note: "string", address: { city: "required|string" }
      } } } { return 1 }
      #api POST /ref { validate: { body: {
        type: "object", properties: { code: { "$ref": "#/$defs/code" } }, "$defs": { code: { type: "string" } }
      } } } { return 1 }`);
    const address = { city: "Oslo" };
    const bodies = [
      {},
      { address },
      { address: {} },
      { address, note: null },
      { address, code: "ab" },
      { address, code: "A1" },
      { code: 1 },
    ];
    for (const [at, { requestBody }] of Object.entries(site.operation)) {
      const admits = new Ajv2020({ strict: false }).compile({
        ...schemaOf(requestBody),
        components: site.document.components,
      });
      for (const body of bodies) {
        const init = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
        expect([at, body, admits(body)]).toEqual([at, body, (await site.fetch(at.slice(5), init)).ok]);
      }
    }
  });

  test.each(["3.1.0", "3.0.3"])("uploads make a multipart body in %s", async (version) => {
    const { operation } = await described(
      `${TYPES}#api POST /ruled { validate: { body: Line, files: { photo: { required: true } } } } { return 1 }
      #api POST /read { return @request.files.photo.size }`,
      "",
      `openapi_version: "${version}"`,
    );
    const photo = { type: "string", format: "binary" };
    expect(Object.keys(operation["post /ruled"].requestBody.content)).toEqual(["multipart/form-data"]);
    expect(operation["post /ruled"].requestBody.content["multipart/form-data"].schema).toMatchObject({
      properties: { sku: { type: "string" }, photo },
      required: ["sku", "photo"],
    });
    expect(operation["post /read"].requestBody.content["multipart/form-data"].schema.properties).toEqual({ photo });
  });

  test("the rules of middleware count too", async () => {
    const { operation } = await described(`${TYPES}#middleware lined { validation: { body: Line } }
      #api POST /a { middleware: "lined" } { return 1 }`);
    expect(schemaOf(operation["post /a"].requestBody)).toEqual(ref("Line"));
    expect(statusesOf(operation["post /a"])).toBe("200 400");
  });

  test.each([
    ['response: ["Ordr"]', 'There is no schema or type "Ordr"'],
    ['responses: { 200: { a: "requird" } }', "requird"],
    ["responses: { ok: null }", "expected a status from 200 to 599"],
    ['operation_id: "place order"', "expected a name"],
  ])("a check reports %s, and start-up warns and serves", async (setting, message) => {
    const text = `${TYPES}#api { docs: true }\n#api /a { ${setting} } { return 1 }`;
    const { warnings, fetch } = await serve(text);
    expect(warnings).toMatchObject([{ code: "ignored-setting", message: expect.stringContaining(message) }]);
    expect([(await fetch("/a")).status, (await fetch("/openapi.json")).status]).toEqual([200, 200]);
    expect(await checkString(text)).toMatchObject([{ message: expect.stringContaining(message) }]);
  });
});

describe("versions", () => {
  test("3.0 has schemas in its own dialect", async () => {
    const { document, operation } = await described(
      `${AUTH()}
      #api POST /a { auth: { method: "jwt", scopes: ["w"] }, validate: { body: { type: "object", properties: {
        schema: { type: ["string", "null"] }, n: { type: "number", exclusiveMinimum: 0 }, k: { const: 1 }
        many: { type: ["array", "integer"] }, pair: { type: "array", prefixItems: [{ type: "string" }] }
      } } } } { return { a: null, b: {} } }`,
      "",
      'openapi_version: "3.0.0"',
    );
    expect(document.openapi).toBe("3.0.0");
    expect(operation["post /a"].security).toEqual([{ jwt: [] }]);
    expect(schemaOf(operation["post /a"].requestBody).properties).toMatchObject({
      schema: { type: "string", nullable: true },
      n: { minimum: 0, exclusiveMinimum: true },
      k: { enum: [1] },
    });
  });

  test("another is reported by name", async () => {
    const message = 'The `openapi_version` "2.0" is not implemented, so the document follows 3.1.0';
    expect((await described("", "", 'openapi_version: "2.0"')).warnings).toMatchObject([{ message }]);
    expect(await checkString('#api { docs: { openapi_version: "2.0" } }')).toMatchObject([{ message }]);
  });
});

describe("servers", () => {
  test.each(["/openapi.json", "/v1/docs/spec", "/docs/"])(
    "%s leads to the routes under a mount point",
    async (path) => {
      const { app } = await serve(`#api { docs: "${path}" }\n#api /ping { return "pong" }`);
      const hono = new Hono().mount("/shop", app.fetch);
      const { url } = await listen(express().use("/shop", app.listener));
      for (const get of [fetch, (target: string) => hono.request(target)]) {
        const { servers }: any = await (await get(`${url}/shop${path}`)).json();
        expect(await (await get(new URL(`${servers[0].url}/ping`, `${url}/shop${path}`).href)).json()).toBe("pong");
      }
    },
  );

  test("those of the file are kept", async () => {
    const { document } = await described("", "", 'servers: "https://api.example.com/v1/"');
    expect(document.servers).toEqual([{ url: "https://api.example.com/v1" }]);
  });
});

test("`tusk routes --openapi` prints the document of a file that serves none", async () => {
  const folder = folderWith({ "main.tsk": `${AUTH('routes: { "/": { method: "jwt" } }')}\n#api /a { return 1 }` });
  const { exited, output } = startTusk(["routes", "main.tsk", "--openapi"], folder);
  expect(await exited).toBe(0);
  const document = JSON.parse(output.stdout);
  await expectValid(document);
  expect(document).toMatchObject({ servers: [{ url: "/" }], paths: { "/a": { get: { security: [{ jwt: [] }] } } } });
});
