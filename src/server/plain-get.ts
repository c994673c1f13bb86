/** A GET whose address needs no parsing, read straight from `node:http`. That is faster than the adapter's way. */
import type { IncomingMessage } from "node:http";
import type { TLSSocket } from "node:tls";
import type { RequestHead } from "../directives/directive.js";

/** Text that `URL` would leave as it is. Anything else is for the adapter to normalise or refuse. */
const HOST = /^[a-z\d._-]+(?::(?:[1-5]\d{3,4}|[6-9]\d{3}))?$/;
const TARGET = /^(?:\/(?!\.)[\w!$&(-.:;=@~]*)+(?:\?[\w!$-&(-;=?@[\]~]*)?$/;

export function plainGet(incoming: IncomingMessage): RequestHead | undefined {
  const { method, httpVersionMajor, url = "", socket, headers, rawHeaders } = incoming;
  const { host = "" } = headers;
  if (method !== "GET" || httpVersionMajor !== 1 || !HOST.test(host) || !TARGET.test(url)) return undefined;
  // Of a header that is sent twice, Node may keep only the first.
  const names = Object.keys(headers);
  if (names.length * 2 !== rawHeaders.length) return undefined;
  return {
    method,
    url: `${(socket as TLSSocket).encrypted ? "https" : "http"}://${host}${url}`,
    headers: {
      get(name) {
        const key = name.toLowerCase();
        return Object.hasOwn(headers, key) ? String(headers[key]) : null;
      },
      keys: () => names.toSorted().values(),
    },
  };
}
