import { randomUUID } from "node:crypto";
import path from "node:path";
import pg from "pg";
import { expect, it, onTestFinished } from "vitest";
import { createApp } from "../../src/server/index.js";
import { ROOT } from "../support/folder.js";
import { listen } from "../support/serve.js";
import { describeWith, SERVERS } from "../support/servers.js";
import { tusk } from "../support/tusk.js";

const FILE = path.join(ROOT, "docs/examples/orders/app.tsk");

async function onServer(sql: string): Promise<void> {
  const client = new pg.Client(SERVERS.postgres);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

(await describeWith("postgres"))("the orders service", () => {
  it("migrates, signs a user up, takes orders, and refreshes its cached list", { timeout: 60_000 }, async () => {
    const database = `orders_${randomUUID().slice(0, 8)}`;
    const env = { DATABASE_URL: new URL(`/${database}`, SERVERS.postgres).href, JWT_SECRET: randomUUID() };
    expect(tusk(["migrate", FILE], { env }).stderr).toContain("The server has no database of the name in the URL");
    await onServer(`CREATE DATABASE ${database}`);
    onTestFinished(() => onServer(`DROP DATABASE ${database} WITH (FORCE)`));
    expect(tusk(["check", "--strict", FILE])).toMatchObject({ status: 0, stderr: "" });
    expect(tusk(["migrate", FILE], { env }).stdout).toBe("Applied 001_users.sql\nApplied 002_orders.sql\n");

    const app = await createApp(FILE, { env });
    onTestFinished(app.close);
    const { url } = await listen(app.listener);
    const headers = new Headers({ "content-type": "application/json" });
    const ask = async (target: string, body?: object): Promise<{ status: number; body: any }> => {
      const response = await fetch(`${url}/api${target}`, {
        headers,
        ...(body && { method: "POST", body: JSON.stringify(body) }),
      });
      return { status: response.status, body: await response.json() };
    };

    const ann = { email: "ann@example.com", name: "Ann", password: "correct horse" };
    expect(await ask("/users", ann)).toEqual({ status: 201, body: { id: 1, email: ann.email, name: "Ann" } });
    expect((await ask("/users", { ...ann, email: "ANN@example.com" })).status).toBe(409);
    expect((await ask("/orders")).status).toBe(401);
    headers.set("authorization", `Bearer ${(await ask("/login", ann)).body.access_token}`);

    const bestSeller = async (): Promise<unknown> => (await ask("/products")).body[0];
    expect(await bestSeller()).toMatchObject({ name: "Tea", sold: 0 });
    const line = { product_id: 2, quantity: 3 };
    expect(await ask("/orders", { lines: [line] })).toMatchObject({ status: 201, body: { id: 1, lines: [line] } });
    expect((await ask("/orders", { lines: [line], note: "Again" })).status).toBe(201);

    const bad: [target: string, body: object | undefined, field: string | undefined][] = [
      ["/orders", { lines: [line, { product_id: 99, quantity: 99 }] }, "lines.1.product_id"],
      ["/orders", { lines: [line, { product_id: 3e9, quantity: 1 }] }, "lines.1.product_id"],
      ["/orders", { lines: [{ product_id: 1, quantity: "2" }] }, "lines.0.quantity"],
      ["/orders", { lines: [line], note: "a\0" }, "note"],
      ["/orders", { lines: [line, line] }, undefined],
      ["/orders", {}, "lines"],
      ["/orders?page=abc", undefined, "page"],
      ["/orders/abc", undefined, "id"],
    ];
    for (const [target, sent, field] of bad) {
      const { status, body } = await ask(target, sent);
      const fields = body.errors?.map((error: { field: string }) => error.field);
      expect([target, sent, status, fields]).toEqual([target, sent, 400, field && [field]]);
    }
    // The orders whose lines failed were rolled back.
    expect((await ask("/orders?per_page=1&page=2")).body).toMatchObject({ total: 2, orders: [{ id: 1 }] });

    expect(await bestSeller()).toMatchObject({ name: "Tea", sold: 0 });
    expect(tusk(["cron", "run", FILE, "count_sales"], { env }).status).toBe(0);
    expect(await bestSeller()).toMatchObject({ name: "Coffee", sold: 6 });
  });
});
