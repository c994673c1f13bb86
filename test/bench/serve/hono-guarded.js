/** guarded.tsk by hand. It verifies with a prepared key, which is faster than Hono's own JWT middleware. */
import { createSecretKey } from "node:crypto";
import { serve } from "@hono/node-server";
import { Hono } from "hono";
import jwt from "jsonwebtoken";
import { z } from "zod";

const key = createSecretKey(Buffer.from(process.env.BENCH_SECRET));
const order = z.object({ sku: z.string().min(1).max(20), qty: z.int().min(1), note: z.string().max(200).nullish() });
const LIMIT = 1e9;
const windows = new Map();

const limit = async (c, next) => {
  const [now, client] = [Date.now(), c.env.incoming.socket.remoteAddress];
  if (!(windows.get(client)?.end > now)) windows.set(client, { count: 0, end: now + 3_600_000 });
  const window = windows.get(client);
  if (++window.count > LIMIT) return c.json({}, 429);
  c.header("X-RateLimit-Limit", String(LIMIT));
  c.header("X-RateLimit-Remaining", String(LIMIT - window.count));
  c.header("X-RateLimit-Reset", String(Math.ceil(window.end / 1000)));
  return next();
};
const authenticate = async (c, next) => {
  try {
    c.set("user", jwt.verify(c.req.header("authorization").slice("Bearer ".length), key, { algorithms: ["HS256"] }));
  } catch {
    return c.json({}, 401);
  }
  return next();
};

const app = new Hono().post("/orders", limit, authenticate, async (c) => {
  const { data, error } = order.safeParse(await c.req.json());
  return error ? c.json(error.issues, 400) : c.json({ user: c.get("user").sub, sku: data.sku, qty: data.qty }, 201);
});
serve({ fetch: app.fetch, hostname: "127.0.0.1", port: 0 }, ({ port }) => console.log(`http://127.0.0.1:${port}`));
