/** Who sent a request. The `X-Forwarded-…` headers count only as far as `trust_proxy` says. */
import { isIP } from "node:net";
import type { WebConfiguration } from "../directives/routes/web-schema.js";
import { familyOf, proxyRanges } from "../directives/routes/proxy-ranges.js";
import type { Site } from "../source/source.js";

/** @param hop 0 for the peer of the connection, 1 for the address that it reports, and so on */
export type Trust = (address: string, hop: number) => boolean;

export function trustOf(setting: WebConfiguration["trust_proxy"], site: Site): Trust {
  if (!Array.isArray(setting)) return (_, hop) => hop < Number(setting);
  const proxies = proxyRanges(setting, site);
  return (address) => isIP(address) !== 0 && proxies.check(address, familyOf(address));
}

/** Each proxy appends its peer, so the list is read from the right: what stands further left, a client wrote. */
export function clientAddress(peer: string, forwardedFor: string | undefined, trusts: Trust): string {
  const reported = forwardedFor?.split(",") ?? [];
  let address = bare(peer);
  for (let hop = 0; trusts(address, hop); hop++) {
    const next = bare(reported.pop() ?? "");
    if (!isIP(next)) break;
    address = next;
  }
  return address;
}

/** With no port or brackets, and an IPv4 address as such. */
function bare(written: string): string {
  const text = written.trim();
  const [, bracketed, dotted] = /^\[(.+)\](?::\d+)?$|^(?:::ffff:)?([\d.]+)(?::\d+)?$/i.exec(text) ?? [];
  return bracketed ?? dotted ?? text;
}

/** With the scheme and host that a trusted proxy reports. */
export function forwardedUrl(url: URL, header: (name: string) => string | undefined): URL {
  const first = (name: string): string | undefined => header(name)?.split(",", 1)[0]?.trim().toLowerCase();
  const scheme = first("x-forwarded-proto");
  const host = first("x-forwarded-host");
  const protocol = scheme === "http" || scheme === "https" ? `${scheme}:` : url.protocol;
  const authority = host !== undefined && /^[\w.:[\]-]+$/.test(host) ? host : url.host;
  return URL.parse(`${protocol}//${authority}${url.pathname}${url.search}`) ?? url;
}
