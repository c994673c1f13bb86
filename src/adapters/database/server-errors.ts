/** What the errors of a database server mean for its pool, and for whoever wrote its URL. */
import { ConnectionError } from "../../evaluate/host/adapters/database.js";

/** pg gives the SQLSTATE as `code`, and mysql2 the name of the error. */
const READ_ONLY = new Set([
  "25006",
  "ER_OPTION_PREVENTS_STATEMENT",
  "ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION",
  "ER_READ_ONLY_MODE",
]);
const FULL = new Set(["53300", "ER_CON_COUNT_ERROR", "ER_TOO_MANY_USER_CONNECTIONS", "ER_USER_LIMIT_REACHED"]);
/** PgBouncer has one code for all its errors. */
const POOLER_FULL = /no more connections allowed|connections exceeded/;

export function saysReadOnly(thrown: unknown): boolean {
  return READ_ONLY.has((thrown as NodeJS.ErrnoException).code ?? "");
}

/** The server takes no further connection, from anyone or from this user. */
export function saysFull(thrown: unknown): boolean {
  const { code = "", message } = thrown as NodeJS.ErrnoException;
  return FULL.has(code) || (code === "08P01" && POOLER_FULL.test(message));
}

export class ChannelBindingError extends Error {
  constructor() {
    super("the server did not log in with channel binding");
  }
}

const TLS_HINTS: readonly (readonly [message: RegExp, hint: string])[] = [
  [
    /does not match certificate/i,
    "The server's certificate must name the URL's host. Use a host that it names, or check only its authority with `sslmode=verify-ca&sslrootcert=FILE`, or check nothing with `sslmode=no-verify`.",
  ],
  [
    /certificate required|requires a valid client certificate/i,
    "The server wants a client certificate. Add `sslcert=FILE&sslkey=FILE` to the URL.",
  ],
  [
    /certificate/i,
    "Tusk verifies the certificate even with `sslmode=require`. To trust a private authority, add `sslrootcert=FILE` to the URL, with `sslmode=verify-ca` if the certificate does not name the host. `sslmode=no-verify` encrypts, and verifies nothing.",
  ],
  [/does not support (SSL|secure)/i, "Turn TLS on at the server, or connect without it with `sslmode=disable`."],
  [
    /no encryption|SSL off|(SSL|TLS)( connection is)? required|insecure transport/i,
    "The server may take only TLS connections from this user and address. Add `sslmode=require` to the URL.",
  ],
];

const NO_DATABASE =
  "The server has no database of the name in the URL. Correct the name, or make it with `CREATE DATABASE`; Tusk never does.";
const NOT_ADMITTED = "The server does not admit this user. Check the URL's user, password and database.";
/** Of an error about a secret URL only the code is shown, so the hint has to say what it means. */
const HINTS_BY_CODE: Readonly<Record<string, string>> = {
  "3D000": NO_DATABASE,
  ER_BAD_DB_ERROR: NO_DATABASE,
  "28000": NOT_ADMITTED,
  "28P01": NOT_ADMITTED,
  ER_ACCESS_DENIED_ERROR: NOT_ADMITTED,
  ER_ACCESS_DENIED_NO_PASSWORD_ERROR: NOT_ADMITTED,
  ER_DBACCESS_DENIED_ERROR: NOT_ADMITTED,
};

function hintFor(thrown: NodeJS.ErrnoException): string {
  if (saysFull(thrown)) {
    return "Other clients hold all of the server's connections. Raise its limit, or lower their `connection_limit`.";
  }
  if (thrown instanceof ChannelBindingError) {
    return "`channel_binding=require` needs a server that asks for a SCRAM password over TLS. `channel_binding=prefer` also takes other servers.";
  }
  return (
    TLS_HINTS.find(([message]) => message.test(thrown.message))?.[1] ??
    HINTS_BY_CODE[thrown.code ?? ""] ??
    "Check that the server is running, and the URL's host, port, user, password and database."
  );
}

/** Keeps only the text and code of the driver's error, whose other properties may hold its settings. */
export function unreachable(product: string, thrown: unknown, password: string | undefined): ConnectionError {
  const first = (thrown instanceof AggregateError ? thrown.errors[0] : thrown) as NodeJS.ErrnoException;
  const { message, code } = first;
  const cause = Object.assign(new Error(password ? message.replaceAll(password, "[secret]") : message), { code });
  return new ConnectionError("server", `Cannot connect to ${product}`, { cause, hint: hintFor(first) });
}
