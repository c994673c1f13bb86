import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import http from "node:http";
import path from "node:path";
import { median } from "./measure.js";

const here = (name) => path.join(import.meta.dirname, "serve", name);
const TUSK = [here("../../../bin/tusk.js"), "serve", "--port", "0"];

async function start(...args) {
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  const [line] = await once(child.stdout, "data");
  return { url: /http\S+/.exec(line)[0], stop: () => child.kill() };
}

/** The load comes from wrk, since a client in Node would be the slowest part, and hide the difference. */
export async function requests() {
  console.log("\nRequests a second on a JSON route, 32 connections, median of 7 turns of 2 s");
  if (spawnSync("wrk", ["--version"]).error) return console.log("  Skipped: wrk is not installed.");
  const servers = { tusk: await start(...TUSK, here("route.tsk")), hono: await start(here("hono.js")) };
  const rates = { tusk: [], hono: [] };
  try {
    const [ours, theirs] = await Promise.all(
      Object.values(servers).map(async ({ url }) => (await fetch(`${url}/users/42`)).text()),
    );
    if (ours !== theirs) throw new Error(`The answers differ: ${ours} and ${theirs}`);
    for (let round = 0; round < 8; round++) {
      for (const [name, { url }] of Object.entries(servers)) {
        const output = String(execFileSync("wrk", ["-t1", "-c32", "-d2s", `${url}/users/42`]));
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
