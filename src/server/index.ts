/** `tusk-config/server`. What is exported here can never be withdrawn. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { LiveService } from "../directives/service.js";
import { fileInputs } from "../load/load.js";
import type { Options, Paths } from "../load/options.js";
import { fromCaller } from "../source/tusk-error.js";
import { assemble } from "./assemble.js";
import { listenerOf } from "./listener.js";
import { toFetchResponse } from "./send.js";

export interface App {
  /** For Hono's `mount`, and any other Fetch server. The second argument is the bindings of `@hono/node-server`. */
  fetch(this: void, request: Request, bindings?: unknown): Promise<Response>;
  /** For `node:http`, and for `use` in Express, where a path with no route goes on to `next`. */
  listener(this: void, request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** Closes the connections to databases and stores. Stop the server first. */
  close(this: void): Promise<void>;
}

/** The routes of a file, or of several as layers. It opens no port. Rejects with a `TuskError` for a problem in them. */
export function createApp(paths: Paths, options: Omit<Options, "schema"> = {}): Promise<App> {
  return fromCaller(createApp, () => start(paths, options));
}

async function start(paths: Paths, options: Options): Promise<App> {
  if (options.schema) throw new TypeError("`createApp` gives no value, so it takes no `schema`.");
  const service = new LiveService(fileInputs(paths), options, assemble);
  await service.start();
  service.follow();
  return {
    async fetch(request, bindings) {
      const { dispatcher } = service.current;
      const { incoming } = (bindings ?? {}) as { incoming?: IncomingMessage };
      const exchange = dispatcher.open(request, incoming?.socket.remoteAddress ?? "");
      return toFetchResponse(await dispatcher.answer(exchange), exchange);
    },
    listener: listenerOf(() => service.current.dispatcher),
    close: () => service.close(),
  };
}
