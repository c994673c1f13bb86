/** Tells people that something is wrong: through functions, webhooks and mail. */
import type { Host } from "../../evaluate/host/host.js";
import type { Call } from "../../evaluate/host/operator.js";
import { runAsync } from "../../evaluate/run/scheduler.js";
import { dict } from "../../evaluate/values/value.js";
import { Fault, messageOf } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import type { AppContext, SiteOfSetting } from "../directive.js";
import { newCallAt } from "../host-handler.js";
import type { Log } from "../log.js";
import type { DeliveryChannel } from "./channel.js";
import { mailChannel } from "./mail.js";
import type { AlertSettings } from "./schemas.js";
import { webhookChannel } from "./webhook.js";

interface Alert {
  readonly subject: string;
  readonly text: string;
  readonly fields: Readonly<Record<string, string | number | null>>;
}

export interface AlertChannel {
  readonly name: string;
  readonly site: Site;
  readonly server?: URL;
  send(call: Call, alert: Alert): Promise<unknown>;
}

const SETTING_OF: ReadonlyMap<string, string> = new Map([
  ["webhook", '`webhook: "https://…"`'],
  ["slack", '`slack: "https://hooks.slack.com/…"`'],
  ["email", "`email: { smtp, from, to }`"],
]);

/** Throws a `Fault` for a channel that cannot work. */
export function alertChannels(
  app: Pick<AppContext, "findHandler">,
  { channels = [], webhook, slack, email }: AlertSettings = {},
  siteOf: SiteOfSetting,
): AlertChannel[] {
  const all: AlertChannel[] = [];
  const add = (name: string, channel: DeliveryChannel, jsonOf: (alert: Alert) => object, to: string[] = []): void => {
    const { site, server } = channel;
    all.push({ name, site, server, send: (call, alert) => channel.send(call, { ...alert, to, json: jsonOf(alert) }) });
  };
  if (webhook)
    add("webhook", webhookChannel(webhook, siteOf("webhook"), false), ({ text, fields }) => ({ text, ...fields }));
  if (slack) add("slack", webhookChannel(slack, siteOf("slack"), true), ({ text }) => ({ text: forSlack(text) }));
  if (email) add("email", mailChannel(email.smtp, email.from, siteOf("email", "smtp"), false), () => ({}), email.to);

  const site = siteOf("channels");
  for (const name of channels) {
    if (all.some((each) => each.name === name)) continue;
    const handler = app.findHandler(name);
    if (!handler) throw unknownChannel(name, site);
    all.push({ name, site, send: (call, { fields }) => runAsync(call.invoke(handler, [dict(fields)])) });
  }
  return all;
}

function unknownChannel(name: string, site: Site): Fault {
  if (name.includes("://"))
    return Fault.at("directive", "An alert channel is a name, not a URL", site, { hint: "Put the URL in `webhook`." });
  const setting = SETTING_OF.get(name);
  return Fault.at("directive", `The alert channel \`${name}\` is not a function`, site, {
    hint: `${setting ? `Add ${setting} beside \`channels\`, or define` : "Define"} a function of that name in the file, or pass one in the \`handlers\` option.`,
  });
}

/** Slack reads `<!channel>` and `<https://…|text>` as markup. */
function forSlack(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Never rejects: a channel that fails is logged, and the others are still tried. */
export async function sendAlert(
  { host, log }: { host: Host; log: Log },
  channels: readonly AlertChannel[],
  alert: Alert,
): Promise<void> {
  await Promise.all(
    channels.map(async (channel) => {
      try {
        await channel.send(newCallAt(channel.site, host), alert);
      } catch (thrown) {
        log.error("An alert was not sent", { channel: channel.name, reason: messageOf(thrown) });
      }
    }),
  );
}
