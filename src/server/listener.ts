/** Answers the requests of `node:http` and Express. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import type { Dispatcher } from "./dispatch.js";
import type { HttpExchange } from "./exchange.js";
import { toFetchResponse, writeDirectly } from "./send.js";

/** @param next is called, if given, for a path that has no route and no file */
export type Listener = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

type Incoming = IncomingMessage & { body?: unknown; rawBody?: Buffer };

export function listenerOf(current: () => Dispatcher): Listener {
  const passes = new WeakMap<object, () => void>();
  const listen = getRequestListener(
    (request, bindings) => {
      const { incoming, outgoing } = bindings as { incoming: IncomingMessage; outgoing: ServerResponse };
      const dispatcher = current();
      const exchange = dispatcher.open(request, incoming.socket.remoteAddress ?? "");
      const pass = exchange.route ? undefined : passes.get(incoming);
      if (!pass) return answer(dispatcher, exchange, outgoing);
      return dispatcher.knows(exchange).then((isKnown) => {
        if (isKnown) return answer(dispatcher, exchange, outgoing);
        pass();
        return RESPONSE_ALREADY_SENT;
      });
    },
    { overrideGlobalObjects: false, hostname: "localhost" },
  );
  return (incoming, outgoing, next) => {
    if (next) passes.set(incoming, next);
    if (incoming.readableEnded) restoreBody(incoming);
    void listen(incoming, outgoing);
  };
}

function answer(dispatcher: Dispatcher, exchange: HttpExchange, outgoing: ServerResponse): Promise<Response> {
  // Once the response is written, the adapter has nothing to do, and telling it so is slow. So this never settles then.
  return new Promise((handOver, fail) => {
    const send = (response: Response): void => {
      if (!writeDirectly(response, exchange, outgoing)) handOver(toFetchResponse(response, exchange));
    };
    const result = dispatcher.answer(exchange);
    if (result instanceof Promise) result.then(send).catch(fail);
    else send(result);
  });
}

/** An earlier `express.json()` or its like has consumed the stream, and left what it made of it. */
function restoreBody(incoming: Incoming): void {
  const { body, headers } = incoming;
  if (body === undefined || Buffer.isBuffer(incoming.rawBody)) return;
  const type = headers["content-type"] ?? "";
  const isText = Buffer.isBuffer(body) || (typeof body === "string" && !type.includes("json"));
  const isForm = type.includes("x-www-form-urlencoded");
  incoming.rawBody = Buffer.from(
    isText ? (body as string) : isForm ? String(new URLSearchParams(pairsOf("", body))) : JSON.stringify(body),
  );
}

function pairsOf(name: string, value: unknown): [string, string][] {
  if (typeof value !== "object" || value === null) return [[name, String(value)]];
  if (Array.isArray(value)) return value.flatMap((item) => pairsOf(value.length > 1 ? name : `${name}[]`, item));
  return Object.entries(value).flatMap(([key, item]) => pairsOf(name ? `${name}[${key}]` : key, item));
}
