import { isInstalled, lazyPeer } from "../../source/dependency.js";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";
import { type DeliveryChannel, checkGrants, isLoopback, SEND_SECONDS } from "./channel.js";
import { mailboxOf, type SmtpSettings } from "./schemas.js";

const nodemailer = lazyPeer("nodemailer");

const TLS_PORT = 465;
const SUBMISSION_PORT = 587;

/** @param isConfidential the messages are themselves credentials */
export function mailChannel(smtp: SmtpSettings, from: string, site: Site, isConfidential: boolean): DeliveryChannel {
  const { host, user, password, port = smtp.secure ? TLS_PORT : SUBMISSION_PORT, secure = port === TLS_PORT } = smtp;
  if ((user === undefined) !== (password === undefined))
    throw Fault.at("directive", "A mail server takes both a `user` and a `password`, or neither", site);
  if (!isInstalled("nodemailer")) {
    throw Fault.at("directive", "Mail needs the package `nodemailer`, which is not installed", site, {
      hint: "Run `npm install nodemailer`.",
    });
  }
  const server = new URL(`http://${host}:${port}`);
  const wait = SEND_SECONDS * 1000;
  const options = {
    host: server.hostname.replace(/^\[|\]$/g, ""),
    port,
    secure,
    // A relay on this machine seldom has a certificate that could be verified, and nobody can listen in.
    ignoreTLS: isLoopback(server),
    requireTLS: !isLoopback(server) && (isConfidential || user !== undefined),
    ...(user !== undefined && password !== undefined && { auth: { user, pass: password } }),
    dnsTimeout: wait,
    connectionTimeout: wait,
    greetingTimeout: wait,
    socketTimeout: wait,
    disableFileAccess: true,
    disableUrlAccess: true,
  };
  return {
    site,
    server,
    async send(call, { to, subject, text }) {
      checkGrants(call.host, [this]);
      const transport = nodemailer().createTransport(options);
      const mail = { from: mailboxOf(from) ?? from, to: to.flatMap((each) => mailboxOf(each) ?? []), subject, text };
      const { rejected } = await transport
        .sendMail(mail)
        .catch((thrown: unknown) => Promise.reject(call.fail("network", `The mail was not sent: ${reasonOf(thrown)}`)))
        .finally(() => transport.close());
      if (rejected.length > 0)
        throw call.fail("network", `The mail server refused ${rejected.length} of ${to.length} recipients`);
    },
  };
}

/** Never the server's own words, which may quote the message or the password. */
function reasonOf(thrown: unknown): string {
  const { code = "no reason", responseCode, response, message = "" } = thrown as Record<string, string | undefined>;
  if (code === "ETLS") return "the server offers no TLS that can be trusted (ETLS)";
  if (code === "EAUTH") return "the server refused the user or the password (EAUTH)";
  if (responseCode !== undefined) return `the server answered ${responseCode} (${code})`;
  return response === undefined && (code === "ESOCKET" || code === "EDNS" || code === "ETIMEDOUT") ? message : code;
}
