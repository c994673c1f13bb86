/** How a one-time code reaches its user: through a handler, a webhook or a mail server. */
import type { Call } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { Callable, dict, Secret } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { AppContext, SiteOfSetting } from "../directive.js";
import type { DeliveryChannel } from "../sending/channel.js";
import { mailChannel } from "../sending/mail.js";
import { webhookChannel } from "../sending/webhook.js";
import type { MfaSettings } from "./mfa-schema.js";
import { handlerOf } from "./setup.js";

const TEMPLATE_FILE = /^[^\s{]+\.\w+$/;

type CodeMethod = NonNullable<MfaSettings["methods"]["email"]>;
export type Sender = CodeMethod & { readonly way: Callable | DeliveryChannel };

/** The methods that send a code. Throws a `Fault` if one cannot work, or no method is on. */
export function sendersOf(
  app: Pick<AppContext, "findHandler">,
  { methods }: MfaSettings,
  siteOf: SiteOfSetting,
): Map<string, Sender> {
  const { totp, ...sent } = methods;
  const senders = new Map<string, Sender>();
  for (const [name, method] of Object.entries(sent)) {
    if (!method?.enabled) continue;
    senders.set(name, { ...method, way: wayOf(app, name, method, (...keys) => siteOf("methods", name, ...keys)) });
  }
  if (totp?.enabled || senders.size > 0) return senders;
  throw Fault.at("directive", "`mfa` has no method that is on", siteOf("methods"), {
    hint: "Add `totp: {}`, `sms` or `email` to `methods`.",
  });
}

function wayOf(
  app: Pick<AppContext, "findHandler">,
  name: string,
  method: CodeMethod,
  siteOf: SiteOfSetting,
): Sender["way"] {
  const { handler, webhook, smtp, from, template } = method;
  const wrong = (key: string, message: string, hint: string): Fault =>
    Fault.at("directive", message, siteOf(key), { hint });
  if ([handler, webhook, smtp].filter(Boolean).length > 1)
    throw wrong(
      smtp ? "smtp" : "webhook",
      "This method has two ways to send",
      "Keep one of `handler`, `webhook` and `smtp`.",
    );
  if (!smtp && from !== undefined) throw wrong("from", "`from` is only for `smtp`", "Add `smtp`, or remove `from`.");
  if (webhook) return webhookChannel(webhook, siteOf("webhook"), true);
  if (handler !== undefined) return handlerOf(app, handler, siteOf());
  if (!smtp) {
    const ways = name === "email" ? "`smtp` and `from`, `webhook`" : "`webhook`";
    const label = method.provider === undefined ? "" : " `provider` is only passed on to it.";
    return handlerOf(app, name, siteOf(), `Say how the code is sent: add ${ways} or \`handler\` here.${label}`);
  }
  if (from === undefined) throw wrong("smtp", "Mail needs a sender", 'Add `from: "shop@example.com"` beside `smtp`.');
  if (template !== undefined && TEMPLATE_FILE.test(template))
    throw wrong(
      "template",
      "With `smtp`, `template` is the text of the mail, not a file's name",
      "Write the text with `{code}` in it, or read it with `@file.read`.",
    );
  return mailChannel(smtp, from, siteOf("smtp"), true);
}

export function* sendCode(sender: Sender, sent: { method: string; to: string; code: string }, call: Call): Step<void> {
  const { way, provider = null, subject = null, template = null, expires_in } = sender;
  const { to, code } = sent;
  const text = (template?.includes("{code}") ? template : "Your code is {code}").replaceAll("{code}", code);
  const json = { ...sent, text, provider, subject, template, expires_in };
  try {
    if (way instanceof Callable)
      yield* call.invoke(way, [dict({ ...json, code: new Secret(code), text: new Secret(text) })]);
    else
      yield* call.wait(
        way.send(call, { to: [to], subject: (subject ?? "Your code").replaceAll("{code}", code), text, json }),
      );
  } catch (thrown) {
    // A host's error may quote the message.
    if (!(thrown instanceof Fault && thrown.message.includes(code))) throw thrown;
    throw Fault.of({ ...thrown.diagnostic, message: thrown.message.replaceAll(code, "[secret]") });
  }
}
