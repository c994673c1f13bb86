/** `@invalidate_cache` for jobs and commands, which have no request. */
import type { Invalidation } from "../directives/cache/invalidation.js";
import type { Runtime } from "../directives/runtime.js";
import type { Call } from "../evaluate/host/operator.js";
import type { Step } from "../evaluate/run/task.js";
import type { Value } from "../evaluate/values/value.js";
import type { Provider } from "../operators/provided.js";
import type { Application } from "../server/application.js";
import { imported } from "../source/dependency.js";

const NAME = "invalidate_cache";

function invalidate(app: Application, args: Invalidation, call: Call): Step<Value> {
  return (app.provided.get(NAME) as (args: Invalidation, call: Call) => Step<Value>)(args, call);
}

/** For the process that serves `app`. */
export function ownResponseCache(app: Application): Provider {
  return (name) => (name === NAME ? ({ route }, call) => invalidate(app, { route: route as string }, call) : undefined);
}

/**
 * For a process that does not serve the routes. Only they know their stores, so the first call assembles the
 * application without serving it.
 */
export function sharedResponseCache({ version, log }: Runtime): Provider {
  let assembled: Promise<{ app: Application }> | undefined;
  function* run({ route }: Record<string, unknown>, call: Call): Step<Value> {
    assembled ??= imported("the server", import("../server/assemble.js")).then(({ assemble }) =>
      version.session.stillLoading(() => assemble(version, log)),
    );
    const { app } = yield* call.wait(assembled);
    return yield* invalidate(app, { route: route as string, isElsewhere: true }, call);
  }
  return (name) => (name === NAME ? run : undefined);
}
