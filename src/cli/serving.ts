/** Implements `tusk serve` and `tusk routes`. */
import cluster from "node:cluster";
import { type CronPlan, readPlan } from "../directives/cron/plan.js";
import { checkPlan, Scheduler } from "../directives/cron/scheduler.js";
import { failureFields } from "../directives/log.js";
import type { Build, LiveService } from "../directives/service.js";
import { table } from "../output/table.js";
import { assemble, type Assembled } from "../server/assemble.js";
import { Port } from "../server/listen.js";
import { wrongUsage } from "./exit.js";
import type { EvaluationFlags } from "./flags.js";
import type { ImportModule } from "./plugins.js";
import { ownResponseCache } from "./response-cache.js";
import { withService } from "./service.js";
import { stdout, write } from "./streams.js";
import { untilSignal } from "./watch.js";
import { announce, isFirstWorker, superviseWorkers, untilReleased } from "./workers.js";

export interface ServeFlags extends EvaluationFlags {
  port?: number;
  host?: string;
  watch?: true;
}

export interface RoutesFlags extends EvaluationFlags {
  openapi?: true;
}

type Served = Assembled & { readonly plan: CronPlan };

const build: Build<Served> = async (version, log) => {
  const assembled = await assemble(version, log);
  return { ...assembled, plan: checkPlan(await readPlan(assembled.app, ownResponseCache(assembled.app))) };
};

const say = (url: string): void => write(stdout, `Listening on ${url}\n`);

export async function runServer(files: string[], flags: ServeFlags, importModule: ImportModule): Promise<void> {
  const stopped = cluster.isWorker ? untilReleased() : untilSignal();
  await withService({ files, flags, importModule, build, isQuiet: cluster.isWorker }, async (service) => {
    const port = new Port(service);
    const { workers } = service.current.web.settings;
    if (cluster.isWorker || workers === 1) return listen(service, port, flags, stopped);
    if (files.includes("-")) throw wrongUsage("workers cannot share standard input (-)");
    await service.close();
    return () => superviseWorkers(workers, service.log, say, stopped);
  }).finally(() => cluster.worker?.isConnected() && cluster.worker.disconnect());
}

async function listen(
  service: LiveService<Served>,
  port: Port,
  flags: ServeFlags,
  stopped: Promise<void>,
): Promise<() => Promise<void>> {
  const { log } = service;
  const scheduler = cluster.isPrimary || isFirstWorker() ? new Scheduler() : undefined;
  const url = await port.open(flags);
  await scheduler?.update(service.current.plan).catch(async (thrown: unknown) => {
    await port.close();
    throw thrown;
  });
  service.follow((next, previous) => {
    port.update(next, previous);
    scheduler?.update(next.plan).catch((thrown: unknown) => log.error("The jobs did not start", failureFields(thrown)));
    if (flags.watch) log.info("A new version is being served");
  });
  return async () => {
    (cluster.isWorker ? announce : say)(url);
    await stopped;
    await Promise.all([port.close(), scheduler?.stop()]);
  };
}

export function listRoutes(files: string[], flags: RoutesFlags, importModule: ImportModule): Promise<void> {
  return withService({ files, flags, importModule, build: assemble }, async ({ current }) => {
    if (flags.openapi) return write(stdout, `${JSON.stringify(await current.openApi(), null, 2)}\n`);
    const rows = current.listing().map(({ route: { methods, path, kind, site }, wrappers }) => {
      const place = `${site.source.name}:${site.source.position(site.span.start).line}`;
      return [methods.join(","), path, `#${kind}`, place, wrappers.join(" > ")];
    });
    write(stdout, table(rows));
  });
}
