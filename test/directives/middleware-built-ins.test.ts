import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { stopClock } from "../support/clock.js";
import { serve } from "../support/serve.js";

const AUTH = '#auth { providers: { api_key: { keys: ["0123456789abcdef"] } } }\n';
const GOOD = "https://app.test";
const statuses = async (app, ...paths) => {
  const all: number[] = [];
  for (const one of paths) all.push((await app.fetch(one)).status);
  return all;
};
const preflight = (app, target, origin = GOOD, method = "DELETE") =>
  app.fetch(target, {
    method: "OPTIONS",
    headers: { origin, "access-control-request-method": method, "access-control-request-headers": "x-api-key" },
  });
const allowed = ({ headers }) => headers.get("access-control-allow-origin");

describe("cors", () => {
  const CORS = `cors: { origins: ["${GOOD}", "https://*.sub.test"], credentials: true, max_age: "10m" }`;
  const ROUTE = '#auth { #api DELETE /users/{id} { @log("ran") } }';

  test.each([
    `#middleware { global: { ${CORS}, auth: true } }\n${ROUTE}`,
    `#middleware { global: { cors: true }, routes: { "/users": { ${CORS} } } }\n${ROUTE}`,
    `#web { ${CORS} }\n${ROUTE}`,
    `#web { cors: true }\n#middleware { global: { auth: false } }\n#middleware { ${CORS} } { ${ROUTE} }`,
    `#middleware { ${CORS} } { ${ROUTE} }`,
  ])("a preflight to a protected route needs no credentials: %s", async (text) => {
    const app = await serve(AUTH + text);
    const response = await preflight(app, "/users/1");
    expect(response.status).toBe(204);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "access-control-allow-origin": GOOD,
      "access-control-allow-credentials": "true",
      "access-control-allow-headers": "x-api-key",
      "access-control-allow-methods": expect.stringContaining("DELETE"),
      "access-control-max-age": "600",
      vary: expect.stringContaining("Origin"),
    });
    expect(allowed(await preflight(app, "/users/1", "https://a.b.sub.test"))).toBe("https://a.b.sub.test");
    for (const origin of ["https://app.test.other.test", "http://app.test", "https://xsub.test", "null"]) {
      expect(allowed(await preflight(app, "/users/1", origin))).toBeNull();
      expect(allowed(await app.fetch("/users/1", { method: "DELETE", headers: { origin } }))).toBeNull();
    }
    const denied = await app.fetch("/users/1", { method: "DELETE", headers: { origin: GOOD } });
    expect([denied.status, allowed(denied)]).toEqual([401, GOOD]);
    expect(app.logs).toEqual([]);
  });

  test("around one route, it opens no other", async () => {
    const app = await serve(`#middleware cors: true { #api DELETE /u/{id} { return 1 / 0 } }
      #api DELETE /u/me { return 1 }
      #api PUT /u/{id} { return 1 }`);
    expect(allowed(await preflight(app, "/u/1"))).toBe("*");
    expect(allowed(await preflight(app, "/u/me"))).toBeNull();
    expect(allowed(await preflight(app, "/u/1", GOOD, "PUT"))).toBeNull();
    const failed = await app.fetch("/u/1", { method: "DELETE" });
    expect([failed.status, allowed(failed)]).toEqual([500, "*"]);
  });
});

test("logging writes one line for each request, with its id and no credential", async () => {
  const app = await serve(`
    #middleware { global: { logging: { except: "/health" } } }
    #middleware traced { logging: { include_headers: ["X-Trace", "Authorization"] } }
    #api /u/{id} { middleware: "traced" } { return 1 }
    #api /health { return 1 }`);
  const headers = { authorization: "Bearer hunter2", cookie: "s=hunter2", "x-own": "hunter2", "x-trace": "t1" };
  const response = await app.fetch("/u/7?token=hunter2", { headers });
  await statuses(app, "/health", "/none");
  expect(app.logs).toMatchObject([
    {
      level: "info",
      request_id: response.headers.get("x-request-id"),
      method: "GET",
      path: "/u/7",
      route: "/u/{id}",
      status: 200,
      ip: "127.0.0.1",
      headers: { authorization: "[hidden]", "x-trace": "t1" },
    },
    { level: "warn", status: 404 },
  ]);
  expect(JSON.stringify(app.logs)).not.toContain("hunter2");
});

test("compression follows the client, the type and the size", async () => {
  const long = "words ".repeat(50_000);
  const app = await serve({
    "main.tsk": `#web { static: "public" }\n#middleware { global: { compression: { level: 4 } } }
      #cache 60 { #api /long { return "${long}" } }\n#api /short { return "a" }`,
    "public/a.css": long,
    "public/a.png": long,
  });
  const get = (target, accept, more = {}) => app.fetch(target, { headers: { "accept-encoding": accept, ...more } });
  for (const [target, accept, encoding] of [
    ["/long", "gzip, br", "br"],
    ["/long", "br;q=0.1, gzip", "gzip"],
    ["/long", "gzip;q=0", null],
    ["/a.css", "gzip", "gzip"],
    ["/a.css", "*", "br"],
    ["/a.png", "gzip", null],
  ]) {
    const response = await get(target, accept);
    expect(response.headers.get("content-encoding"), `${target} ${accept}`).toBe(encoding);
    expect((await response.text()).includes(long)).toBe(true);
  }
  const { headers } = await get("/short", "gzip");
  expect([headers.get("content-encoding"), headers.get("vary")]).toEqual([null, "Accept-Encoding"]);
  for (const target of ["/long", "/a.css"]) {
    const tag = (await get(target, "gzip")).headers.get("etag");
    expect(tag).toMatch(/^W\//);
    expect((await get(target, "gzip", { "if-none-match": tag })).status).toBe(304);
  }
});

test("metrics have bounded labels, and come with the file's own", async () => {
  const app = await serve(`#middleware { custom: { metrics: { endpoint: "/stats", namespace: "shop" } } }
    #api /u/{id} { return @metrics.increment("views") }`);
  await statuses(app, "/u/1", "/u/2", "/random-1");
  await app.fetch("/random-2", { method: "PURGE" });
  const text = await (await app.fetch("/stats")).text();
  expect(text).toContain('shop_http_requests_total{method="GET",route="/u/{id}",status="200"} 2');
  expect(text).toContain('shop_http_requests_total{method="OTHER",route="none",status="404"} 1');
  expect(text).toContain('shop_http_request_duration_seconds_count{method="GET",route="/u/{id}"} 2');
  expect(text).toContain("\nviews 2");
  expect(text).not.toContain("random");
});

test("metrics around routes serve one endpoint, and count only those routes", async () => {
  const app = await serve(
    `#middleware metrics: true { #api /a { return 1 }\n#api /b { return 1 } }\n#api /c { return 1 }`,
  );
  await statuses(app, "/a", "/b", "/c");
  const text = await (await app.fetch("/metrics")).text();
  expect(text.match(/(?<=^http_requests_total.*route=")[^"]+/gm)).toEqual(["/a", "/b"]);
});

test("a circuit opens for one route, and closes after a trial", async () => {
  const ROUTES = '#api /a { return @request.query.n == "0" ? @error("down") : 1 }\n#api /b { return 1 }';
  const app = await serve(
    `#middleware { circuit_breaker: { failure_threshold: 2, recovery_timeout: "1h" } }\n${ROUTES}`,
  );
  expect(await statuses(app, "/a?n=0", "/a?n=1", "/a?n=0", "/a?n=0", "/a?n=1", "/b")).toEqual([
    500, 200, 500, 500, 503, 200,
  ]);
  const pass = stopClock();
  const wrapped = await serve(
    `#middleware circuit_breaker: { failure_threshold: 1, recovery_timeout: "20s" } { ${ROUTES} }`,
  );
  expect(await statuses(wrapped, "/a?n=0")).toEqual([500]);
  pass(19);
  expect(await statuses(wrapped, "/a?n=1")).toEqual([503]);
  pass(1);
  expect(await statuses(wrapped, "/a?n=1", "/a?n=1")).toEqual([200, 200]);
});

test("maintenance follows its condition while the server runs", async () => {
  const app = await serve(`#middleware { conditional: { maintenance: {
      if: @file.exists("down.flag"), message: "Back soon", retry_after: "2m", except: ["/health"] } } }
    #api /a { return 1 }\n#api /health { return 1 }\n#api /healthy { return 1 }`);
  expect(await statuses(app, "/a")).toEqual([200]);
  fs.writeFileSync(path.join(app.folder, "down.flag"), "");
  expect(await statuses(app, "/health", "/healthy")).toEqual([200, 503]);
  const response = await app.fetch("/a");
  expect([response.headers.get("retry-after"), (await response.json()).detail]).toEqual(["120", "Back soon"]);
});

test("rate_limit, validation and cache are those of the directives", async () => {
  const app = await serve(`#middleware { routes: {
      "/limited": { rate_limit: { enabled: true, requests_per_hour: 1, burst: 2 } }
      "/off": { rate_limit: { enabled: false, requests_per_hour: 1 }, maintenance: { enabled: "false" } }
      "/valid": { validation: { query: { n: "required|integer" } } }
      "/kept": { cache: { enabled: true, ttl: "5m", max_size: 10 }, before: @request.headers["x-stop"] == null }
    } }
    #api /{name} { return @metrics.increment("runs") }`);
  expect(app.warnings).toEqual([]);
  expect(await statuses(app, "/limited", "/limited", "/limited", "/off", "/off")).toEqual([200, 200, 429, 200, 200]);
  expect(await statuses(app, "/valid?n=x", "/valid?n=1", "/valid/none")).toEqual([400, 200, 404]);
  expect(await (await app.fetch("/kept")).json()).toBe(await (await app.fetch("/kept")).json());
  expect((await app.fetch("/kept", { headers: { "x-stop": "1" } })).status).toBe(403);
});
