import { scryptSync } from "node:crypto";
import { expect, test } from "vitest";
import { loadString, loadStringSync } from "../../src/index.js";
import { serve } from "../support/serve.js";
import { post } from "./auth-support.js";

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

/** Made by libxcrypt, through Perl's `crypt`. */
const BCRYPT = [
  ["correct horse", "$2y$05$abcdefghijklmnopqrstuuHNbAKRhpaujgo33bRWs.NLUTJO3lOy2"],
  ["caf\u00e9 🐘", "$2b$04$N9qo8uLOickgx2ZMRZoMye4MVq5OffKrdNfAhes3S9VNgBKB06KNm"],
  ["U*U", "$2a$05$CCCCCCCCCCCCCCCCCCCCC.E5YPO9kmyuRGyh0XouQYb4YMJKvyOeW"],
  ["", "$2a$04$CCCCCCCCCCCCCCCCCCCCC.Cg0ly9t/KVBCBYYDfOmZKwry9JuXClC"],
  [`${"a".repeat(71)}🐘tail`, "$2b$04$CCCCCCCCCCCCCCCCCCCCC.Oj.dKPTomrJPYUdlxyszYeusg5w7FDS"],
] as const;

test("bcrypt hashes of another program verify, side by side over HTTP and in a synchronous load", async () => {
  const server = await serve(
    "#api POST /in { return { ok: @password.verify(@request.body.password, @request.body.hash) } }",
  );
  const verify = async (password: unknown, hash: string) => (await post(server, "/in", { password, hash })).body.ok;
  for (const [password, hash] of BCRYPT) {
    const tries = [password, `x${password}`, null].map((given) => verify(given, hash));
    expect(await Promise.all(tries)).toEqual([true, false, false]);
    expect(loadStringSync(`ok: @password.verify("${password}", '${hash}')`)).toEqual({ ok: true });
  }
});

test("only a hash in another format needs renewing", async () => {
  const text = `a: [@password.needs_rehash('${BCRYPT[0][1]}'), @password.needs_rehash(@password.hash("a"))]`;
  expect(await loadString(text)).toEqual({ a: [true, false] });
});

test.each([
  [`@password.verify("a", '$2b$31$${"C".repeat(53)}')`, "must be 4 to 16"],
  [`@password.verify("a", '$2b$03$${"C".repeat(53)}')`, "must be 4 to 16"],
  [`@password.verify("a", '$2x$05$${"C".repeat(53)}')`, "not implemented"],
  [`@password.verify("a", '$2b$05$${"C".repeat(43)}')`, "is damaged"],
  [`@password.verify("a", '$argon2id$v=19$m=8')`, "argon2 hashes"],
  ['@password.needs_rehash("a")', "not a password hash"],
  ['@password.hash("")', "The password is empty"],
  ['@password.verify("a", "a")', "not a password hash"],
  ['@password.verify("a", "")', "not a password hash"],
  ['@password.verify("a", "tusk:scrypt:v1:AAAA")', "not a password hash"],
  ['@password.verify("a", "tusk:scrypt:v2:AAAA")', "A newer version"],
])("%s is an error", async (call, message) => {
  await expect(loadString(`x: ${call}`)).rejects.toThrow(message);
});
