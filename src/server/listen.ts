/** The port of `tusk serve`. */
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import { createSecureContext } from "node:tls";
import { newCallAt } from "../directives/host-handler.js";
import { lacksCertificate } from "../directives/routes/checks.js";
import type { LiveService } from "../directives/service.js";
import { readText } from "../operators/read-text.js";
import { Fault, messageOf } from "../source/fault.js";
import type { Assembled } from "./assemble.js";
import { listenerOf } from "./listener.js";

interface ListenAddress {
  readonly host?: string | undefined;
  readonly port?: number | undefined;
}

type Certificate = { readonly cert: string; readonly key: string };

const SWEEP_MS = 50;
const RESTARTING = ["host", "port", "ssl", "workers"] as const;

export class Port {
  private readonly server: http.Server | https.Server;

  /** Throws a `Fault` for a certificate that cannot be used. */
  constructor(private readonly service: Pick<LiveService<Assembled>, "current" | "log">) {
    const certificate = certificateOf(service.current);
    const listener = listenerOf(() => service.current.dispatcher);
    const options = { connectionsCheckingInterval: 1000 };
    this.server = certificate
      ? https.createServer({ ...options, ...certificate }, listener)
      : http.createServer(options, listener);
    this.setLimits(service.current);
  }

  /** Gives the URL. */
  async open(address: ListenAddress): Promise<string> {
    const { web } = this.service.current;
    const { host = web.settings.host, port = web.settings.port } = address;
    try {
      await once(this.server.listen(port, host), "listening");
    } catch (thrown) {
      const isTaken = (thrown as NodeJS.ErrnoException).code === "EADDRINUSE";
      const reason = isTaken ? "another program is using it" : messageOf(thrown);
      throw Fault.at("network", `Cannot listen on ${host}:${port}: ${reason}`, web.siteOf("port"), {
        hint: "Choose another with `--port` or `--host`.",
      });
    }
    this.server.on("error", (thrown) => this.service.log.error("A connection failed", { error: thrown.message }));
    const scheme = this.server instanceof https.Server ? "https" : "http";
    return `${scheme}://${host.includes(":") ? `[${host}]` : host}:${(this.server.address() as AddressInfo).port}`;
  }

  /** Takes what it can from a new version, such as a renewed certificate. */
  update(next: Assembled, previous: Assembled): void {
    const { log } = this.service;
    const changed = RESTARTING.filter((name) => next.web.settings[name] !== previous.web.settings[name]);
    if (changed.length > 0) log.warn("These settings of #web change only at a restart", { settings: changed });
    this.setLimits(next);
    try {
      const certificate = certificateOf(next);
      if (certificate && this.server instanceof https.Server) this.server.setSecureContext(certificate);
      else if (certificate) log.warn("HTTPS starts only at a restart");
    } catch (thrown) {
      log.error("The certificate was not replaced", { error: messageOf(thrown) });
    }
  }

  /** Takes no more connections, and waits for the requests in flight, for as long as one may take. */
  async close(): Promise<void> {
    const { server } = this;
    server.prependListener("request", (_, response: http.ServerResponse) => response.setHeader("connection", "close"));
    const sweep = setInterval(() => server.closeIdleConnections(), SWEEP_MS);
    const limit = setTimeout(() => server.closeAllConnections(), server.requestTimeout + 1000);
    await new Promise((resolve) => server.close(resolve));
    clearInterval(sweep);
    clearTimeout(limit);
  }

  private setLimits({ web, app }: Assembled): void {
    const { timeout = app.host.limits.loadTime, max_connections = Infinity } = web.settings;
    this.server.requestTimeout = Math.min(Math.ceil(timeout * 1000), 2 ** 30);
    this.server.headersTimeout = Math.min(this.server.requestTimeout, 60_000);
    this.server.maxConnections = max_connections;
  }
}

function certificateOf({ web, app }: Assembled): Certificate | undefined {
  const { ssl_cert, ssl_key, ssl = Boolean(ssl_cert ?? ssl_key) } = web.settings;
  if (!ssl) return undefined;
  const read = (name: string, given: string | null | undefined): string => {
    const call = newCallAt(web.siteOf(name), app.host);
    if (!given) throw lacksCertificate(name, web.siteOf(name));
    if (given.includes("-----BEGIN")) return given;
    const path = call.permittedPath(given, "read");
    app.host.freshness?.reads(path);
    return readText(path, `\`${name}\``, call);
  };
  const certificate = { cert: read("ssl_cert", ssl_cert), key: read("ssl_key", ssl_key) };
  try {
    createSecureContext(certificate);
    return certificate;
  } catch (thrown) {
    const message = `The certificate and its key cannot be used: ${messageOf(thrown)}`;
    throw Fault.at("directive", message, web.siteOf("ssl_cert"));
  }
}
