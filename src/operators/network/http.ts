import { OperatorCall } from "../../evaluate/calls/call.js";
import { withParticulars } from "../../evaluate/errors/caught.js";
import { type Call, operator, type Operator } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import { reveal } from "../../evaluate/values/secrets.js";
import { describeType, type Dict, isDict, Secret, textOf, type Value } from "../../evaluate/values/value.js";
import { parseDuration } from "../../source/units.js";
import type { Expression } from "../../syntax/ast.js";
import { withRetryAfter } from "../retry-after.js";
import { decodeBody, encodeBody } from "./bodies.js";
import { isReading } from "./hops.js";
import { particularsOfResponse } from "./refusals.js";
import { describeRequest, isSuccess, request } from "./request.js";

/** Any of these may still be a secret, so that a message hides the URL only when the URL is one. */
interface HttpArguments {
  readonly method: Value;
  readonly url: Value;
  readonly body?: Value | undefined;
  readonly headers?: Value | undefined;
  readonly timeout?: Value | undefined;
}

const COMMON = {
  options: { headers: "object", timeout: "duration" },
  permission: "net",
  waits: true,
  volatile: true,
  secrets: "sees",
  failure: "network",
} as const;

export const httpOperators: readonly Operator[] = [
  operator({
    ...COMMON,
    name: "http",
    help: "Sends a request, and gives the body of a 2xx response, parsed if it is JSON; the host needs a `net` grant.",
    example: 'rename: (url, name) => @http("PUT", url, { name: name }, timeout: "2s")',
    params: { method: "string", url: "string", body: "any?" },
    io: "reads",
    readsOnlyWith: /^(GET|HEAD)$/i,
    run: (given, call) => exchange(call, given),
  }),
  operator({
    ...COMMON,
    name: "http.get",
    help: "Is `@http` with the method GET.",
    example: 'flags: (url, token) => @http.get(url, headers: { Authorization: "Bearer ${token}" })',
    params: { url: "string" },
    io: "reads",
    run: (given, call) => exchange(call, { ...given, method: "GET" }),
  }),
  operator({
    ...COMMON,
    name: "http.post",
    help: "Is `@http` with the method POST.",
    example: 'notify: (url) => @http.post(url, { event: "started" })',
    params: { url: "string", body: "any?" },
    io: "writes",
    run: (given, call) => exchange(call, { ...given, method: "POST" }),
  }),
];

function* exchange(call: Call, written: HttpArguments): Step<Value> {
  const method = reveal(written.method) as string;
  const given = holdsOptions(call, method, written)
    ? { ...written, body: undefined, ...Object.fromEntries(written.body as Dict) }
    : written;
  const headers = headersOf(call, reveal(given.headers ?? null));
  const body = encodeBody(call, reveal(given.body ?? null), headers);
  const init = {
    method,
    url: reveal(given.url) as string,
    secretUrl: given.url instanceof Secret,
    headers: Object.fromEntries(headers),
    body,
    timeout: timeoutOf(call, reveal(given.timeout ?? null)),
    readsShortErrorPage: true,
  };
  const response = yield* call.wait(request(call, init));
  const what = describeRequest(call, init);
  if (isSuccess(response.status)) return decodeBody(call, response, what);
  const fault = call.fail("network", `${what} was answered with status ${response.status}`);
  withParticulars(fault, particularsOfResponse(call, response, [given.url, given.headers ?? null, given.body ?? null]));
  throw withRetryAfter(fault, response.headers);
}

/**
 * True for `{ headers: …, body: … }` in the place of the body, as many files have it. Only keys that are written in
 * the call count, so that data cannot turn into headers.
 */
function holdsOptions(call: Call, method: string, { body, headers, timeout }: HttpArguments): boolean {
  const node = call instanceof OperatorCall ? (call.spans["body"] as Expression | undefined) : undefined;
  if (node?.kind !== "Object" || !isDict(body) || headers !== undefined || timeout !== undefined) return false;
  const arePlain = node.members.every(
    (member) => member.kind === "Entry" && ["headers", "body", "timeout"].some((key) => key === member.key),
  );
  return arePlain && (body.has("headers") || isReading(method));
}

function headersOf(call: Call, given: Value): Map<string, string> {
  const headers = new Map<string, string>();
  if (given === null) return headers;
  if (!isDict(given)) throw call.fail("argument", `\`headers\` must be an object, not ${describeType(given)}`);
  for (const [name, value] of given) {
    if (value === null) continue;
    const text = textOf(value);
    if (text === undefined) {
      throw call.fail("argument", `A header's value must be text, not ${describeType(value)}`, { at: "headers" });
    }
    headers.set(name.toLowerCase(), text);
  }
  return headers;
}

function timeoutOf(call: Call, given: Value): number | undefined {
  if (given === null) return undefined;
  const seconds = parseDuration(given);
  if (seconds) return seconds;
  throw call.fail("argument", '`timeout` must be a duration of more than 0, such as "2s"', { at: "timeout" });
}
