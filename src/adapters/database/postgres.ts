import { once } from "node:events";
import { lazyPeer } from "../../source/dependency.js";
import { execute } from "./postgres-values.js";
import type { OpenSession } from "./session.js";

const pg = lazyPeer("pg");

const CANCEL_REQUEST = 80877102;

export const openSession: OpenSession = (url, socket, onLost) => {
  const { host, port, user, password, database, tls, parameters } = url;
  const client = new (pg().Client)({
    host,
    port,
    user,
    password,
    database,
    ssl: tls && { ...tls, host, ...(tls.checksName ? {} : { checkServerIdentity: () => undefined }) },
    application_name: parameters.get("application_name"),
    fallback_application_name: "tusk",
    options: parameters.get("options"),
    stream: () => socket,
  }).on("error", onLost);
  let inTransaction = false;

  return {
    async connect() {
      await client.connect();
    },

    async start(purpose, timeoutMs) {
      inTransaction = purpose !== "write";
      const settings = [
        `statement_timeout = ${timeoutMs}`,
        "TimeZone = 'UTC'",
        "DateStyle = 'ISO'",
        "bytea_output = 'hex'",
        "extra_float_digits = 3",
        "standard_conforming_strings = on",
      ].map((setting) => `SET ${inTransaction ? "LOCAL " : ""}${setting};`);
      // After its first query, a transaction can no longer be made writable.
      const begin = { read: "BEGIN READ ONLY; SELECT 1;", write: "", transaction: "BEGIN;" }[purpose];
      await client.query(begin + settings.join(""));
    },

    run: (statement, sink) => execute(client, statement, sink),

    async commit() {
      const { command } = await client.query("COMMIT");
      inTransaction = false;
      if (command !== "COMMIT") throw new Error("an earlier error has rolled the transaction back");
    },

    async reset() {
      if (inTransaction) await client.query("ROLLBACK");
      await client.query("DISCARD ALL");
    },

    async cancel(other) {
      const { processID, secretKey } = client as unknown as { processID: number; secretKey: number };
      const request = Buffer.alloc(16);
      [request.length, CANCEL_REQUEST, processID, secretKey].forEach((word, at) => request.writeInt32BE(word, at * 4));
      other.connect(host.startsWith("/") ? { path: `${host}/.s.PGSQL.${port}` } : { host, port });
      other.resume().write(request);
      await once(other, "close");
    },

    end: () => void client.end().catch(() => undefined),
  };
};
