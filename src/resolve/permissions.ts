/** Decides which files, hosts and environment variables a document may reach. */
import { readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { os } from "../source/built-in.js";

/** Grants beyond the defaults. */
export interface Allow {
  /** Files and folders that may be read or imported. */
  read?: readonly string[] | undefined;
  /** Files and folders that may be written. */
  write?: readonly string[] | undefined;
  /** `host` or `host:port`. */
  net?: readonly string[] | undefined;
  /** Programs that jobs and `@secret.command` may run. */
  run?: readonly string[] | undefined;
  /** Environment variables that a sandboxed file may read. */
  env?: readonly string[] | undefined;
}

export type Access = "read" | "write" | "import";

const KINDS = ["read", "write", "net", "run", "env"];
const MOST_LINKS = 40;

export class Permissions {
  private readonly roots: Partial<Record<Access, string[]>> = {};
  private readonly endpoints: readonly string[];

  /** @param folders those of the files that the host named */
  constructor(
    readonly allow: Allow,
    readonly sandbox: boolean,
    private readonly folders: readonly string[],
  ) {
    for (const [kind, grants] of Object.entries(allow) as [string, unknown][]) {
      if (!KINDS.includes(kind)) throw new TypeError(`Unknown grant "${kind}". The grants: ${KINDS.join(", ")}.`);
      const isValid = Array.isArray(grants) && grants.every((grant) => typeof grant === "string" && grant !== "");
      if (grants !== undefined && !isValid)
        throw new TypeError(`\`allow.${kind}\` must be a list of non-empty strings.`);
    }
    this.endpoints = (allow.net ?? []).map(netGrant);
  }

  allowsEnv(name: string): boolean {
    return !this.sandbox || (this.allow.env?.includes(name) ?? false);
  }

  /** By the name in the URL, not by the address that it resolves to. */
  allowsNet(url: URL): boolean {
    return this.endpoints.includes(url.hostname) || this.endpoints.includes(endpointOf(url));
  }

  /** @param real a result of `realPath` */
  allowsPath(real: string, access: Access): boolean {
    this.roots[access] ??= this.granted(access).flatMap((root) => realPath(resolve(root)) ?? []);
    return this.roots[access].some((root) => {
      const below = relative(root, real);
      return below !== ".." && !below.startsWith(`..${sep}`) && !isAbsolute(below);
    });
  }

  private granted(access: Access): readonly string[] {
    if (access === "write") return this.allow.write ?? [];
    const own = this.sandbox && access !== "import" ? [] : this.folders;
    return [...own, ...(this.sandbox ? [] : workingFolder()), ...(this.allow.read ?? [])];
  }
}

/** `host:port`, also for a default port. */
export function endpointOf(url: URL): string {
  return `${url.hostname}:${url.port || (url.protocol === "https:" ? 443 : 80)}`;
}

/** A grant with its host spelled as in a parsed URL. */
function netGrant(grant: string): string {
  const [, host, port] = /^(\[[\da-f:.]+\]|[^\s:/\\@?#*,]+)(?::(\d{1,5}))?$/i.exec(grant) ?? [];
  if (host === undefined || !URL.canParse(`http://${grant}`)) {
    throw new TypeError(
      "A `net` grant is HOST or HOST:PORT, such as `localhost:8080` or `[::1]`, with no scheme, path or `*`.",
    );
  }
  return new URL(`http://${host}`).hostname + (port === undefined ? "" : `:${Number(port)}`);
}

/** The working folder, unless it is so wide that a grant of it would guard nothing. */
function workingFolder(): string[] {
  const folder = process.cwd();
  return dirname(folder) === folder || realPath(folder) === realPath(os().homedir()) ? [] : [folder];
}

/** How to give a grant, for the hint of a `permission` error. */
export function grantHint(kind: keyof Allow, value: string): string {
  return `Grant it with \`--allow-${kind}=${value}\`, or the option \`allow: { ${kind}: […] }\`.`;
}

/** Where an absolute path leads, also when its end does not exist yet. Undefined for links that never end. */
export function realPath(path: string, links = 0): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    if (dirname(path) === path) return path;
  }
  const folder = realPath(dirname(path), links);
  if (folder === undefined || links > MOST_LINKS) return undefined;
  const last = join(folder, basename(path));
  try {
    return realPath(resolve(folder, readlinkSync(last)), links + 1);
  } catch {
    return last;
  }
}
