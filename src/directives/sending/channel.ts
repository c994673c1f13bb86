/** A way to send a message out of the process. */
import type { Host } from "../../evaluate/host/host.js";
import type { Call } from "../../evaluate/host/operator.js";
import { endpointOf, grantHint } from "../../resolve/permissions.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";

/** How long a server has to take a message. */
export const SEND_SECONDS = 10;

interface Message {
  readonly subject: string;
  readonly text: string;
  /** For mail. */
  readonly to: readonly string[];
  /** For a webhook. */
  readonly json: object;
}

export interface DeliveryChannel {
  readonly site: Site;
  /** What it connects to, for the `net` permission. */
  readonly server: URL;
  /** Rejects with a `Fault`, which quotes neither the message nor a credential. */
  send(call: Call, message: Message): Promise<void>;
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** At start-up, so that a missing grant does not show only when a message is due. */
export function checkGrants({ permissions }: Host, channels: Iterable<{ site?: Site; server?: URL }>): void {
  for (const { site, server } of channels) {
    if (!site || !server || permissions.allowsNet(server)) continue;
    const endpoint = endpointOf(server);
    throw Fault.at("permission", `This file may not connect to ${endpoint}`, site, {
      hint: grantHint("net", endpoint),
    });
  }
}
