/** Reads `postgres://` and `mysql://` URLs. No message repeats any part of one: a mistyped password can be anywhere. */
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { ConnectionError } from "../../evaluate/adapters/database.js";

export type ServerDialect = "postgres" | "mysql";

export interface Tls {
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
  readonly parameters: ReadonlyMap<string, string>;
}

const FILES = ["sslrootcert", "sslcert", "sslkey"];
const COMMON = ["sslmode", ...FILES, "host", "connection_limit", "connect_timeout"];
const PARAMETERS = { postgres: [...COMMON, "application_name", "options"], mysql: COMMON };
const PORTS = { postgres: 5432, mysql: 3306 };
const ALIASES = new Map([
  ["ssl", "sslmode"],
  ["ssl-mode", "sslmode"],
  ["ssl-ca", "sslrootcert"],
  ["ssl-cert", "sslcert"],
  ["ssl-key", "sslkey"],
  ["socket", "host"],
]);

/** @param folder where the paths of certificates start. With none, they are not read. */
export function parseServerUrl(text: string, dialect: ServerDialect, folder: string | undefined): ServerUrl {
  const { query, host, ...account } = split(text);
  const parameters = new Map<string, string>();
  for (const [written, value] of query) {
    const name = ALIASES.get(written) ?? written;
    if (parameters.has(name)) throw invalid(`The database URL sets \`${name}\` twice`);
    if (!PARAMETERS[dialect].includes(name)) {
      const hint = `The parameters are ${PARAMETERS[dialect].join(", ")}.`;
      throw invalid("The database URL has a parameter that Tusk does not know", hint);
    }
    parameters.set(name, value);
  }
  const count = (name: string, fallback: number): number => {
    const value = parameters.get(name) ?? String(fallback);
    if (/^[1-9]\d{0,5}$/.test(value)) return Number(value);
    throw invalid(`The \`${name}\` of the database URL must be a whole number above 0`);
  };
  return {
    ...account,
    host: parameters.get("host") || host || "localhost",
    port: account.port || PORTS[dialect],
    tls: readTls(parameters, folder),
    poolSize: count("connection_limit", 20),
    connectSeconds: count("connect_timeout", 5),
    parameters,
  };
}

function split(text: string): Pick<ServerUrl, "host" | "port" | "user" | "password" | "database"> & {
  query: URLSearchParams;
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
        query: url.searchParams,
      };
    }
  } catch {
    // The parser's error holds the URL.
  }
  throw invalid(
    "The database URL is malformed",
    "Write `SCHEME://USER:PASSWORD@HOST:PORT/DATABASE`, and escape the password with `@url.encode`.",
  );
}

function readTls(parameters: ReadonlyMap<string, string>, folder: string | undefined): Tls | false | undefined {
  const written = parameters.get("sslmode") ?? (FILES.some((name) => parameters.has(name)) ? "require" : undefined);
  if (written === undefined) return undefined;
  const mode = written.toLowerCase().replace("_", "-");
  if (/^(disabled?|false|0)$/.test(mode)) return false;
  if (!/^(required?|true|1|prefer(red)?|verify-(full|identity|ca)|no-verify)$/.test(mode)) {
    const hint = "The modes are disable, require, verify-full, verify-ca and no-verify.";
    throw invalid("The `sslmode` of the database URL is not one that Tusk knows", hint);
  }
  if (mode === "verify-ca" && !parameters.has("sslrootcert")) {
    throw invalid("A database URL with `sslmode=verify-ca` needs `sslrootcert`", "Name your authority's certificate.");
  }
  const [ca, cert, key] = FILES.map((name) => {
    const path = parameters.get(name);
    try {
      return path === undefined || folder === undefined ? undefined : readFileSync(resolve(folder, path), "utf8");
    } catch (thrown) {
      throw invalid(`Cannot read the \`${name}\` file of the database URL: ${(thrown as NodeJS.ErrnoException).code}`);
    }
  });
  return { rejectUnauthorized: mode !== "no-verify", checksName: !/^(verify-ca|no-verify)$/.test(mode), ca, cert, key };
}

function invalid(message: string, hint?: string): ConnectionError {
  return new ConnectionError("url", message, { hint });
}
