/** Turns what a handler gives into a response. */
import { STATUS_CODES } from "node:http";
import type { Call } from "../../evaluate/host/operator.js";
import { holdsSecret } from "../../evaluate/values/secrets.js";
import { Bytes, type Dict, Handle, isDict, isList, show, textOf, type Value } from "../../evaluate/values/value.js";
import { jsonText } from "../../operators/json-text.js";
import type { FieldError, Route } from "../directive.js";
import { addsUp, HeaderList } from "./header-list.js";
import { HTML_TYPE, type HttpReply, JSON_TYPE, reply, TEXT_TYPE } from "./reply.js";
import { HEADER_NAME } from "./request.js";
import { writtenStatus } from "./written-status.js";

type RouteKind = Route["kind"];

export const RESPONSE_KEYS = new Set(["status", "body", "headers"]);
/** These frame the message, which is the server's job. */
const FRAMING = /^(content-length|transfer-encoding|connection|upgrade|trailer)$/i;

/** The value that `@render`, `@redirect` and `@render_json` give. */
export class ResponseHandle extends Handle {
  readonly family = "response";

  /** @param data what it turns into when it is placed inside another value */
  constructor(
    readonly response: HttpReply,
    private readonly data: Value,
  ) {
    super();
  }

  toData(): Value {
    return this.data;
  }
}

export function responseOf(value: Value, kind: RouteKind, call: Call): Response | undefined {
  if (value instanceof ResponseHandle) return value.response.clone();
  const written = isDict(value) && writtenStatus(value);
  const status = written && value.get("status");
  if (typeof status !== "number") return undefined;
  const object = value as Dict;
  if ([...object.keys()].every((key) => RESPONSE_KEYS.has(key))) return writtenResponse(object, status, kind, call);
  const isStatus = written === "literal" && Number.isInteger(status) && status >= 100 && status <= 599;
  return isStatus ? jsonResponse(value, checkStatus(status, call), call) : undefined;
}

/** Makes a response of a handler's plain result: JSON under `#api`, and escaped HTML under `#web`. */
export function dataResponse(
  value: Value,
  kind: RouteKind,
  call: Call,
  status = value === null ? 204 : 200,
): HttpReply {
  if (value === null) return reply(status);
  if (value instanceof Bytes) return reply(status, value.bytes, "application/octet-stream");
  if (kind === "api") return jsonResponse(value, status, call);
  return reply(status, escapeHtml(textOf(value) ?? publicJson(value, call)), HTML_TYPE);
}

export function jsonResponse(value: Value, status: number, call: Call): HttpReply {
  return reply(status, publicJson(value, call), JSON_TYPE);
}

function writtenResponse(object: Dict, written: number, kind: RouteKind, call: Call): HttpReply {
  const status = checkStatus(written, call);
  const body = object.get("body") ?? null;
  const given = object.get("headers") ?? new Map<string, Value>();
  checkNoSecret(given, call);
  if (!isDict(given)) throw call.fail("type", `The \`headers\` of a response must be an object, not ${show(given)}`);
  const headers = new HeaderList();
  for (const [name, values] of given)
    for (const value of isList(values) ? values : [values]) headers.append(...header(name, value, call));

  const response =
    body instanceof ResponseHandle
      ? reply(status, body.response.content, body.response.contentType)
      : typeof body === "string" && headers.has("content-type")
        ? reply(status, body)
        : dataResponse(body, typeof body === "object" ? "api" : kind, call, status);
  if (given.size > 0) addHeaders(response.headers, headers);
  return response;
}

export function addHeaders(target: Headers | HeaderList, added: Headers | HeaderList): void {
  for (const [name, value] of added) {
    if (addsUp(name)) target.append(name, value);
    else target.set(name, value);
  }
}

/** What a header cannot hold is percent-encoded, so that text from a request stays one value. */
export function header(name: string, value: Value, call: Call): [string, string] {
  checkNoSecret(value, call);
  const text = textOf(value);
  if (!HEADER_NAME.test(name) || FRAMING.test(name)) throw call.fail("argument", `Cannot set the header ${show(name)}`);
  if (text === undefined) throw call.fail("type", `The header ${name} must be text, not ${show(value)}`);
  return [name, percentEncode(text, /[^ -~]+/g)];
}

export function percentEncode(text: string, unsafe: RegExp): string {
  return text.replace(unsafe, (run) => Buffer.from(run).toString("hex").toUpperCase().replace(/../g, "%$&"));
}

export function checkStatus(status: number, call: Call, least = 200, most = 599): number {
  if (Number.isInteger(status) && status >= least && status <= most) return status;
  throw call.fail("argument", `The status must be from ${least} to ${most}, not ${status}`);
}

export function checkNoSecret(value: Value, call: Call): void {
  if (holdsSecret(value)) throw secretInResponse(call);
}

function secretInResponse(call: Call): Error {
  return call.fail("permission", "The response holds a secret", {
    hint: "If the client may see it, pass it through `@reveal(…)`.",
  });
}

function publicJson(value: Value, call: Call): string {
  const text = jsonText(call, value);
  if (text.includes('"[secret]"')) checkNoSecret(value, call);
  return text;
}

const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? "&#39;");
}

export interface ProblemDetails {
  readonly status: number;
  readonly detail: string | undefined;
  readonly requestId: string;
  readonly errors?: readonly FieldError[] | undefined;
}

const problems = new WeakMap<Response, ProblemDetails>();

/** Undefined for any response that `problemResponse` did not make, such as one that a handler wrote. */
export function problemIn(response: Response): ProblemDetails | undefined {
  return problems.get(response);
}

/** RFC 9457 under `#api`, and plain text otherwise. */
export function problemResponse(problem: ProblemDetails, kind: RouteKind): HttpReply {
  const response = describe(problem, kind);
  problems.set(response, problem);
  return response;
}

function describe({ status, detail, requestId, errors }: ProblemDetails, kind: RouteKind): HttpReply {
  const title = STATUS_CODES[status] ?? "Error";
  if (kind === "api") {
    const problem = { type: "about:blank", title, status, detail, errors, request_id: requestId };
    return reply(status, JSON.stringify(problem), "application/problem+json");
  }
  const reasons = errors?.map(({ field, message }) => `${field} ${message}`) ?? [];
  const lines = [`${status} ${title}`, detail ?? [], reasons, `Request id: ${requestId}`].flat();
  return reply(status, `${lines.join("\n")}\n`, TEXT_TYPE);
}
