import fc from "fast-check";
import { expect, test } from "vitest";
import { plainGet } from "../../src/server/plain-get.js";

const incoming = (url, rawHeaders = ["Host", "shop.test:8080"], headers: object = { host: rawHeaders[1] }) =>
  ({ method: "GET", httpVersionMajor: 1, url, socket: {}, rawHeaders, headers }) as never;

test("a request is taken only if URL would leave its address as it is", () => {
  const text = fc.string({ unit: fc.constantFrom(..."//..??a1%2e\\#'\"<[]{}|^`~@:;=&+,*! \té") });
  let taken = 0;
  fc.assert(
    fc.property(text, (target) => {
      const url = plainGet(incoming(`/${target}`))?.url;
      if (url === undefined) return;
      taken++;
      expect(new URL(url).href).toBe(url);
    }),
    { seed: 1, numRuns: 5000 },
  );
  expect(taken).toBeGreaterThan(500);
});

test("a header that is sent twice, or an odd host, is left to the adapter", () => {
  const twice = ["Host", "a", "Authorization", "x", "authorization", "y"];
  expect(plainGet(incoming("/", twice, { host: "a", authorization: "x" }))).toBeUndefined();
  for (const host of ["", "A", "a/b", "a@b", "a:80"]) expect(plainGet(incoming("/", ["Host", host]))).toBeUndefined();
  const { headers } = plainGet(incoming("/"))!;
  expect([headers.get("HOST"), headers.get("constructor"), ...headers.keys()]).toEqual([
    "shop.test:8080",
    null,
    "host",
  ]);
});
