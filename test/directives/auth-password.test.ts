import { scryptSync } from "node:crypto";
import { expect, test } from "vitest";
import { loadString, loadStringSync } from "../../src/index.js";

test("a hash is salted, and matches only its password", async () => {
  const config: any = await loadString(`
    a: @password.hash("caf\u00e9")
    b: @password.hash("caf\u00e9")
    results: [@password.verify("cafe\u0301", a), @password.verify("cafe", a), @password.verify(null, a), @password.verify("", null)]
  `);
  expect(config.a).toMatch(/^tusk:scrypt:v1:[\w-]{64}$/);
  expect(config.b).not.toBe(config.a);
  expect(config.results).toEqual([true, false, false, false]);
});

test("version 1 is as documented, also in a synchronous load", () => {
  const salt = Buffer.alloc(16, 7);
  const key = scryptSync("hunter2", salt, 32, { N: 32_768, r: 8, p: 3, maxmem: 2 ** 26 });
  const hash = `tusk:scrypt:v1:${Buffer.concat([salt, key]).toString("base64url")}`;
  expect(loadStringSync(`password: "hunter2"\nok: @password.verify(password, "${hash}")`)).toMatchObject({ ok: true });
});

test.each([
  ['@password.hash("")', "The password is empty"],
  ['@password.verify("a", "a")', "not a password hash"],
  ['@password.verify("a", "")', "not a password hash"],
  ['@password.verify("a", "tusk:scrypt:v1:AAAA")', "not a password hash"],
  ['@password.verify("a", "tusk:scrypt:v2:AAAA")', "A newer version"],
])("%s is an error", async (call, message) => {
  await expect(loadString(`x: ${call}`)).rejects.toThrow(message);
});
