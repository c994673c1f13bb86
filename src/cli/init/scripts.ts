/** Adds scripts to package.json, and changes nothing else in it. */
import { existsSync, readFileSync } from "node:fs";
import { writeAtomically } from "../../source/files.js";

const MANIFEST = "package.json";

/**
 * Returns the names of the scripts that it added. Undefined if there is no package.json, or writing it back would
 * change its layout.
 */
export function addScripts(scripts: Readonly<Record<string, string>>): string[] | undefined {
  if (!existsSync(MANIFEST)) return undefined;
  const text = readFileSync(MANIFEST, "utf8");
  const [before = "", json = "", after = ""] = /^(\s*)([^]*?)(\s*)$/.exec(text)?.slice(1) ?? [];
  const indent = /\n([ \t]+)/.exec(json)?.[1] ?? "";
  const print = (data: unknown): string =>
    JSON.stringify(data, null, indent).replaceAll("\n", text.includes("\r\n") ? "\r\n" : "\n");
  let manifest: { scripts?: Record<string, string> } | null;
  try {
    manifest = JSON.parse(json) as typeof manifest;
  } catch {
    return undefined;
  }
  if (!json.startsWith("{") || !manifest || print(manifest) !== json) return undefined;
  const own = (manifest.scripts ??= {});
  const added = Object.entries(scripts).filter(([name]) => !Object.hasOwn(own, name));
  Object.assign(own, Object.fromEntries(added));
  if (added.length > 0) writeAtomically(MANIFEST, before + print(manifest) + after);
  return added.map(([name]) => name);
}
