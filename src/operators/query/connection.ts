/** Which database a call means, and the connections that a document has open. */
import { withParticulars } from "../../evaluate/errors/caught.js";
import { unrecoverable } from "../../evaluate/errors/faults.js";
import {
  ConnectionError,
  type Database,
  type DatabaseAdapter,
  DatabaseLimitError,
  type DatabaseLocation,
} from "../../evaluate/host/adapters/database.js";
import type { Call, Rejection, Settings } from "../../evaluate/host/operator.js";
import type { Resource } from "../../evaluate/host/resources.js";
import type { Step } from "../../evaluate/run/task.js";
import { Secret, type Value } from "../../evaluate/values/value.js";
import { crypto } from "../../source/built-in.js";
import { rethrowMissingPart } from "../../source/dependency.js";
import { Fault } from "../../source/fault.js";
import { superviseHostAdapter } from "./host-adapter.js";
import { ignoreSetup, IN_MEMORY, noSuchDatabase, readDatabase, setupReader, urlOf } from "./settings.js";
import { statementTime } from "./statement-time.js";
import { violationIn } from "./violations.js";

export interface Connection {
  readonly name: string | undefined;
  readonly adapter: DatabaseAdapter;
  readonly settings: Settings | undefined;
}

export type DatabaseTarget = { readonly settings: Settings | undefined } & (
  { readonly adapter: DatabaseAdapter } | { readonly location: DatabaseLocation }
);

const connections: Resource<{ byKey: Map<string, Connection>; opened: Map<string, Database> }> = {
  create: () => ({ byKey: new Map(), opened: new Map() }),
  async close({ opened }) {
    await Promise.allSettled([...opened.values()].map((database) => database.close()));
  },
};

/** The default connection, or that of `#database name`. Nothing is contacted before its first statement. */
export function* connect(call: Call, name: string | undefined): Step<Connection> {
  const target = yield* findTarget(call, name);
  const { settings } = target;
  const { byKey, opened } = call.host.resources.get(connections);
  const seconds = statementTime(call)?.seconds;
  const place = JSON.stringify([name, "location" in target && target.location.address]);
  const key = `${seconds} ${place}`;
  const known = byKey.get(key);
  if (known) return known;

  const written = settings && readDatabase(call, settings);
  written?.review();
  const { limits } = call.host;
  let adapter: DatabaseAdapter;
  try {
    if ("adapter" in target) adapter = superviseHostAdapter(target.adapter, seconds ?? limits.callTime);
    else {
      const database = opened.get(place) ?? target.location.open({ limits, setup: written && setupReader(written) });
      opened.set(place, database);
      adapter = seconds === undefined ? database : allowing(seconds, database);
      if (written && database.dialect !== "sqlite") ignoreSetup(written);
    }
  } catch (thrown) {
    throw databaseFault(call, { name, settings }, thrown);
  }
  const connection = { name, adapter, settings };
  byKey.set(key, connection);
  return connection;
}

/** The same database and pool, with another time for each statement. */
function allowing(callTime: number, database: Database): DatabaseAdapter {
  return {
    dialect: database.dialect,
    query: (statement) => database.query(statement, callTime),
    begin: (signal) => database.begin(signal, callTime),
  };
}

/** For cache keys: a digest of the document's connections, which differs between databases. Opens none of them. */
export function* connectionIdentity(call: Call): Step<Value> {
  const identities: unknown[] = [];
  for (const name of [undefined, ...(yield* connectionNames(call))]) {
    identities.push(name, identify(call, yield* findTarget(call, name)));
  }
  return crypto().createHash("sha256").update(JSON.stringify(identities)).digest("hex");
}

function* connectionNames(call: Call): Step<string[]> {
  const names: string[] = [];
  for (const [, name = ""] of call.source.text.matchAll(/(?:#database\s+|\bdb\s*[:=]\s*)["']?([\p{L}\d_-]+)/gu)) {
    if (!names.includes(name) && (yield* call.settings("database", name))) names.push(name);
  }
  return names;
}

function identify(call: Call, target: DatabaseTarget): unknown {
  if ("adapter" in target) return uniqueId(target.adapter);
  const { address, inMemory } = target.location;
  if (!inMemory) return address;
  // During a load, the data is what the setup script made. A function may have written to it since, so a call gets an
  // identity that no other document shares.
  if (call.run.mode === "call") return uniqueId(call.host.resources);
  return [address, target.settings && setupReader(readDatabase(call, target.settings))?.()];
}

const uniqueIds = new WeakMap<object, string>();

/** Random, because a cache store may be shared with other processes. */
function uniqueId(owner: object): string {
  const id = uniqueIds.get(owner) ?? crypto().randomUUID();
  uniqueIds.set(owner, id);
  return id;
}

export function* findTarget(call: Call, name: string | undefined): Step<DatabaseTarget> {
  const settings = yield* call.settings("database", name);
  if (!settings && name !== undefined) throw noSuchDatabase(call, name);
  const chosen = chooseDatabase(call, settings, name) ?? { url: IN_MEMORY, folder: process.cwd() };
  if ("adapter" in chosen) return { settings, adapter: chosen.adapter };
  return { settings, location: call.host.drivers.database.locate(chosen.url, chosen.folder) };
}

/** The host's option, then the `url` of `#database`, then DATABASE_URL. Undefined if there is none of them. */
export function chooseDatabase(
  call: Call,
  settings: Settings | undefined,
  name: string | undefined,
): { readonly url: string; readonly folder: string } | { readonly adapter: DatabaseAdapter } | undefined {
  const ofHost = name === undefined && call.host.options.database;
  if (ofHost) return typeof ofHost === "string" ? { url: ofHost, folder: process.cwd() } : { adapter: ofHost };
  const own = settings && urlOf(readDatabase(call, settings), name);
  if (settings && own) return { url: own, folder: settings.siteOf("url").source.folder };
  const url = call.env("DATABASE_URL");
  return url ? { url, folder: process.cwd() } : undefined;
}

/**
 * Turns what a database threw into a located fault. A wrong setting is reported at the setting, so that many queries
 * report it only once. An outage is reported at the query.
 */
export function databaseFault(
  call: Call,
  { name, settings }: Omit<Connection, "adapter">,
  thrown: unknown,
  statement: {
    readonly secret?: boolean;
    readonly hint?: string | undefined;
    readonly rejection?: Rejection | undefined;
  } = {},
): Fault {
  rethrowMissingPart(thrown);
  if (thrown instanceof Fault) return thrown;
  if (thrown instanceof DatabaseLimitError) {
    const time = thrown.limit === "callTime" ? statementTime(call) : undefined;
    if (!time) return call.overLimit(thrown.limit);
    return call.fail("limit", `The query takes too long: ${time.setting} is ${time.seconds} seconds`);
  }
  if (thrown instanceof ConnectionError) {
    const setting = thrown.setting === "setup" ? "setup" : "url";
    const overridden = setting === "url" && name === undefined && call.host.options.database;
    const written = overridden ? undefined : settings?.values.get(setting);
    const { hint, cause } = thrown.details;
    // The cause may name the host, user or path of a secret URL. Its code names none of them.
    const code = (cause as NodeJS.ErrnoException | undefined)?.code;
    const fault = call.fail("database", thrown.message, {
      at: written && thrown.setting !== "server" ? settings?.siteOf(setting) : undefined,
      hint,
      cause: written instanceof Secret ? (code ? new Error(code) : undefined) : cause,
    });
    return thrown.setting === "driver" ? unrecoverable(fault) : fault;
  }
  const { hint, rejection } = statement;
  const details =
    statement.secret || call.secret
      ? { hint: hint ?? "The database's message is withheld, because the query holds a secret." }
      : { hint, cause: thrown };
  return withParticulars(call.fail("database", "The query failed", { ...details, rejection }), violationIn(thrown));
}
