import http from "node:http";
import zlib from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { loadString } from "../../src/index.js";

/** Starts a server, and gives a function that evaluates an expression in which `$url` leads to it. */
async function serving(listener: http.RequestListener) {
  const server = http.createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${(server.address() as { port: number }).port}`;
  return async (expression: string, options = {}): Promise<any> =>
    (await loadString(`$url: "http://${host}/"\na: ${expression}`, { allow: { net: [host] }, ...options })).a;
}

async function get(headers: http.OutgoingHttpHeaders, body: Buffer, status = 200, options = {}) {
  return (await serving((_, response) => response.writeHead(status, headers).end(body)))("@http.get($url)", options);
}

const TEXT = "é, and enough text to compress. ".repeat(20);
const PLAIN = Buffer.from(TEXT);
const GZIP = zlib.gzipSync(PLAIN);

describe("Content-Encoding", () => {
  const named = Buffer.concat([Buffer.from([31, 139, 8, 8, 0, 0, 0, 0, 0, 3]), Buffer.from("a\0"), GZIP.subarray(10)]);

  test.each([
    ["deflate", zlib.deflateSync(PLAIN)],
    ["deflate", zlib.deflateRawSync(PLAIN)],
    ["deflate", zlib.deflateSync(PLAIN).subarray(0, -4)],
    ["X-GZIP", GZIP],
    ["gzip", GZIP.subarray(0, -8)],
    ["gzip", named.subarray(0, -3)],
    ["gzip, identity, br", zlib.brotliCompressSync(GZIP)],
    ["gzip,gzip,gzip,gzip", zlib.gzipSync(zlib.gzipSync(zlib.gzipSync(GZIP)))],
    ["UTF-8", PLAIN],
    ["gzip, none", PLAIN],
  ])("reads %s, case %#", async (encoding, body) => {
    expect(await get({ "content-encoding": encoding }, body)).toBe(TEXT);
  });

  test("an empty body is null", async () => {
    expect(await get({ "content-encoding": "gzip" }, Buffer.alloc(0))).toBeNull();
  });

  test.each([
    ["gzip", GZIP.subarray(0, -12), "is cut short"],
    ["gzip", GZIP.subarray(0, 5), "is cut short"],
    ["gzip", Buffer.concat([GZIP, GZIP.subarray(0, 20)]), "is cut short"],
    ["gzip", Buffer.concat([GZIP.subarray(0, -8), Buffer.alloc(8)]), "is damaged"],
    ["deflate", zlib.deflateRawSync(PLAIN).subarray(0, -3), "is cut short"],
    ["br", zlib.brotliCompressSync(PLAIN).subarray(0, -3), "is cut short"],
    ["gzip,".repeat(6), GZIP, "more than 5 times"],
    ["compress", GZIP, "Only gzip, deflate and br"],
  ])("refuses %s, case %#", async (encoding, body, message) => {
    await expect(get({ "content-encoding": encoding }, body)).rejects.toThrow(message);
  });

  test("raw deflate keeps to the limit, and an error page hides no status", async () => {
    const options = { limits: { responseSize: 200 } };
    const deflated = get({ "content-encoding": "deflate" }, zlib.deflateRawSync(PLAIN), 200, options);
    await expect(deflated).rejects.toThrow("responseSize");
    await expect(get({ "content-encoding": "gzip" }, PLAIN, 503, options)).rejects.toThrow("status 503");
  });
});

test.each([
  ["application/json", Buffer.from('\ufeff"é"'), "é"],
  ["application/json", Buffer.from('\ufeff"é"', "utf16le"), "é"],
  ["text/plain; charset=utf-16", Buffer.from("\ufeffé", "utf16le").swap16(), "é"],
  ["text/plain; charset=iso-8859-1", Buffer.from("\ufeffé"), "é"],
  ["application/json; charset=ISO-8859-1", Buffer.from('"é"'), "é"],
  ["application/json; charset=ISO-8859-1", Buffer.from('"é"', "latin1"), "é"],
  ["text/plain; charset=utf8mb4", Buffer.from("é"), "é"],
  ["text/plain; charset=windows-1252", Buffer.from([0x80, 0x93]), "€“"],
])("reads the charset of %s, case %#", async (type, body, expected) => {
  expect(await get({ "content-type": type }, body)).toBe(expected);
});

test("a redirect to GET drops the headers of the body, and a repeated Location counts once", async () => {
  const value = await serving((request, response) => {
    if (request.url === "/") response.writeHead(303, { location: ["/next", "/next"] }).end();
    else response.end(`${request.url} ${request.headers["content-language"]} ${request.headers["accept-encoding"]}`);
  });
  const headers = '{ "Content-Language": "fr", Range: "bytes=0-" }';
  expect(await value(`@http.post($url, "b", headers: ${headers})`)).toBe("/next undefined identity");
});

test("when the server drops reused connections, a read is sent again and a write is sent once", async () => {
  const used = new WeakSet<object>();
  const seen: unknown[] = [];
  const value = await serving((request, response) => {
    seen.push(request.method);
    if (used.has(request.socket)) return void request.socket.destroy();
    used.add(request.socket);
    response.end("ok");
  });
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => void vi.useRealTimers());
  expect([await value("@http.get($url)"), await value('@http("OPTIONS", $url)')]).toEqual(["ok", "ok"]);
  vi.advanceTimersByTime(1500);
  expect(await value("@http.post($url)")).toBe("ok");
  await expect(value("@http.post($url)")).rejects.toMatchObject({ code: "network" });
  expect(seen).toEqual(["GET", "OPTIONS", "OPTIONS", "POST", "POST"]);
});

describe("Retry-After", () => {
  const date = "Sun, 06 Nov 1994 08:49:37 GMT";

  async function busyOnce(retryAfter: string) {
    let count = 0;
    const value = await serving((_, response) =>
      response.writeHead(count++ ? 200 : 429, { date, "retry-after": retryAfter }).end("up"),
    );
    return { value, count: () => count };
  }

  test.each([
    ["120", 120],
    ["Sun, 06 Nov 1994 08:51:37 GMT", 120],
    ["Sunday, 06-Nov-94 08:51:37 GMT", 120],
    ["Sun Nov  6 08:51:37 1994", 120],
    ["2", 50],
    ["Sun, 06 Nov 1994 08:00:00 GMT", 50],
    ["soon 2999", 50],
    ["-5", 50],
  ])("%s makes a pause of %d s", async (header, seconds) => {
    const { value } = await busyOnce(header);
    const pauses: number[] = [];
    const real = setTimeout;
    // Of all the timers, only the pause is between 20 s and 10 minutes.
    vi.stubGlobal("setTimeout", (run: () => void, ms: number, ...rest: []) => {
      const isPause = ms > 20_000 && ms < 600_000;
      if (isPause) pauses.push(ms / 1000);
      return real(run, isPause ? 0 : ms, ...rest);
    });
    onTestFinished(() => void vi.unstubAllGlobals());
    expect(await value('@retry(@http.get($url), delay: "50s")', { limits: { loadTime: "1h" } })).toBe("up");
    expect(pauses).toHaveLength(1);
    expect(pauses[0]).toBeGreaterThan(seconds - 10);
    expect(pauses[0]).toBeLessThanOrEqual(seconds * 1.25);
  });

  test.each([
    ["@retry(@http.get($url), delay: 0)", "30s"],
    ['@timeout("1m", @retry(@circuit("c", @http.get($url))))', "1h"],
  ])("a pause that %s has no time for fails at once", async (expression, loadTime) => {
    const first = await busyOnce("120");
    await expect(first.value(expression, { limits: { loadTime } })).rejects.toThrow(/status 429[^]*Retry-After/);
    const second = await busyOnce("120");
    expect(await second.value(`@try(${expression}, "fallback")`, { limits: { loadTime } })).toBe("fallback");
    expect([first.count(), second.count()]).toEqual([1, 1]);
  });
});

describe("fetch in a script", () => {
  const script = (body: string): string => `@fujsen("""\nasync function f(url) { ${body} }\n""", $url)`;
  const answer: http.RequestListener = ({ url, headers }, response) => {
    if (url === "/") response.writeHead(302, { location: "/next" }).end();
    else response.end(`${String(headers["a"])} ${headers["content-type"]}`);
  };

  test("heeds `redirect`, and has `statusText` and `url`", async () => {
    const value = await serving(answer);
    const ask = (redirect: string) =>
      value(script(`const r = await fetch(url, { redirect: "${redirect}" }); return [r.statusText, r.url]`));
    expect(await ask("follow")).toEqual(["OK", expect.stringMatching(/\/next$/)]);
    expect(await ask("manual")).toEqual(["Found", expect.stringMatching(/\d\/$/)]);
    await expect(ask("error")).rejects.toThrow("is redirected");
    await expect(ask("never")).rejects.toThrow("`redirect` must be");
  });

  test("joins repeated headers, and sends a body as text", async () => {
    const options = '{ method: "POST", body: "b", headers: [["A", "1"], ["a", "2"]] }';
    const value = await serving(answer);
    expect(await value(script(`return (await fetch(url + "x", ${options})).text()`))).toBe(
      "1, 2 text/plain;charset=UTF-8",
    );
  });

  test("warns of a write that is not awaited, and logs an error inside an object", async () => {
    const [onWarning, log] = [vi.fn(), vi.fn()];
    const value = await serving(() => {});
    const body = 'fetch(url, { method: "POST" }); console.error({ cause: new Error("why") }); return 1';
    expect(await value(script(body), { onWarning, logger: { debug: log, info: log, warn: log, error: log } })).toBe(1);
    expect(onWarning.mock.calls).toMatchObject([[{ code: "network", hint: expect.stringContaining("await") }]]);
    expect(log.mock.calls[0]?.[0]).toBe('{"cause":"Error: why"}');
  });
});
