/**
 * Uses each part of Tusk that is loaded on demand, and tells what each gave or threw. Every expression stands in
 * `@try`, which must not hide a missing part.
 */
const http = process.getBuiltinModule("node:http");
const logger = { info() {}, warn() {}, error() {} };

module.exports = async function useFeatures(tusk, { createApp }) {
  const server = http.createServer((_, response) =>
    response.setHeader("Content-Type", "application/json").end('{"served":true}'),
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const address = `127.0.0.1:${server.address().port}`;

  async function value(expression, options) {
    const all = { baseDir: "config", env: {}, onWarning() {}, ...options };
    return (await tusk.loadString(`a: @try(${expression}, "the fallback")`, all)).a;
  }

  async function serving(work) {
    const app = await createApp("config/routes.tsk", { logger });
    const get = (path, headers) => app.fetch(new Request(`http://localhost${path}`, { headers }));
    return work(get).finally(app.close);
  }

  const features = {
    plain: () => tusk.loadFileSync("config/app.tsk", { env: {} }),
    validation: () => value('@validate.email("ops@example.com")'),
    jsonSchema: () => value('@validate.schema({ n: 1 }, { type: "object", properties: { n: { minimum: 1 } } })'),
    cronRule: () => value('@validate.cron("0 2 * * *")'),
    yaml: () => value('@import("data.yaml")'),
    toml: () => value('@import("data.toml")'),
    dotenv: () => value('@env("NOTE")', { dotenv: "notes.env" }),
    regex: () => value('@regex.match("v1", "^v[0-9]$")'),
    dates: () => value('@date("Y")', { now: new Date("2026-03-04") }),
    crypto: () => value('@decrypt(@encrypt("text", key: "a long key"), key: "a long key")'),
    memoryCache: () => value('@cache("5m", 3)'),
    http: () => value(`@http("GET", "http://${address}/")`, { allow: { net: [address] } }),
    async document() {
      const document = await tusk.openFile("config/app.tsk", { env: {} });
      const found = [document.get("port"), typeof String(document.explain("url"))];
      await document.close();
      return found;
    },
    check: async () => (await tusk.check("config/wro*.tsk")).map(({ code }) => code),
    format: () => [tusk.format("a:1"), tusk.stringify({ a: 1 })],
    routes: () =>
      serving(async (get) => {
        const [signed, page] = [await get("/token"), await get("/page")];
        if (!signed.ok || !page.ok) return "a route failed";
        const headers = { Authorization: `Bearer ${await signed.json()}` };
        const me = async (given) => (await get("/me", given)).status;
        return [page.status, (await page.text()).trim(), await me({}), await me(headers), await me(headers)];
      }),
    metrics: () =>
      serving(async (get) => {
        await get("/me");
        const response = await get("/metrics");
        return response.ok ? (await response.text()).includes("# TYPE") : "a route failed";
      }),
    // What answers there is no Redis, so the driver is loaded, and the load goes on without a cache.
    redisOutage: () => value('@cache("5m", 4)', { cache: `redis://${address}` }),
    noDriver: () =>
      value('@query("SELECT 1")', { database: `postgres://${address}/none` }).catch((thrown) => {
        if (!thrown.diagnostics) throw thrown;
        return thrown.diagnostics[0].hint;
      }),
    sqlite: () => value('@query("SELECT 6 * 7")'),
    diskCache: () => value('@cache("5m", 5)', { cache: "disk:.cache" }),
    fujsen: () => value('@fujsen("function f() { return 6 }")'),
  };

  const results = {};
  for (const [name, use] of Object.entries(features)) {
    try {
      results[name] = await use();
    } catch (thrown) {
      results[name] = { code: thrown.code, message: thrown.message };
    }
  }
  server.close();
  server.closeAllConnections();
  return results;
};
