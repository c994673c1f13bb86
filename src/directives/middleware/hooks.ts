/** `before`, `after` and `error` */
import { Closure } from "../../evaluate/functions/closures.js";
import { PerRequest } from "../../evaluate/functions/per-request.js";
import { type Callable, dict, type Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { AppContext, Exchange, Wrap } from "../directive.js";
import { hookName, noSuchHook } from "./named-hooks.js";
import { answerTo, refusalIn } from "./outcome.js";
import { responseValue } from "./response-value.js";
import { GuardHook, verdictOf } from "./verdict.js";

type Hooks = Partial<Record<"before" | "after" | "error", Callable | undefined>>;

export function hooks(settings: Hooks, config: Value | undefined, app: AppContext): Wrap {
  const before = stepsOf(settings.before).map((step) => new GuardHook(beforeStep(step, app)));
  const after = stepsOf(settings.after);
  const error = stepsOf(settings.error);

  /** Runs every step, and gives the first response that one gave. */
  async function run(steps: Callable[], name: string, value: Value, exchange: Exchange): Promise<Response | undefined> {
    let response: Response | undefined;
    for (const step of steps) {
      const result = await evaluateWithContext({ config, [name]: value }, exchange, step, [value]);
      response ??= exchange.responseOf(result);
    }
    return response;
  }

  async function finish(response: Response, start: number, exchange: Exchange): Promise<Response | undefined> {
    return after.length > 0
      ? run(after, "response", await responseValue(response, start, app.host.limits), exchange)
      : undefined;
  }

  /**
   * Runs the `error` and `after` hooks for a failure. Undefined if none gave a response, so that the failure is thrown
   * on.
   */
  async function recover(thrown: unknown, start: number, exchange: Exchange): Promise<Response | undefined> {
    const own = refusalIn(thrown) ? undefined : await run(error, "error", errorValue(thrown, exchange), exchange);
    return (await finish(own ?? answerTo(thrown, exchange), start, exchange)) ?? own;
  }

  return (next) => async (exchange) => {
    const start = performance.now();
    let response: Response;
    try {
      for (const step of before) {
        const answer = verdictOf(await evaluateWithContext({ config }, exchange, step), exchange);
        if (answer) return answer;
      }
      response = await next(exchange);
    } catch (thrown) {
      const recovery = recover(thrown, start, exchange);
      const travelsOn = await recovery.then(
        (own) => own === undefined,
        () => false,
      );
      if (travelsOn) throw thrown;
      // The server never sees this failure, which must still be logged.
      const standard = await exchange.settle(() => {
        throw thrown;
      });
      return (await recovery) ?? standard;
    }
    return (await finish(response, start, exchange)) ?? response;
  };
}

/**
 * Evaluates a hook with extra context names, such as `@config`. They are removed afterwards, so the handler does not
 * see them.
 */
export async function evaluateWithContext(
  names: Readonly<Record<string, Value | undefined>>,
  exchange: Exchange,
  step: Callable,
  args?: readonly Value[],
): Promise<Value> {
  for (const [name, value] of Object.entries(names)) exchange.setContext(name, value);
  try {
    return await exchange.evaluate(step, args);
  } finally {
    for (const name of Object.keys(names)) exchange.setContext(name, undefined);
  }
}

function stepsOf(hook: Callable | undefined): Callable[] {
  return hook instanceof PerRequest ? hook.items : hook ? [hook] : [];
}

function beforeStep(step: Callable, app: AppContext): Callable {
  if (!(step instanceof PerRequest)) return step;
  const name = hookName(step.node);
  const named = name === undefined ? undefined : app.findHandler(name);
  if (named instanceof Closure) return named;
  // A word without quotes may refer to some other value.
  if (name === undefined || step.node.kind === "Text") return step;
  throw noSuchHook(step.entry.origin.unit.site(step.node));
}

function errorValue(thrown: unknown, { id }: Exchange): Value {
  const { code, message } =
    thrown instanceof Fault ? thrown.diagnostic : { code: "function", message: "Internal error" };
  return dict({ code, message, request_id: id });
}
