/** The rules for talking to an identity provider, for OAuth sign-in and for its keys alike. */
import { endpointOf, grantHint, type Permissions } from "../../resolve/permissions.js";
import { Fault, messageOf } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { isLoopback } from "../sending/channel.js";

const MOST_BYTES = 1024 * 1024;
const MOST_CAUSES = 5;

export function isPrivateChannel(url: URL): boolean {
  return url.protocol === "https:" || isLoopback(url);
}

export function mayReach(permissions: Permissions, url: URL): boolean {
  return !permissions.sandbox || permissions.allowsNet(url);
}

export function checkPrivateChannel(setting: string, url: string, site: Site): void {
  if (isPrivateChannel(new URL(url))) return;
  throw Fault.at("directive", `\`${setting}\` must use HTTPS, unless it is on this machine`, site);
}

export function checkReachable(permissions: Permissions, url: string, site: Site): void {
  if (mayReach(permissions, new URL(url))) return;
  const endpoint = endpointOf(new URL(url));
  throw Fault.at("permission", `A sandboxed file cannot connect to ${endpoint}`, site, {
    hint: grantHint("net", endpoint),
  });
}

export async function boundedText({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MOST_BYTES) throw new Error("The answer is larger than 1 MB");
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

/** An error and those behind it. A `SyntaxError` is left out, since it quotes text that can hold a token. */
export function causesOf(thrown: unknown): Error[] {
  const causes: Error[] = [];
  for (let error = thrown; error instanceof Error && causes.length < MOST_CAUSES; error = error.cause) {
    if (!(error instanceof SyntaxError)) causes.push(error);
  }
  return causes;
}

/** "fetch failed" alone would not say that a name is unknown, or that a certificate has expired. */
export function fetchFailureReason(thrown: unknown): string {
  const messages = causesOf(thrown).map((error) => messageOf(error) || (error as NodeJS.ErrnoException).code);
  return [...new Set(messages.filter(Boolean))].join(": ") || "The answer is not JSON";
}
