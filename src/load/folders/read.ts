/** Reads a folder's listing, and the files that must be rewritten before they become layers. */
import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { realPath } from "../../resolve/permissions.js";
import { readRegularFile, reasonOf } from "../../resolve/read.js";
import { decode } from "../../source/decode.js";
import { Fault } from "../../source/fault.js";
import { limitError, type Limits } from "../../source/limits.js";
import { Source } from "../../source/source.js";
import type { HostSetup } from "../create-host.js";
import type { Options } from "../options.js";
import { asJson } from "./json5.js";
import { startOfFile } from "./unread.js";

/** What has been read for each document with pinned files, so that a reload sees the same folder. */
const pins = new WeakMap<object, Map<string, unknown>>();

function kept<T>(path: string, { pinned }: HostSetup, read: () => T): T {
  if (!pinned) return read();
  const known = pins.get(pinned) ?? new Map<string, unknown>();
  pins.set(pinned, known);
  if (!known.has(path)) known.set(path, read());
  return known.get(path) as T;
}

export function fileNamesIn(path: string, { baseDir = "" }: Options, hostSetup: HostSetup): string[] {
  return kept(path, hostSetup, () => located(path, () => readdirSync(resolve(baseDir, path)).sort()));
}

export function pinnedSource(path: string, options: Options, limits: Limits, hostSetup: HostSetup): Source {
  return kept(path, hostSetup, () => {
    const text = textOf(path, options, limits);
    return new Source(path, path.endsWith(".json") ? asJson(text) : text);
  });
}

/**
 * Adds a `.json` layer to the overlay if it is written as JSON5. What cannot be read is left for the load to report.
 */
export function respell(path: string, options: Options, limits: Limits, overlay: Map<string, string>): void {
  if (!path.endsWith(".json")) return;
  try {
    const text = textOf(path, options, limits);
    const json = asJson(text);
    const real = realPath(resolve(options.baseDir ?? "", path));
    if (json !== text && real !== undefined) overlay.set(real, json);
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
  }
}

function textOf(path: string, { baseDir = "" }: Options, limits: Limits): string {
  const bytes = located(path, () => readRegularFile(resolve(baseDir, path), limits.sourceSize));
  if (!bytes) throw Fault.of(limitError("sourceSize", limits, startOfFile(path)));
  return decode(bytes, path);
}

function located<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (thrown) {
    throw Fault.at("file", `Cannot read ${path}: ${reasonOf(thrown)}`, startOfFile(path));
  }
}
