/** Converts values and errors for a host program. */
import { toFault } from "../evaluate/errors/faults.js";
import { Closure } from "../evaluate/functions/closures.js";
import type { Host } from "../evaluate/host/host.js";
import { Run } from "../evaluate/run/run.js";
import { runAsync } from "../evaluate/run/scheduler.js";
import type { Step } from "../evaluate/run/task.js";
import { fromPlain, toPlain } from "../evaluate/values/plain.js";
import { type Callable, isDict, isList, Secret, type Value } from "../evaluate/values/value.js";
import { Fault } from "../source/fault.js";
import { limitError } from "../source/limits.js";
import type { Site } from "../source/source.js";
import { TuskError } from "../source/tusk-error.js";
import { refuseSecretsIn } from "./public-result.js";

/** Beyond the `nesting` limit, for what references and imports put inside other values. */
const EXTRA_DEPTH = 1000;
const WORTH_REMEMBERING = 64;

export function asTuskError(thrown: unknown, site: Site): TuskError {
  if (thrown instanceof TuskError) return thrown;
  const fault = toFault(thrown, site);
  return new TuskError(fault.diagnostics, fault.cause === undefined ? undefined : { cause: fault.cause });
}

/**
 * Refuses a value that is too large for plain data. Values share their parts and plain data does not, so it can grow
 * exponentially.
 */
export function checkSize(value: Value, { limits }: Host, siteOf: (keys: (string | number)[]) => Site): void {
  const sizes = new Map<Value, number>();
  const keys: (string | number)[] = [];
  const sizeOf = (part: Value): number => {
    if (typeof part !== "object" || part === null) return 0;
    if (part instanceof Secret) return sizeOf(part.value);
    if (!isList(part) && !isDict(part)) return 0;
    let size = sizes.get(part) ?? 0;
    if (size > 0) return size;
    if (keys.length > limits.nesting + EXTRA_DEPTH)
      throw Fault.of(limitError("nesting", limits, siteOf(keys.slice(0, 1))));
    part.forEach((item: Value, key: string | number) => {
      size++;
      if (typeof item !== "object") return;
      keys.push(key);
      size += sizeOf(item);
      keys.pop();
    });
    // An object gets twice the limit, so that a document can hold a list that is just within it, and other keys too.
    if (size > limits.listItems * (isList(part) ? 1 : 2)) throw Fault.of(limitError("listItems", limits, siteOf(keys)));
    if (size > WORTH_REMEMBERING) sizes.set(part, size);
    return size;
  };
  sizeOf(value);
}

/**
 * Wraps a function of the file for a host to call.
 * @param during the load that is calling the host. Its budget and read-only mode then apply to the call.
 */
export function hostFunction(
  callable: Callable,
  host: Host,
  near: Site,
  during?: Run,
): (...args: unknown[]) => Promise<unknown> {
  const site = callable instanceof Closure ? callable.scope.unit.site(callable.node) : near;
  function* call(args: readonly (Value | undefined)[]): Step<unknown> {
    try {
      const result = yield* callable.call(args as Value[], (during ?? new Run(host, "call")).activation);
      checkSize(result, host, () => site);
      if (!during) refuseSecretsIn(result, host, () => site);
      return toPlain(result, (inner) => hostFunction(inner, host, site, during));
    } catch (thrown) {
      throw asTuskError(thrown, site);
    }
  }
  return async (...args) => runAsync(call(args.map((arg) => (arg === undefined ? undefined : fromPlain(arg)))));
}
