/** `#web { static }` */
import { createReadStream, statSync } from "node:fs";
import { readFile, realpath, stat } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import { Readable } from "node:stream";
import { getMimeType } from "hono/utils/mime";
import type { Call } from "../../evaluate/host/operator.js";
import { realPath } from "../../resolve/permissions.js";
import type { Exchange } from "../directive.js";
import { isUnder, normalisePath } from "./paths.js";
import { reply } from "./reply.js";
import type { StaticSettings } from "./web-schema.js";

const HIDDEN = /\/\.(?!well-known(?:\/|$))/;
const LARGEST_READ_WHOLE = 256 * 1024;

interface StaticFile {
  readonly path: string;
  readonly size: number;
  readonly modified: Date;
  readonly isIndex: boolean;
}

export class StaticFiles {
  private readonly root: string;
  private readonly prefix: string;

  constructor(
    private readonly settings: StaticSettings,
    call: Call,
  ) {
    this.root = call.permittedPath(settings.path, "read");
    this.prefix = normalisePath(settings.prefix) ?? settings.prefix;
    if (!statSync(this.root, { throwIfNoEntry: false })?.isDirectory())
      throw call.fail("file", `There is no folder ${call.show(settings.path)} to serve files from`);
    if (relative(this.root, realPath(call.source.folder) ?? "").split(sep)[0] !== "..") {
      throw call.fail("permission", `Serving ${call.show(settings.path)} would publish this file`, {
        hint: 'Put the public files in a folder of their own: `static: "public"`.',
      });
    }
  }

  async find(path: string, isIndex = false): Promise<StaticFile | undefined> {
    if (!isUnder(this.prefix, path) || HIDDEN.test(path)) return undefined;
    const asked = join(this.root, path.slice(this.prefix.length), isIndex ? "index.html" : "");
    const real = await realpath(asked).catch(() => undefined);
    if (real === undefined || !(real + sep).startsWith(this.root + sep) || isOtherSpelling(real, asked))
      return undefined;
    const stats = await stat(real).catch(() => undefined);
    if (stats?.isDirectory() && !isIndex) return this.find(path, true);
    return stats?.isFile() ? { path: real, size: stats.size, modified: stats.mtime, isIndex } : undefined;
  }

  async send(file: StaticFile, exchange: Exchange): Promise<Response> {
    const { pathname, search } = exchange.url;
    if (file.isIndex && !pathname.endsWith("/")) {
      const moved = reply(301);
      moved.headers.set("location", `./${pathname.slice(pathname.lastIndexOf("/") + 1)}/${search}`);
      return moved;
    }
    const etag = `"${file.size.toString(36)}-${file.modified.getTime().toString(36)}"`;
    const isKnown = exchange.header("if-none-match")?.includes(etag);
    const range = (exchange.header("if-range") ?? etag) === etag ? exchange.header("range") : undefined;
    const response = isKnown ? reply(304) : await contentOf(file, range);
    response.headers.set("etag", etag);
    response.headers.set("last-modified", file.modified.toUTCString());
    response.headers.set("cache-control", this.settings.cache_control);
    response.headers.set("accept-ranges", "bytes");
    return response;
  }
}

/** Where the file system ignores letter case, `/ADMIN/x` would pass by a rule for `/admin`. */
function isOtherSpelling(real: string, asked: string): boolean {
  const fold = (path: string): string => path.normalize().toUpperCase().toLowerCase();
  return real !== asked && fold(real) === fold(asked);
}

/** A `Range` that asks for more than one part is ignored, as HTTP allows. */
async function contentOf({ path, size }: StaticFile, range = ""): Promise<Response> {
  const type = getMimeType(path) ?? "application/octet-stream";
  const [, from = "", to = ""] = /^bytes=(\d*)-(\d*)$/.exec(range) ?? [];
  const isPart = from !== "" || to !== "";
  if (!isPart && size <= LARGEST_READ_WHOLE) return reply(200, await readFile(path), type);
  const start = from === "" && isPart ? Math.max(0, size - Number(to)) : Number(from);
  const end = from === "" || to === "" ? size - 1 : Math.min(size - 1, Number(to));
  if (start > end) return new Response(null, { status: 416, headers: { "content-range": `bytes */${size}` } });
  const headers = new Headers({ "content-type": type, "content-length": String(end - start + 1) });
  if (isPart) headers.set("content-range", `bytes ${start}-${end}/${size}`);
  const body = Readable.toWeb(createReadStream(path, { start, end })) as ReadableStream;
  return new Response(body, { status: isPart ? 206 : 200, headers });
}
