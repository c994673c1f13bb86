import { execFileSync } from "node:child_process";
import fs from "node:fs";
import https from "node:https";
import path from "node:path";
import { expect, test, vi } from "vitest";
import { folderWith, writeFiles } from "../support/folder.js";
import { listen, serveProcess } from "../support/serve.js";
import { tusk } from "../support/tusk.js";

const SOON = { timeout: 15_000, interval: 25 };

test("SIGTERM finishes the requests in flight, and exits 0", async () => {
  const site = await serveProcess(
    {
      "main.tsk": '#api /slow { handler: "slow" }\n#api /a { return 1 }',
      "plugin.mjs": `const slow = () => new Promise((resolve) => {
        process.once("SIGTERM", () => setTimeout(resolve, 200, "done"));
        console.error("started");
      });
      export default { handlers: { slow } };`,
    },
    ["--plugin", "plugin.mjs"],
  );
  await site.fetch("/a");
  const slow = site.fetch("/slow");
  await vi.waitUntil(() => site.output.stderr.includes("started"), SOON);
  site.child.kill("SIGTERM");
  expect(await (await slow).json()).toBe("done");
  expect(await site.exited).toBe(0);
  await expect(site.fetch("/a")).rejects.toThrow("fetch failed");
});

test("--watch swaps versions without dropping a request, and keeps the last good one", async () => {
  const version = (text: string) => `#web /v { @sleep("5ms")\n@render("v.html", { v: "${text}" }) }`;
  const site = await serveProcess({ "main.tsk": version("1"), "templates/v.html": "v{{ v }}" }, ["--watch"]);
  const seen: string[] = [];
  const isDone = new AbortController();
  const load = Array.from({ length: 4 }, async () => {
    while (!isDone.signal.aborted) seen.push(await (await site.fetch("/v")).text());
  });
  const after = async (files: Record<string, string>, done: () => boolean) => {
    writeFiles(site.folder, files);
    await vi.waitUntil(done, SOON);
  };
  await after({}, () => seen.length > 0);
  await after({ "main.tsk": version("2") }, () => seen.at(-1) === "v2");
  await after({ "main.tsk": "#web /v { oops(" }, () => site.output.stderr.includes("last good version"));
  expect(await (await site.fetch("/v")).text()).toBe("v2");
  await after({ "main.tsk": version("3") }, () => seen.at(-1) === "v3");
  await after({ "templates/v.html": "w{{ v }}" }, () => seen.at(-1) === "w3");
  isDone.abort();
  await Promise.all(load);
  expect(new Set(seen)).toEqual(new Set(["v1", "v2", "v3", "w3"]));
});

test("cached values refresh, and without --watch an edit changes nothing", async () => {
  const site = await serveProcess('id: @cache("300ms", @uuid())\n#api /id { return { id: @id, edited: false } }');
  const read = async () => (await (await site.fetch("/id")).json()) as { id: string; edited: boolean };
  writeFiles(site.folder, { "main.tsk": "#api /id { return { edited: true } }" });
  const ids = new Set<string>();
  await vi.waitUntil(async () => ids.add((await read()).id).size > 2, SOON);
  expect(await read()).toMatchObject({ edited: false });
});

test("workers share the port, come back after a crash, and stop together", async () => {
  const site = await serveProcess(
    {
      "main.tsk": '#web { workers: 2 }\n#api /pid { handler: "pid" }',
      "plugin.mjs": "export default { handlers: { pid: () => process.pid } }",
    },
    ["--plugin", "plugin.mjs"],
  );
  const pids = new Set<number>();
  const meet = (count: number) =>
    vi.waitUntil(async () => {
      const text = await site.raw("GET /pid HTTP/1.0\r\n\r\n").catch(() => "");
      if (text) pids.add(Number(text.split("\r\n\r\n")[1]));
      return pids.size === count;
    }, SOON);
  await meet(2);
  process.kill([...pids][0]!, "SIGKILL");
  await vi.waitUntil(() => site.output.stderr.includes("started again"), SOON);
  await meet(3);
  site.child.kill("SIGTERM");
  expect(await site.exited).toBe(0);
  for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow("ESRCH");
});

test("workers warn of what each keeps in its own memory", async () => {
  const site = await serveProcess("#web { workers: 2 }\n#rate_limit 5 { #api /a { return 1 } }");
  expect(site.output.stderr).toMatch(/main.tsk:2:1: warning.*rate limit.*each of the 2 workers/);
  site.child.kill("SIGTERM");
  expect(await site.exited).toBe(0);
});

test.each([
  'ssl: true, ssl_cert: "cert.pem", ssl_key: @env.secure("KEY")',
  'server: { ssl: true }, ssl_config: { cert: "cert.pem", key: @env.secure("KEY") }',
  'ssl_config: @when(@env("KEY") != null, { cert: "cert.pem", key: @env.secure("KEY") }, null)',
])("HTTPS is served with %s", async (settings) => {
  const folder = folderWith();
  const request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost";
  execFileSync("openssl", [...request.split(" "), "-addext", "subjectAltName=IP:127.0.0.1"], {
    cwd: folder,
    stdio: "ignore",
  });
  const [cert, key] = ["cert.pem", "key.pem"].map((name) => fs.readFileSync(path.join(folder, name), "utf8"));
  const text = `#web { ${settings} }\n#api /a { return @request.url }`;
  const site = await serveProcess({ "main.tsk": text, "cert.pem": cert! }, [], { KEY: key! });
  const body = await new Promise((resolve, reject) => {
    https
      .get(`${site.url}/a`, { ca: cert }, (response) => response.on("data", (data) => resolve(String(data))))
      .on("error", reject);
  });
  expect(body).toBe(JSON.stringify(`${site.url}/a`));
  expect(site.url).toMatch(/^https:/);
});

test("a start that fails says where, and exits 1", async () => {
  const { port } = new URL((await listen(() => {})).url);
  const cwd = folderWith({
    "taken.tsk": `#web {\n  port: ${port}\n}`,
    "tls.tsk": '#web { ssl: true, ssl_cert: "tls.tsk" }',
  });
  expect(tusk(["serve", "taken.tsk"], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/taken.tsk:2.*another program/),
  });
  expect(tusk(["serve", "tls.tsk"], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("needs `ssl_key`"),
  });
  expect(tusk(["serve", "tls.tsk", "--port", "x"], { cwd }).status).toBe(2);
});
