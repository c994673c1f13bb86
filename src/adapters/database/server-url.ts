/** Reads `postgres://` and `mysql://` URLs. No message repeats a value from one: a mistyped password can be anywhere. */
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { invalidUrl, UrlParameters } from "./url-parameters.js";

export type ServerDialect = "postgres" | "mysql";

interface Tls {
  readonly rejectUnauthorized: boolean;
  readonly checksName: boolean;
  readonly ca: string | undefined;
  readonly cert: string | undefined;
  readonly key: string | undefined;
}

export interface ServerUrl {
  /** A path, for a Unix socket. */
  readonly host: string;
  readonly port: number;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly database: string | undefined;
  /** Undefined when the URL does not say. */
  readonly tls: Tls | false | undefined;
  readonly poolSize: number;
  readonly connectSeconds: number;
  readonly channelBinding: "disable" | "prefer" | "require";
  /** The URL says that it leads to a pooler. One is also recognised without that. */
  readonly isPooler: boolean;
  /** Of MySQL's connection. It holds only letters, digits and `_`. */
  readonly collation: string | undefined;
  readonly parameters: ReadonlyMap<string, string>;
}

const FILES = ["sslrootcert", "sslcert", "sslkey"];
const COMMON = ["sslmode", ...FILES, "host", "connection_limit", "connect_timeout", "charset"];
const PARAMETERS = {
  postgres: [...COMMON, "application_name", "options", "schema", "channel_binding", "pgbouncer"],
  mysql: COMMON,
};
const PORTS = { postgres: 5432, mysql: 3306 };
const ALIASES = new Map([
  ["ssl", "sslmode"],
  ["ssl-mode", "sslmode"],
  ["ssl-ca", "sslrootcert"],
  ["ssl-cert", "sslcert"],
  ["ssl-key", "sslkey"],
  ["socket", "host"],
  ["socketPath", "host"],
  ["connectionLimit", "connection_limit"],
  ["client_encoding", "charset"],
]);

/** @param folder where the paths of certificates start. With none, they are not read. */
export function parseServerUrl(text: string, dialect: ServerDialect, folder: string | undefined): ServerUrl {
  const { query, host, ...account } = split(text);
  const parameters = new UrlParameters(query, PARAMETERS[dialect], ALIASES);
  const channelBinding = parameters.choice("channel_binding", ["disable", "prefer", "require"]) ?? "disable";
  const tls = readTls(parameters, channelBinding === "require", folder);
  if (channelBinding === "require" && !tls) {
    throw invalidUrl("A database URL with `channel_binding=require` needs TLS", "Leave out `sslmode=disable`.");
  }
  if (/^$|\0/.test(parameters.get("schema") ?? "public"))
    throw invalidUrl("The `schema` of the database URL must be a name");
  return {
    ...account,
    host: parameters.get("host") || host || "localhost",
    port: account.port || PORTS[dialect],
    tls,
    poolSize: parameters.count("connection_limit", 20),
    connectSeconds: parameters.count("connect_timeout", 5),
    channelBinding,
    isPooler: parameters.flag("pgbouncer"),
    collation: readCharset(parameters, dialect),
    parameters,
  };
}

function split(text: string): Pick<ServerUrl, "host" | "port" | "user" | "password" | "database"> & {
  query: string;
} {
  const part = (encoded: string): string | undefined => decodeURIComponent(encoded) || undefined;
  try {
    // The standard parser refuses a user with no host, which is how a Unix socket is written.
    const url = new URL(text.replace(/^([^/]*\/\/[^/]*@)\/(?=[^@]*$)/, "$1localhost/"));
    // An unescaped `/`, `?` or `#` would turn the rest of a password into something that messages show.
    if (/^\w+:\/\//.test(text) && !url.hash && !(url.pathname + url.search).includes("@")) {
      return {
        host: decodeURIComponent(url.hostname).replace(/^\[(.*)\]$/, "$1"),
        port: Number(url.port),
        user: part(url.username),
        password: part(url.password),
        database: part(url.pathname.slice(1)),
        query: url.search.slice(1),
      };
    }
  } catch {
    // The parser's error holds the URL.
  }
  throw invalidUrl(
    "The database URL is malformed",
    "Write `SCHEME://USER:PASSWORD@HOST:PORT/DATABASE`, and escape the password with `@url.encode`.",
  );
}

/** Text always travels as full UTF-8, which the server converts. mysql2's `charset` may also name a collation. */
function readCharset(parameters: UrlParameters, dialect: ServerDialect): string | undefined {
  const [charset = ""] = (parameters.get("charset") ?? "utf8").toLowerCase().split(",");
  const [isUtf8, collation] = /^utf-?8(?:mb[34])?(_\w+)?$/.exec(charset) ?? [];
  if (isUtf8 && (!collation || dialect === "mysql")) return collation && `utf8mb4${collation}`;
  throw invalidUrl(
    "The `charset` of the database URL must be `utf8` or `utf8mb4`",
    "Leave it out. The server converts between UTF-8 and the character set of each column.",
  );
}

function readTls(parameters: UrlParameters, needsTls: boolean, folder: string | undefined): Tls | false | undefined {
  const isImplied = needsTls || FILES.some((name) => parameters.has(name));
  const written = parameters.get("sslmode") ?? (isImplied ? "require" : undefined);
  if (written === undefined) return undefined;
  const mode = written.toLowerCase().replace("_", "-");
  if (/^(disabled?|false|0)$/.test(mode)) return false;
  if (!/^(required?|true|1|prefer(red)?|verify-(full|identity|ca)|no-verify)$/.test(mode)) {
    const hint = "The modes are disable, require, verify-full, verify-ca and no-verify.";
    throw invalidUrl("The `sslmode` of the database URL is not one that Tusk knows", hint);
  }
  if (mode === "verify-ca" && !parameters.has("sslrootcert")) {
    throw invalidUrl(
      "A database URL with `sslmode=verify-ca` needs `sslrootcert`",
      "Name your authority's certificate.",
    );
  }
  const [ca, cert, key] = FILES.map((name) => {
    const path = parameters.get(name);
    try {
      return path === undefined || folder === undefined ? undefined : readFileSync(resolve(folder, path), "utf8");
    } catch (thrown) {
      throw invalidUrl(
        `Cannot read the \`${name}\` file of the database URL: ${(thrown as NodeJS.ErrnoException).code}`,
      );
    }
  });
  return { rejectUnauthorized: mode !== "no-verify", checksName: !/^(verify-ca|no-verify)$/.test(mode), ca, cert, key };
}
