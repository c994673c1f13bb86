/** One HTTP request with its redirects, under the `net` permission and the limits. */
import { recoverable } from "../../evaluate/errors/faults.js";
import type { HttpResponse } from "../../evaluate/host/adapters/http.js";
import type { Call } from "../../evaluate/host/operator.js";
import { Fault } from "../../source/fault.js";
import { LONGEST_TIMER_MS } from "../../source/units.js";
import { firstHop, type Hop, nextHop, type RequestOptions, shownUrl } from "./hops.js";

export interface FetchedResponse {
  status: number;
  statusText: string;
  /** After redirects. */
  url: string;
  /** By lower-case name. */
  headers: Record<string, string>;
  body: Buffer;
}

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const ERROR_PAGE_BYTES = 256 * 1024;
const ERROR_PAGE_MS = 1000;
const MOST_REDIRECTS = 10;
const UNKNOWN_AUTHORITY = /SELF_SIGNED_CERT|^UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT)/;

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

/** Resolves for any status, and rejects with a located fault. */
export async function request(call: Call, init: RequestOptions): Promise<FetchedResponse> {
  const { limits, drivers } = call.host;
  let hop: Hop = firstHop(call, init);
  const what = describeRequest(call, init);
  const seconds = Math.min(init.timeout ?? Infinity, limits.callTime);
  const clock = new AbortController();
  const timer = setTimeout(() => clock.abort(), Math.min(seconds * 1000, LONGEST_TIMER_MS));
  const signal = AbortSignal.any([clock.signal, call.run.signal, ...(init.signal ? [init.signal] : [])]);
  try {
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const response = await drivers.http.send({ ...hop, signal });
      const { status, statusText, headers } = response;
      if (REDIRECTS.has(status) && headers["location"] !== undefined && init.redirect !== "manual") {
        response.discard();
        if (init.redirect === "error") throw call.fail("network", `${what} is redirected, which its options forbid`);
        hop = nextHop(call, hop, status, headers["location"]);
        continue;
      }
      if (init.readsShortErrorPage && !isSuccess(status))
        return {
          status,
          statusText,
          url: hop.url.href,
          headers,
          body: await readErrorPage(response, limits.responseSize),
        };
      const isSkipped = init.skipsErrorPage && !isSuccess(status);
      if (isSkipped) response.discard();
      const body = isSkipped ? Buffer.alloc(0) : await response.read(limits.responseSize);
      if (!body) throw call.overLimit("responseSize");
      // A body that ends with its connection looks whole when it is cut short.
      signal.throwIfAborted();
      return { status, statusText, url: hop.url.href, headers, body };
    }
    throw call.fail("network", `${what} is redirected more than ${MOST_REDIRECTS} times`);
  } catch (thrown) {
    if (thrown instanceof Fault) throw thrown;
    if (call.run.signal.reason instanceof Fault) throw call.run.signal.reason;
    if (clock.signal.aborted) {
      if (seconds === limits.callTime) throw recoverable(call.overLimit("callTime"));
      throw call.fail("network", `${what} did not finish within ${seconds} s`);
    }
    if (signal.aborted) throw call.fail("network", `${what} was cancelled`);
    const { code } = thrown as NodeJS.ErrnoException;
    const cause: unknown = thrown instanceof AggregateError ? thrown.errors[0] : thrown;
    const hint = UNKNOWN_AUTHORITY.test(code ?? "")
      ? "If a private authority signed the certificate, set `NODE_EXTRA_CA_CERTS` to the file of that authority's own."
      : undefined;
    // The driver's message names the host.
    if (hop.isSecret) throw call.fail("network", `${what} failed${code ? `: ${code}` : ""}`, { hint });
    throw call.fail("network", `${what} failed`, { cause, hint });
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Reads an error page if it is small and comes quickly. Otherwise gives an empty one, so that the status is still
 * reported.
 */
async function readErrorPage(response: HttpResponse, mostBytes: number): Promise<Buffer> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), ERROR_PAGE_MS)));
  const body = await Promise.race([response.read(Math.min(mostBytes, ERROR_PAGE_BYTES)).catch(() => undefined), late]);
  clearTimeout(timer);
  if (!body) response.discard();
  return body ?? Buffer.alloc(0);
}

/** The method and URL of a valid request, for a message. */
export function describeRequest(call: Call, { method, url, secretUrl = call.secret }: RequestOptions): string {
  return `${method.toUpperCase()} ${secretUrl ? "[secret]" : shownUrl(new URL(url))}`;
}
