import { serve } from "@hono/node-server";
import { Hono } from "hono";

const config = { app: { name: "shop" } };
const app = new Hono().get("/users/:id", (c) => c.json({ id: c.req.param("id"), app: config.app.name }));
serve({ fetch: app.fetch, hostname: "127.0.0.1", port: 0 }, ({ port }) => console.log(`http://127.0.0.1:${port}`));
