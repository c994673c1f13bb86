import { execFileSync, spawn, spawnSync } from "node:child_process";
import { createSecretKey, randomBytes } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import os from "node:os";
import path from "node:path";
import jwt from "jsonwebtoken";
import { median } from "./measure.js";

const here = (name) => path.join(import.meta.dirname, "serve", name);
const TUSK = [here("../../../bin/tusk.js"), "serve", "--port", "0"];
const env = { ...process.env, BENCH_SECRET: randomBytes(32).toString("hex") };

async function start(...args) {
  const child = spawn(process.execPath, args, { env, stdio: ["ignore", "pipe", "inherit"] });
  const [line] = await once(child.stdout, "data");
  return { url: /http\S+/.exec(line)[0], stop: () => child.kill() };
}

export async function requests() {
  await compare("a JSON route", ["route.tsk", "hono.js"], "/users/42");
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "tusk-bench-"));
  const key = createSecretKey(Buffer.from(env.BENCH_SECRET));
  env.BENCH_TOKENS = path.join(folder, "tokens");
  env.BENCH_BODY = JSON.stringify({ sku: "tea-500", qty: 2, note: "Leave it at the door" });
  try {
    // Tusk remembers the tokens that it has verified. The second number is more than it can hold.
    for (const callers of [100, 50_000]) {
      const sign = (_, id) => jwt.sign({ sub: `${id}`, role: "buyer" }, key, { expiresIn: "1h" });
      const tokens = Array.from({ length: callers }, sign);
      fs.writeFileSync(env.BENCH_TOKENS, tokens.join("\n"));
      const headers = { authorization: `Bearer ${tokens[0]}`, "content-type": "application/json" };
      const what = `a route with JWT, validation and a rate limit, from ${callers} callers`;
      await compare(what, ["guarded.tsk", "hono-guarded.js"], "/orders", {
        method: "POST",
        headers,
        body: env.BENCH_BODY,
      });
    }
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

/** The load comes from wrk, since a client in Node would be the slowest part, and hide the difference. */
async function compare(what, [tusk, hono], route, request = {}) {
  console.log(`\nRequests a second on ${what}, 32 connections, median of 7 turns of 2 s`);
  if (spawnSync("wrk", ["--version"]).error) return console.log("  Skipped: wrk is not installed.");
  const servers = { tusk: await start(...TUSK, here(tusk)), hono: await start(here(hono)) };
  const flags = ["-t1", "-c32", "-d2s", ...(request.body ? ["-s", here("post.lua")] : [])];
  const rates = { tusk: [], hono: [] };
  try {
    const [ours, theirs] = await Promise.all(
      Object.values(servers).map(async ({ url }) => (await fetch(url + route, request)).text()),
    );
    if (ours !== theirs) throw new Error(`The answers differ: ${ours} and ${theirs}`);
    for (let round = 0; round < 8; round++) {
      for (const [name, { url }] of Object.entries(servers)) {
        const output = String(execFileSync("wrk", [...flags, url + route], { env }));
        if (/Non-2xx|Socket errors/.test(output)) throw new Error(output);
        if (round > 0) rates[name].push(Number(/Requests\/sec:\s*([\d.]+)/.exec(output)[1]));
      }
    }
  } finally {
    for (const { stop } of Object.values(servers)) stop();
  }
  for (const [name, measured] of Object.entries(rates))
    console.log(`  ${name.padEnd(12)}${median(measured).toFixed(0)}`);
  console.log(`  tusk answers ${median(rates.tusk.map((rate, turn) => rate / rates.hono[turn])).toFixed(2)}x as many`);
}

export async function memory() {
  console.log("\nHeap after collection, with a new URL, cache key and client address for each request");
  const { url, stop } = await start("--expose-gc", ...TUSK, here("keys.tsk"), "--plugin", here("heap.js"));
  const agent = new http.Agent({ keepAlive: true });
  const get = (n) =>
    new Promise((resolve, reject) => {
      const headers = { "x-forwarded-for": `10.${n >> 16}.${(n >> 8) & 255}.${n & 255}` };
      const done = (response) =>
        response.statusCode === 200
          ? response.resume().on("end", resolve)
          : reject(new Error(`Status ${response.statusCode}`));
      http.get(`${url}/items/${n}`, { agent, headers }, done).on("error", reject);
    });
  try {
    for (let sent = 0, goal = 50_000; goal <= 400_000; goal += 50_000) {
      const client = async () => {
        while (sent < goal) await get(sent++);
      };
      await Promise.all(Array.from({ length: 16 }, client));
      const bytes = await (await fetch(`${url}/heap`)).json();
      console.log(`  ${String(goal).padStart(7)} requests ${(bytes / 2 ** 20).toFixed(1).padStart(8)} MB`);
    }
  } finally {
    agent.destroy();
    stop();
  }
}
