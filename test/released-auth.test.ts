/** released-stores/auth/issued.json holds what the release gave its clients, and wrote to Redis, when it served main.tsk. */
import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { bearer, post, status } from "./directives/auth-support.js";
import { visitor } from "./directives/session-client.js";
import { ROOT } from "./support/folder.js";
import { describeWithRedisServer, startRedis } from "./support/redis.js";
import { serve } from "./support/serve.js";

const stored = (name: string) => fs.readFileSync(path.join(ROOT, "test/released-stores/auth", name), "utf8");
const issued = JSON.parse(stored("issued.json"));

async function restored() {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  await redis.call("mset", ...Object.entries<string>(issued.redis).flat());
  vi.setSystemTime(issued.time);
  onTestFinished(() => void vi.useRealTimers());
  const server = await serve(stored("main.tsk"), { env: { REDIS_URL: redis.url }, handlers: { send: () => null } });
  return { server, browser: (name: string) => visitor(server, new Map([["tusk_session", issued.cookies[name]]])) };
}

describeWithRedisServer("what the release issued", () => {
  test("sessions keep their user, their data and their second factor", async () => {
    const { browser } = await restored();
    expect(await browser("user").json("/me")).toMatchObject({ id: 7, name: "Zoë", roles: ["editor"] });
    expect(await browser("user").json("/cart")).toEqual({ items: [1, 2.5, null] });
    expect(await browser("visitor").json("/cart")).toEqual({ items: ["🐘"] });
    expect(await browser("confirmed").json("/me")).toMatchObject({ id: "bob", amr: ["mfa"] });
  });

  test("a sent code works, and a used one stays used", async () => {
    const pending = (await restored()).browser("pending");
    expect(await (await pending.post("/code", { code: issued.usedTotp })).json()).toEqual({ ok: false });
    expect(await pending.status("/me")).toBe(401);
    expect(await (await pending.post("/code", { code: issued.code })).json()).toEqual({ ok: true });
    expect(await pending.json("/me")).toMatchObject({ id: "ada" });
  });

  test("an access token and a password hash work", async () => {
    const { server } = await restored();
    expect(await (await server.fetch("/me", { headers: bearer(issued.access) })).text()).toContain("9007199254740993");
    expect((await post(server, "/verify", { password: "café 🐘", hash: issued.hash })).body).toEqual({ ok: true });
  });

  test("a refresh token works, and its second use ends its successors", async () => {
    const { server } = await restored();
    const refresh = (token: string) => post(server, "/refresh", { token });
    expect((await refresh(issued.usedRefresh)).status).toBe(401);
    const { body } = await refresh((await refresh(issued.refresh)).body.refresh_token);
    expect(await status(server, "/me", bearer(body.access_token))).toBe(200);
    expect((await refresh(issued.refresh)).status).toBe(401);
    expect((await refresh(body.refresh_token)).status).toBe(401);
  });
});
