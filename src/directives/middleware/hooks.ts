/** `before`, `after` and `error` */
import { PerRequest } from "../../evaluate/handlers.js";
import { type Callable, dict, unwrap, type Value } from "../../evaluate/value.js";
import { Fault } from "../../source/fault.js";
import { type Exchange, Refusal, type Wrap } from "../directive.js";
import { answerTo, millisecondsSince } from "./outcome.js";

type Hooks = Partial<Record<"before" | "after" | "error", Callable | undefined>>;

/** What ends a request before its handler: a response, or `false`, since whoever wrote a test there meant it to guard. */
export function verdictOf(value: Value, exchange: Exchange): Response | undefined {
  return unwrap(value) === false ? exchange.refuse(403) : exchange.responseOf(value);
}

export function hooks(settings: Hooks): Wrap {
  const before = stepsOf(settings.before);
  const after = stepsOf(settings.after);
  const error = stepsOf(settings.error);
  return (next) => async (exchange) => {
    const start = performance.now();
    let response: Response;
    let unhandled: { thrown: unknown } | undefined;
    try {
      for (const step of before) {
        const answer = verdictOf(await exchange.evaluate(step), exchange);
        if (answer) return answer;
      }
      response = await next(exchange);
    } catch (thrown) {
      const standard = await answerTo(thrown, exchange);
      const own =
        thrown instanceof Refusal ? undefined : await run(error, "error", errorValue(thrown, exchange), exchange);
      response = own ?? standard;
      if (!own) unhandled = { thrown };
    }
    const replaced = after.length > 0 && (await run(after, "response", responseValue(response, start), exchange));
    if (replaced) return replaced;
    if (unhandled) throw unhandled.thrown;
    return response;
  };
}

function stepsOf(hook: Callable | undefined): Callable[] {
  return hook instanceof PerRequest ? hook.items : hook ? [hook] : [];
}

/** Runs every step, and gives the first response that one gave. */
async function run(steps: Callable[], name: string, value: Value, exchange: Exchange): Promise<Response | undefined> {
  let response: Response | undefined;
  exchange.setContext(name, value);
  try {
    for (const step of steps) {
      const result = await exchange.evaluate(step, [value]);
      response ??= exchange.responseOf(result);
    }
    return response;
  } finally {
    exchange.setContext(name, undefined);
  }
}

function responseValue({ status, headers }: Response, start: number): Value {
  const duration = millisecondsSince(start);
  const shown = [...headers].filter(([name]) => name !== "set-cookie");
  return dict({ status, headers: new Map(shown), duration, time: duration });
}

function errorValue(thrown: unknown, { id }: Exchange): Value {
  const { code, message } =
    thrown instanceof Fault ? thrown.diagnostic : { code: "function", message: "Internal error" };
  return dict({ code, message, request_id: id });
}
