/** Answers the requests of `node:http` and Express. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import type { RequestHead } from "../directives/directive.js";
import type { Dispatcher } from "./dispatch.js";
import { plainGet } from "./plain-get.js";
import { toFetchResponse, writeDirectly } from "./send.js";

/** @param next is called, if given, for a path that has no route and no file */
type Listener = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

type Incoming = IncomingMessage & { body?: unknown; rawBody?: Buffer };

const ADAPTER = { overrideGlobalObjects: false, hostname: "localhost" };

export function listenerOf(current: () => Dispatcher): Listener {
  const passes = new WeakMap<object, () => void>();

  /** @param handOver takes a response that is a stream, or `RESPONSE_ALREADY_SENT` */
  function answer(
    request: RequestHead,
    incoming: IncomingMessage,
    outgoing: ServerResponse,
    handOver: (response: Response) => void,
  ): void {
    const dispatcher = current();
    const exchange = dispatcher.open(request, incoming.socket.remoteAddress ?? "");
    const send = (response: Response): void => {
      try {
        if (!writeDirectly(response, exchange, outgoing)) handOver(toFetchResponse(response, exchange));
      } catch (thrown) {
        handOver(toFetchResponse(exchange.answerTo(thrown), exchange));
      }
    };
    const proceed = (): void => {
      const result = dispatcher.answer(exchange);
      if (result instanceof Promise) void result.then(send);
      else send(result);
    };
    const pass = exchange.route ? undefined : passes.get(incoming);
    if (!pass) return proceed();
    dispatcher
      .knows(exchange)
      .then((isKnown) => {
        if (isKnown) return proceed();
        pass();
        handOver(RESPONSE_ALREADY_SENT);
      })
      .catch((thrown: unknown) => send(exchange.answerTo(thrown)));
  }

  // Once the response is written the adapter has nothing to do, and telling it so is slow. So its promise stays open.
  const adapt = getRequestListener(
    (request, { incoming, outgoing }) =>
      new Promise((handOver) => answer(request, incoming as IncomingMessage, outgoing as ServerResponse, handOver)),
    ADAPTER,
  );
  return (incoming, outgoing, next) => {
    if (next) passes.set(incoming, next);
    const plain = plainGet(incoming);
    if (plain) {
      answer(
        plain,
        incoming,
        outgoing,
        (response) => void getRequestListener(() => response, ADAPTER)(incoming, outgoing),
      );
      return;
    }
    if (incoming.readableEnded) restoreBody(incoming);
    void adapt(incoming, outgoing);
  };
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
