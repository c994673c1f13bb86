/** The files that a path with `*` stands for. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { isMissing } from "./read.js";

/** True if the path has a wildcard. If a file really has that name, with the `*`, the path means that file. */
export function isPattern(written: string, path: string): boolean {
  return written.includes("*") && !existsSync(path);
}

/**
 * The absolute paths of the matches, in the order of their names, which no locale changes.
 * @param enter is told of each folder before it is listed, and may throw
 */
export function matchesOf(folder: string, pattern: string, enter: (folder: string) => void): string[] {
  const start = pattern.lastIndexOf("/", pattern.indexOf("*")) + 1;
  return matchesIn(resolve(folder, pattern.slice(0, start)), pattern.slice(start).split("/"), enter);
}

function matchesIn(folder: string, parts: readonly string[], enter: (folder: string) => void): string[] {
  const [part = "", ...rest] = parts;
  const names = part.includes("*") ? namesIn(folder, enter).filter((name) => fits(name, part)) : [part];
  return names.sort().flatMap((name) => {
    const path = join(folder, name);
    if (rest.length > 0) return matchesIn(path, rest, enter);
    // A link that leads nowhere is listed, so that reading it says so.
    return (isFolder(path) ?? !part.includes("*")) ? [] : [path];
  });
}

/** Undefined if nothing is there. */
function isFolder(path: string): boolean | undefined {
  try {
    return statSync(path).isDirectory();
  } catch (thrown) {
    return isMissing(thrown) ? undefined : false;
  }
}

function namesIn(folder: string, enter: (folder: string) => void): string[] {
  enter(folder);
  try {
    return readdirSync(folder);
  } catch (thrown) {
    if (isMissing(thrown)) return [];
    throw thrown;
  }
}

/** As in a shell, `*` does not match a dot at the start, which editors' lock files and Kubernetes' `..data` have. */
function fits(name: string, pattern: string): boolean {
  const [first = "", ...pieces] = pattern.split("*");
  const last = pieces.pop() ?? "";
  if (!name.startsWith(first) || (first === "" && name.startsWith("."))) return false;
  let at = first.length;
  for (const piece of pieces) {
    at = name.indexOf(piece, at);
    if (at < 0) return false;
    at += piece.length;
  }
  return name.slice(at).endsWith(last);
}
