/** Runs JavaScript from a string for an operator, and turns what goes wrong into located faults. */
import { isFixedText, siteOfText } from "../../evaluate/calls/code-arguments.js";
import type { ScriptBridge, ScriptOutcome, ScriptRequest } from "../../evaluate/host/adapters/javascript.js";
import type { Call } from "../../evaluate/host/operator.js";
import type { Step } from "../../evaluate/run/task.js";
import type { Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import { printable } from "../../source/render.js";
import { isReading } from "../network/hops.js";
import { request } from "../network/request.js";
import { onlyThrowIn, siteWithin } from "./position.js";
import { decodeResult, encodeArguments } from "./values.js";
import { noFunction, syntaxHint } from "./wording.js";

const LONGEST_MESSAGE = 500;

/** @param parameter the one through which `source` came */
export function* runJavaScript(call: Call, parameter: string, source: string, args: readonly Value[]): Step<Value> {
  if (!(yield* isFixedText(call, parameter, source))) {
    throw call.fail("argument", "JavaScript that is built inside a function could hold a user's text", {
      at: parameter,
      hint: "Write the source as a literal at the call, or name an entry that holds it. Pass values as arguments.",
    });
  }
  // A synchronous load is refused here, before a thread starts.
  if (call.run.mode === "sync") yield* call.wait(Promise.resolve());
  const { drivers, limits } = call.host;
  const script = { source, args: encodeArguments(args, call), seconds: limits.scriptTime, bytes: limits.scriptMemory };
  const ending = new AbortController();
  const open = new Set<ScriptRequest>();
  let outcome: ScriptOutcome;
  try {
    outcome = yield* call.wait(drivers.javascript.run(script, bridgeFor(call, ending, open)));
    if (outcome.kind === "value" && [...open].some(({ method }) => !isReading(method))) {
      call.warn("network", "The JavaScript ended before a request that writes was answered, so that was cancelled", {
        hint: "Write `await` before `fetch`.",
      });
    }
  } catch (thrown) {
    if (ending.signal.reason instanceof Fault) throw ending.signal.reason;
    throw thrown instanceof Fault
      ? thrown
      : call.fail("function", "The JavaScript could not be run", { cause: thrown });
  } finally {
    ending.abort();
  }
  if (outcome.kind === "value") return decodeResult(outcome.encoded, call);
  throw yield* faultOf(outcome, call, parameter, source);
}

/** @param open holds the requests that are not answered yet */
function bridgeFor(call: Call, ending: AbortController, open: Set<ScriptRequest>): ScriptBridge {
  const { signal } = ending;
  return {
    signal,
    log: (level, text) => call.host.logger[level](call.secret ? "[secret]" : printable(text)),
    async fetch(sent) {
      open.add(sent);
      try {
        const response = await request(call, { ...sent, headers: headersOf(sent), signal });
        return {
          ...response,
          headers: Object.entries(response.headers),
          body: new TextDecoder().decode(response.body),
        };
      } catch (thrown) {
        // A script cannot catch a refusal, so a missing grant is never mistaken for an outage.
        if (thrown instanceof Fault && thrown.diagnostic.code === "permission") ending.abort(thrown);
        throw thrown;
      } finally {
        open.delete(sent);
      }
    },
  };
}

/** As `fetch` sends them: the values of one name are joined, and a body is text unless it says otherwise. */
function headersOf({ headers, body }: ScriptRequest): Record<string, string> {
  const joined = new Map<string, string>();
  for (const [written, value] of headers) {
    const name = written.toLowerCase();
    joined.set(name, joined.has(name) ? `${joined.get(name)}, ${value}` : value);
  }
  if (body !== undefined && !joined.has("content-type")) joined.set("content-type", "text/plain;charset=UTF-8");
  return Object.fromEntries(joined);
}

function* faultOf(outcome: ScriptOutcome, call: Call, parameter: string, source: string): Step<Fault> {
  if (outcome.kind === "time") return call.overLimit("scriptTime");
  if (outcome.kind === "memory") return call.overLimit("scriptMemory");
  if (outcome.kind === "no-function") return noFunction(call, parameter);
  if (!("message" in outcome)) {
    return call.fail("function", "The JavaScript waits for a promise that nothing can settle", {
      hint: "Call the promise's `resolve` or `reject` on every path, also when an `async` function or a `then` inside it throws.",
    });
  }

  const literal = yield* siteOfText(call, parameter, source);
  const position = outcome.at ?? (outcome.kind === "throw" ? onlyThrowIn(source) : undefined);
  const at = literal && position && siteWithin(literal, source, position);
  const related = at && [{ source: call.source, span: call.span, message: "It is called here" }];
  const isApart = at && (at.source !== call.source || at.span.start < call.span.start || at.span.end > call.span.end);
  const place = { at, related: isApart ? related : undefined };
  if (outcome.kind === "stack") {
    const hint = "Give the recursion an end, or write it as a loop.";
    return call.fail("limit", "The JavaScript's calls are nested too deeply", { ...place, hint });
  }

  const line = !at && position && !call.secret ? ` in line ${position.line} of its source` : "";
  const { message } = outcome;
  const shown = message.length > LONGEST_MESSAGE ? `${message.slice(0, LONGEST_MESSAGE)}…` : message;
  const reason = call.secret
    ? ""
    : `: ${printable(outcome.kind === "syntax" ? shown.replace(/^SyntaxError: /, "") : shown)}`;
  const [problem, hint] = {
    syntax: ["has a syntax error", syntaxHint(source)],
    throw: [
      "threw",
      message.startsWith("ReferenceError") ? "A script sees only its arguments and its own definitions." : undefined,
    ],
    "not-data": ["returned what is not data", "Return null, booleans, finite numbers, strings, arrays and objects."],
  }[outcome.kind];
  return call.fail("function", `The JavaScript ${problem}${line}${reason}`, {
    ...place,
    hint: call.secret
      ? "The call handles a secret, so the reason is hidden. Try it with a value that is not secret."
      : hint,
  });
}
