import fs from "node:fs";
import path from "node:path";
import { expect, inject, test } from "vitest";
import { writeFiles } from "../support/folder.js";
import { run, tool, TOOLS } from "./support.js";

const { installed } = inject("package");

const SHOP = `
type Line { sku: string, quantity: integer, note: string? }
type NewOrder { lines: Line[] }
type Order { id: integer, buyer: string, lines: Line[] }

#auth { providers: { jwt: { secret: "a-secret-of-thirty-two-characters!" } } }
#api { base_path: "/api", auth: true, docs: { swagger_ui: true, path: "/docs" } }

#api POST /login { auth: false, validate: { body: { email: "required|email", password: "required|string" } } } {
  if (@request.body.password != "right") { @abort(401, "The password is wrong.") }
  return { token: @auth.sign({ sub: @request.body.email }) }
}
#api POST /orders { operation_id: "placeOrder", validate: { body: NewOrder }, response: Order } {
  return { status: 201, body: { id: 7, buyer: @auth.user.id, lines: @request.body.lines } }
}
#api /orders/{id?} { validate: { params: { id: "integer" } } } {
  return { id: @request.params.id ?? null, size: @request.pagination.per_page }
}`;

const CLIENT = `
import createClient from "openapi-fetch";
import type { components, operations, paths } from "./api.js";

export type Placed = operations["placeOrder"]["responses"][201];

export async function shop(baseUrl: string) {
  const client = createClient<paths>({ baseUrl });
  const lines: components["schemas"]["Line"][] = [{ sku: "tea", quantity: 2, note: null }];
  const refused = await client.POST("/api/orders", { body: { lines } });
  const login = await client.POST("/api/login", { body: { email: "ada@example.com", password: "right" } });
  if (login.error) throw new Error(login.error.title);
  const token: string = login.data.token;
  const headers = { authorization: "Bearer " + token };
  const placed = await client.POST("/api/orders", { headers, body: { lines } });
  const id: number | undefined = placed.data?.id;
  // @ts-expect-error
  const invalid = await client.POST("/api/orders", { headers, body: { lines: [{ sku: "tea", quantity: "two" }] } });
  const read = await client.GET("/api/orders/{id}", { headers, params: { path: { id: id ?? 0 }, query: { per_page: 5 } } });
  return {
    refused: refused.error?.status,
    placed: [placed.response.status, placed.data],
    invalid: invalid.error?.errors?.map(({ field }) => field),
    read: read.data,
  };
}`;

const MAIN = `
import { once } from "node:events";
import http from "node:http";
import { createApp } from "tusk-config/server";
import { shop } from "./client.mjs";

const app = await createApp("shop.tsk");
const server = http.createServer(app.listener).listen(0, "127.0.0.1");
await once(server, "listening");
const url = "http://127.0.0.1:" + server.address().port;
const script = await (await fetch(url + "/docs?asset=swagger-ui-bundle.js")).text();
console.log(JSON.stringify({ ...(await shop(url)), hasSwaggerUi: script.includes("SwaggerUIBundle") }));
server.close().closeAllConnections();
await app.close();`;

test("a client that openapi-typescript generates compiles, signs in and places an order", async () => {
  const folder = path.join(installed, "generated-client");
  const compilerOptions = { strict: true, module: "node16", target: "es2022", types: [] };
  writeFiles(folder, {
    "shop.tsk": SHOP,
    "client.mts": CLIENT,
    "main.mjs": MAIN,
    "tsconfig.json": JSON.stringify({ compilerOptions }),
  });
  fs.mkdirSync(path.join(folder, "node_modules"));
  fs.symlinkSync(path.join(TOOLS, "node_modules/openapi-fetch"), path.join(folder, "node_modules/openapi-fetch"));

  const tusk = path.join(installed, "node_modules/.bin/tusk");
  writeFiles(folder, { "openapi.json": await run(folder, tusk, "routes", "shop.tsk", "--openapi") });
  await run(folder, tool("openapi-typescript"), "openapi.json", "-o", "api.d.ts");
  expect(await run(folder, tool("tsc"))).toBe("");
  expect(JSON.parse(await run(folder, process.execPath, "main.mjs"))).toEqual({
    refused: 401,
    placed: [201, { id: 7, buyer: "ada@example.com", lines: [{ sku: "tea", quantity: 2, note: null }] }],
    invalid: ["lines.0.quantity"],
    read: { id: 7, size: 5 },
    hasSwaggerUi: true,
  });
});
