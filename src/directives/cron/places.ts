/** Where a plan keeps its state. */
import { join, parse } from "node:path";
import { RedisConnection } from "../../adapters/redis/connection.js";
import { rethrowMissingPart } from "../../source/dependency.js";
import { Fault, messageOf } from "../../source/fault.js";
import { newCallAt } from "../host-handler.js";
import { checkedRedis } from "../state.js";
import { type History, RedisHistory, SqliteHistory } from "./history.js";
import type { Plan } from "./plan.js";

export interface Shared {
  /** Starts every key. */
  readonly prefix: string;
  readonly connection: RedisConnection;
  readonly history: RedisHistory;
}

/** Undefined without `settings.redis`. */
export function sharedPlace(plan: Plan): Shared | undefined {
  const { runtime, general } = plan;
  const { redis, namespace = fileName(plan).replace(/[^\w.-]/g, "_") } = general.settings;
  if (!redis) return undefined;
  const settings = checkedRedis(runtime, { options: redis, site: general.siteOf("redis") });
  const connection = runtime.lasting(
    `cron ${JSON.stringify(settings)}`,
    () => new RedisConnection(settings),
    (open) => open.close(),
  );
  const prefix = `${settings.prefix}cron:v1:${namespace}`;
  const history = runtime.lasting(
    `cron ${JSON.stringify([settings, prefix])}`,
    () => new RedisHistory(connection, prefix),
  );
  return { connection, prefix, history };
}

/** @param writes it is created now, so that a path which cannot be used stops start-up */
export function historyOf(plan: Plan, writes: boolean): History {
  const shared = sharedPlace(plan);
  if (shared) return shared.history;
  const file = historyFile(plan);
  const history = plan.runtime.lasting(
    `cron history ${file}`,
    () => new SqliteHistory(file),
    (open) => open.close(),
  );
  try {
    if (writes) history.open();
    return history;
  } catch (thrown) {
    rethrowMissingPart(thrown);
    const message = `Cannot keep the history of jobs in ${file}: ${messageOf(thrown)}`;
    throw Fault.at("file", message, plan.general.siteOf("history"), {
      hint: 'Name a file that can be written: `#cron { settings: { history: "…" } }`.',
    });
  }
}

/** A sandboxed file leaves nothing on disk. */
function historyFile(plan: Plan): string | undefined {
  const { runtime, general } = plan;
  const { history } = general.settings;
  if (runtime.host.permissions.sandbox) return undefined;
  if (history === undefined)
    return join(runtime.version.session.siteOf([]).source.folder, ".tusk", `${fileName(plan)}.cron.db`);
  const call = newCallAt(general.siteOf("history"), runtime.host);
  try {
    return call.permittedPath(history, "read");
  } catch {
    return call.permittedPath(history, "write");
  }
}

function fileName({ runtime }: Plan): string {
  return parse(runtime.version.session.siteOf([]).source.name).name;
}
