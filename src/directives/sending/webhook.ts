import { headerProblem } from "../../operators/network/hops.js";
import { isSuccess, request } from "../../operators/network/request.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { type DeliveryChannel, isLoopback, SEND_SECONDS } from "./channel.js";
import type { WebhookSettings } from "./schemas.js";

/** @param isConfidential the messages, or the URL's path, are themselves credentials */
export function webhookChannel(
  { url, headers = {} }: WebhookSettings,
  site: Site,
  isConfidential: boolean,
): DeliveryChannel {
  const server = new URL(url);
  const hasCredentials = Boolean(server.username || server.password || server.search || Object.keys(headers).length);
  if (server.protocol === "http:" && !isLoopback(server) && (isConfidential || hasCredentials)) {
    throw Fault.at("directive", "This webhook would send credentials without TLS", site, {
      hint: "Use an `https://` URL. Only a server on this machine may be reached by `http://`.",
    });
  }
  for (const [name, value] of Object.entries(headers)) {
    const problem = headerProblem(name, value, JSON.stringify(name));
    if (problem) throw Fault.at("directive", problem.message, site, { hint: problem.hint });
  }
  return {
    site,
    server,
    async send(call, { json }) {
      const { status } = await request(call, {
        method: "POST",
        url,
        headers: { "content-type": "application/json", ...headers },
        body: JSON.stringify(json),
        timeout: SEND_SECONDS,
        // Whoever knows such a URL can usually post to it.
        secretUrl: true,
        // A redirect would turn the POST into a GET, and lose the message.
        redirect: "manual",
        skipsErrorPage: true,
      });
      if (!isSuccess(status)) throw call.fail("network", `The webhook answered with status ${status}`);
    },
  };
}
