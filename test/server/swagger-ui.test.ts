import express from "express";
import { expect, test } from "vitest";
import { lacksBrowser, launchBrowser } from "../support/browser.js";
import { listen, serve } from "../support/serve.js";

const AS_BROWSER = { headers: { accept: "text/html,application/xhtml+xml,*/*;q=0.8" } };
const JWT = 'providers: { jwt: { secret: "a-secret-of-thirty-two-characters!" } }';
const SHOP = `#auth { ${JWT} }
#api { base_path: "/api", auth: true, docs: { title: "Shop", swagger_ui: true, path: "/docs" } }
#api POST /login { auth: false, summary: "Sign in" } { return { token: @auth.sign({ sub: "ada" }) } }
#api /me { summary: "Who is signed in" } { return { id: @auth.user.id } }
#api POST /orders { summary: "Place an order", validate: { body: { sku: "required|string" } } } {
  return { status: 201, body: { sku: @request.body.sku } }
}`;

const typeOf = async (response: Promise<Response>) => (await response).headers.get("content-type")?.split(";")[0];

test("a browser gets the page, and a program the document", async () => {
  const site = await serve('#api { docs: { swagger_ui: true, path: "/docs" } }');
  const page = await site.fetch("/docs", AS_BROWSER);
  expect(page.headers.get("content-security-policy")).toContain(
    "default-src 'none'; script-src 'self'; style-src 'self';",
  );
  expect(page.headers.get("vary")).toBe("Accept");
  expect(await page.text()).not.toContain("//");
  for (const accept of ["*/*", "application/json, text/html", "text/html;q=0", "text/html, image/gif, */*; q=.2"])
    expect(await typeOf(site.fetch("/docs", { headers: { accept } }))).toBe("application/json");
  expect(await typeOf(site.fetch("/docs?format=json", AS_BROWSER))).toBe("application/json");
});

test("the page is at /docs by default, and only where it is asked for", async () => {
  expect(await typeOf((await serve("#api { docs: { swagger_ui: true } }")).fetch("/docs", AS_BROWSER))).toBe(
    "text/html",
  );
  const plain = await serve('#api { docs: "/docs" }');
  expect(await typeOf(plain.fetch("/docs", AS_BROWSER))).toBe("application/json");
  expect(await typeOf(plain.fetch("/docs?asset=page.js"))).toBe("application/json");
});

test("its files are sent compressed or not, once, and no others are", async () => {
  const site = await serve('#api { docs: { swagger_ui: true, path: "/docs" } }');
  const get = (name: string, headers = {}) => site.fetch(`/docs?asset=${name}`, { headers });
  const [packed, plain] = [await get("swagger-ui.css"), await get("swagger-ui.css", { "accept-encoding": "identity" })];
  expect([packed, plain].map(({ headers }) => headers.get("content-encoding"))).toEqual(["gzip", null]);
  expect(await packed.text()).toBe(await plain.text());
  expect((await get("swagger-ui.css", { "if-none-match": packed.headers.get("etag") })).status).toBe(304);
  for (const name of ["", "quickjs.wasm", "../cli.cjs"]) expect((await get(name)).status).toBe(404);
});

test.each([
  ["#api", `#auth { ${JWT} }`, "auth: true", ""],
  ["a rule by path", `#auth { ${JWT}, routes: { "/": {} } }`, "", ""],
  ["docs", `#auth { ${JWT} }`, "", "auth: true"],
])("a document that %s guards stays guarded, and the page tells nothing of it", async (_, auth, api, docs) => {
  const site = await serve(
    `${auth}\n#api {\n${api}\ndocs: { title: "Hidden", swagger_ui: true, path: "/docs", ${docs} }\n}`,
  );
  const page = await (await site.fetch("/docs", AS_BROWSER)).text();
  expect(page).toContain("Bearer token");
  expect(page).not.toContain("Hidden");
  expect((await site.fetch("/docs")).status).toBe(401);
  expect((await site.fetch("/docs?format=json", AS_BROWSER)).status).toBe(401);
});

test("with only a cookie to sign in with, the page leads to the sign-in", async () => {
  const site = await serve(`#auth { providers: { session: {} }, redirect: "/login" }
    #api { auth: true, docs: { swagger_ui: true, path: "/docs" } }`);
  expect((await site.fetch("/docs", AS_BROWSER)).headers.get("location")).toBe("/login");
});

test.skipIf(lacksBrowser)("a user signs in and calls a route, under a mount point and with no other host", async () => {
  const { app } = await serve(SHOP);
  const { url } = await listen(express().use("/shop", app.listener));
  const { token }: any = await (await fetch(`${url}/shop/api/login`, { method: "POST" })).json();
  const page = await (await launchBrowser()).newPage({ viewport: { width: 1100, height: 1300 } });
  const problems: string[] = [];
  await page.route(
    (target) => target.origin !== url,
    (route) => (problems.push(route.request().url()), route.abort()),
  );
  page.on("pageerror", ({ message }) => problems.push(message));
  page.on("console", (line) => line.type() === "error" && !line.text().includes("401") && problems.push(line.text()));
  const signIn = async (text: string) => {
    await page.getByLabel("Bearer token").fill(text);
    await page.getByRole("button", { name: "Open" }).click();
  };

  await page.goto(`${url}/shop/docs`);
  await signIn("wrong");
  expect(await page.getByRole("alert").textContent()).toBe("These credentials are not valid.");
  const { TUSK_SCREENSHOTS: folder } = process.env;
  if (folder) await page.screenshot({ path: `${folder}/sign-in.png` });
  await signIn(token);
  await page.getByText("Who is signed in").click();
  await page.getByRole("button", { name: "Try it out" }).click();
  await page.getByRole("button", { name: "Execute" }).click();
  expect(await page.locator(".live-responses-table .highlight-code").textContent()).toContain('"id": "ada"');
  expect(await page.locator(".request-url pre").textContent()).toBe(`${url}/shop/api/me`);
  // The colour shows that the policy let the styles in.
  const method = page.locator(".opblock-get .opblock-summary-method");
  expect(await method.evaluate((node) => (globalThis as any).getComputedStyle(node).backgroundColor)).toBe(
    "rgb(97, 175, 254)",
  );
  if (folder) await page.screenshot({ path: `${folder}/swagger-ui.png`, fullPage: true });
  expect(problems).toEqual([]);
});
