/** Opens what jobs store their state in: the Redis that replicas share, and the history of runs. */
import { join, parse } from "node:path";
import { RedisConnection } from "../../adapters/redis/connection.js";
import { rethrowMissingPart } from "../../source/dependency.js";
import { Fault, messageOf } from "../../source/fault.js";
import { newCallAt } from "../host-handler.js";
import { checkedRedis } from "../expiring-store.js";
import { type RunHistory, RedisHistory, SqliteHistory } from "./history.js";
import type { CronPlan } from "./plan.js";

export interface SharedRedis {
  /** Starts every key. */
  readonly prefix: string;
  readonly connection: RedisConnection;
  readonly history: RedisHistory;
}

/** Undefined without `settings.redis`. */
export function sharedRedis(plan: CronPlan): SharedRedis | undefined {
  const { runtime, general } = plan;
  const { redis, namespace = fileName(plan).replace(/[^\w.-]/g, "_") } = general.settings;
  if (!redis) return undefined;
  const settings = checkedRedis(runtime, { options: redis, site: general.siteOf("redis") });
  const connection = runtime.keepAcrossReloads(
    `cron ${JSON.stringify(settings)}`,
    () => new RedisConnection(settings),
    (open) => open.close(),
  );
  const prefix = `${settings.prefix}cron:v1:${namespace}`;
  const history = runtime.keepAcrossReloads(
    `cron ${JSON.stringify([settings, prefix])}`,
    () => new RedisHistory(connection, prefix),
  );
  return { connection, prefix, history };
}

/** @param writes true to create the file now, so that a path which cannot be written stops start-up */
export function openHistory(plan: CronPlan, writes: boolean): RunHistory {
  const shared = sharedRedis(plan);
  if (shared) return shared.history;
  const file = historyFile(plan);
  const history = plan.runtime.keepAcrossReloads(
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
function historyFile(plan: CronPlan): string | undefined {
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

function fileName({ runtime }: CronPlan): string {
  return parse(runtime.version.session.siteOf([]).source.name).name;
}
