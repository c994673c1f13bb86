/** Makes pg's client from a URL, and logs it in. */
import type { Socket } from "node:net";
import type { Client } from "pg";
import { lazyPeer } from "../../source/dependency.js";
import { ChannelBindingError } from "./server-errors.js";
import type { ServerUrl } from "./server-url.js";

const pg = lazyPeer("pg");

export function createPostgresClient(url: ServerUrl, socket: Socket): Client {
  const { host, port, user, password, database, tls, channelBinding, parameters } = url;
  return new (pg().Client)({
    host,
    port,
    user,
    password,
    database,
    ssl: tls && { ...tls, host, ...(tls.checksName ? {} : { checkServerIdentity: () => undefined }) },
    enableChannelBinding: channelBinding !== "disable",
    application_name: parameters.get("application_name"),
    fallback_application_name: "tusk",
    options: parameters.get("options"),
    stream: () => socket,
  });
}

export async function logIn(client: Client, { channelBinding }: ServerUrl): Promise<void> {
  if (channelBinding === "require") await logInBound(client);
  else await client.connect();
}

async function logInBound(client: Client): Promise<void> {
  // pg only prefers channel binding. These listeners come before its own, so no password is sent without it.
  const { connection } = client;
  const refuse = (): void => void connection.stream.destroy(new ChannelBindingError());
  let isBound = false;
  connection.on("authenticationCleartextPassword", refuse).on("authenticationMD5Password", refuse);
  connection.on("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
    if (!mechanisms.includes("SCRAM-SHA-256-PLUS")) refuse();
  });
  connection.on("authenticationSASLFinal", () => (isBound = true));
  await client.connect();
  if (!isBound) throw new ChannelBindingError();
}
