import { spawnSync, type SpawnSyncOptions } from "node:child_process";
import path from "node:path";
import { ROOT } from "./folder.js";

export const TUSK = path.join(ROOT, "bin/tusk.js");

/** The instant that cases and the manual's examples are loaded at. */
export const NOW = new Date("2026-03-04T05:06:07Z");

/** Runs the built command, with an empty environment unless one is given. */
export function tusk(args: string[], options: SpawnSyncOptions = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [TUSK, ...args], {
    env: {},
    timeout: 20_000,
    maxBuffer: Infinity,
    ...options,
    encoding: "utf8",
  });
  return { status, stdout, stderr };
}
