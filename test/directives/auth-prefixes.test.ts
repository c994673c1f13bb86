import { expect, test } from "vitest";
import { serve } from "../support/serve.js";
import { as, JWT, SECRET, status, withJwt } from "./auth-support.js";

function spellings(folder: string, name: string) {
  const escaped = `%${folder.charCodeAt(0).toString(16)}${folder.slice(1)}`;
  return [
    `/${folder}/${name}`,
    `/${folder}/${name}/`,
    `/${folder}/${name}?a=/open`,
    `/${folder}/${name}#/../../open`,
    `//${folder}/${name}`,
    `/${folder}//${name}`,
    `/./${folder}/./${name}`,
    `/open/../${folder}/${name}`,
    `/open/%2e%2e/${folder}/${name}`,
    `/open/..%2f${folder}/${name}`,
    `/${folder}/open/../${name}`,
    `/${folder}/open/%2E%2E/${name}`,
    `/${folder}/open/..%2F${name}`,
    `/${folder}/open/..%5C${name}`,
    `/${escaped}/${name}`,
    `/${escaped.replace("%", "%25")}/${name}`,
    `/${folder}%2F${name}`,
    `/${folder}\\${name}`,
    `/${folder}%5c${name}`,
    `/${folder};x/${name}`,
    `/${folder}%00/${name}`,
    `/${folder}./${name}`,
    `/${folder.toUpperCase()}/${name}`,
    `http://localhost/${folder}/${name}`,
  ];
}

test("no other spelling of a protected path reaches it", async () => {
  const server = await serve(
    {
      "main.tsk": `#web { static: "public" }
        #auth {
          providers: { ${JWT} }
          routes: { "/admin": { roles: ["admin"] }, "/admin/open": { required: false }, "/files/": { required: true } }
        }
        #api /admin/users { return "classified" }
        #auth { #api /wrapped/users { return "classified" } }`,
      "public/files/plan.txt": "classified",
    },
    { env: { SECRET } },
  );
  const get = (target: string, headers = "") =>
    server.raw(`GET ${target} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n${headers}\r\n`);
  const admin = `Authorization: ${as({ role: "admin" }).authorization}\r\n`;
  for (const [folder, name] of [
    ["admin", "users"],
    ["wrapped", "users"],
    ["files", "plan.txt"],
  ] as const) {
    expect(await get(`/${folder}/${name}`, admin)).toContain("classified");
    for (const target of spellings(folder, name)) {
      const answer = await get(target);
      expect(answer, target).toMatch(/^HTTP\/1.1 40[014]/);
      expect(answer, target).not.toContain("classified");
    }
  }
});

test("a rule covers whole segments, every method, and paths with no route", async () => {
  const server = await withJwt(
    "#api /admin { return 1 }\n#api /administer { return 1 }",
    'routes: { "/admin/*": { required: true } }',
  );
  expect(await status(server, "/administer")).toBe(200);
  expect(await status(server, "/admin/none")).toBe(401);
  expect(await status(server, "/admin/none", as())).toBe(404);
  for (const method of ["GET", "HEAD", "POST", "OPTIONS"])
    expect((await server.fetch("/admin", { method })).status).toBe(401);
});

test("all rules above a path hold, until one is not required", async () => {
  const server = await withJwt(
    '#api "/*" { return 1 }\n#auth { #api /public/mine { return 1 } }',
    `routes: {
      "/staff/pay": { permissions: ["pay"] }
      "/": { required: true }
      "/staff": { roles: ["staff"] }
      "/public": { required: false, roles: ["user"] }
      "/public/drafts": { required: true }
    }`,
  );
  expect(await status(server, "/other")).toBe(401);
  expect(await status(server, "/publicity")).toBe(401);
  expect(await status(server, "/staff/pay", as({ permissions: ["pay"] }))).toBe(403);
  expect(await status(server, "/staff/pay", as({ role: "staff" }))).toBe(403);
  expect(await status(server, "/staff/pay", as({ role: "staff", permissions: ["pay"] }))).toBe(200);
  expect(await status(server, "/public/page")).toBe(200);
  expect(await status(server, "/public/page", as())).toBe(403);
  expect(await status(server, "/public/drafts")).toBe(401);
  expect(await status(server, "/public/mine")).toBe(401);
});

test("a rule for / leaves the OAuth callback reachable", async () => {
  const server = await serve(`#auth {
    providers: { oauth2: { providers: { github: { client_id: "a", client_secret: "b", redirect_url: "http://localhost/back" } } } }
    routes: { "/": { error_code: 418 } }
  }`);
  expect(await status(server, "/other")).toBe(418);
  expect(await status(server, "/back?state=none")).toBe(400);
});
