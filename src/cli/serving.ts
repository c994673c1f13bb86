/** `tusk serve` and `tusk routes` */
import cluster from "node:cluster";
import { Port } from "../server/listen.js";
import { Service } from "../server/service.js";
import { type Diagnostic } from "../source/diagnostic.js";
import { renderDiagnostics } from "../source/render.js";
import type { ServeFlags } from "./commands/serve.js";
import { setUp } from "./evaluation.js";
import { asUsage, type EvaluationFlags } from "./flags.js";
import type { ImportModule } from "./plugins.js";
import { type Report, reporting } from "./report.js";
import { stdout, write } from "./streams.js";
import { table } from "./table.js";
import { untilSignal } from "./watch.js";
import { announce, superviseWorkers, untilReleased } from "./workers.js";

export async function serve(files: string[], flags: ServeFlags, importModule: ImportModule): Promise<void> {
  const stopped = cluster.isWorker ? untilReleased() : untilSignal();
  let service: Service | undefined;
  let port: Port | undefined;
  let url = "";
  let warn: Report;
  try {
    await reporting(flags.diagnostics, async (report) => {
      warn = cluster.isWorker ? () => {} : report;
      const started = await open(files, flags, importModule, (warning) => warn(warning));
      await (service = started).start((next, previous) => {
        port?.update(next, previous);
        if (flags.watch) started.log.info("A new version is being served");
      });
      const own = new Port(started);
      if (cluster.isWorker || started.current.web.settings.workers === 1) url = await (port = own).open(flags);
    });
    const { log, current } = service as Service;
    warn = (warning: Diagnostic) => log.warn(renderDiagnostics([warning]), { code: warning.code });
    const say = (where: string): void => write(stdout, `Listening on ${where}\n`);
    if (!port) {
      await service?.close();
      return await superviseWorkers(current.web.settings.workers, log, say, stopped);
    }
    if (cluster.isWorker) announce(url);
    else say(url);
    await stopped;
    await port.close();
  } finally {
    await service?.close();
    if (cluster.worker?.isConnected()) cluster.worker.disconnect();
  }
}

export function listRoutes(files: string[], flags: EvaluationFlags, importModule: ImportModule): Promise<void> {
  return reporting(flags.diagnostics, async (report) => {
    const service = await open(files, flags, importModule, report);
    await service.start();
    await service.close();
    const rows = service.current.listing().map(({ route: { methods, path, kind, site }, wrappers }) => {
      const place = `${site.source.name}:${site.source.position(site.span.start).line}`;
      return [methods.join(","), path, `#${kind}`, place, wrappers.join(" > ")];
    });
    write(stdout, table(rows));
  });
}

async function open(files: string[], flags: ServeFlags, importModule: ImportModule, report: Report): Promise<Service> {
  const { inputs, options } = await setUp(files, flags, importModule);
  const onWarning: Report = (warning) => {
    report(warning);
    options.onWarning?.(warning);
  };
  return asUsage(() => new Service(inputs, { ...options, onWarning }, flags.watch ?? false));
}
