/** Calls that cross between directives, the code of operators, and the functions of the host's `handlers` option. */

import { OperatorCall } from "../evaluate/calls/call.js";
import type { Host } from "../evaluate/host/host.js";
import type { Call, Operator } from "../evaluate/host/operator.js";
import { type Activation, Run } from "../evaluate/run/run.js";
import type { Step } from "../evaluate/run/task.js";
import { evaluatorOf, Scope } from "../evaluate/scope/scope.js";
import { fromPlain, toPlain } from "../evaluate/values/plain.js";
import { Callable, type Value } from "../evaluate/values/value.js";
import type { Tree } from "../resolve/block.js";
import { Unit } from "../resolve/unit.js";
import { Fault } from "../source/fault.js";
import type { Site, Source } from "../source/source.js";

const DIRECTIVE: Operator = { name: "directive", help: "", example: "", params: {}, run: () => null };
const units = new WeakMap<Source, Unit>();

/**
 * Makes an operator `Call` located at `site`, in the top-level scope. Directives need one to use the code of operators.
 */
export function callAt({ source, span }: Site, activation: Activation): Call {
  let unit = units.get(source);
  if (!unit) units.set(source, (unit = new Unit({ source, identity: source.name, members: [], data: undefined }, [0])));
  const { root } = evaluatorOf(activation).trees.main as Tree;
  return new OperatorCall(DIRECTIVE, new Scope(unit, root, undefined, undefined, false, activation), span, undefined);
}

/** As `callAt`, for work outside any request or job. The call has its own limits of time and steps. */
export function newCallAt(site: Site, host: Host): Call {
  return callAt(site, new Run(host, "call").activation);
}

/** A function of the host's `handlers` option. It takes and gives plain data. */
export class HostHandler extends Callable {
  constructor(
    private readonly name: string,
    private readonly handler: (...args: unknown[]) => unknown,
    private readonly site: Site,
  ) {
    super();
  }

  call(args: readonly Value[], caller: Activation): Step<Value> {
    return this.invoke(toPlain(args) as unknown[], caller, (result) => fromPlain(result));
  }

  *invoke(args: unknown[], caller: Activation, read: (result: unknown) => Value | Promise<Value>): Step<Value> {
    const call = callAt(this.site, caller);
    try {
      return yield* call.wait(Promise.resolve(this.handler(...args)).then(read));
    } catch (cause) {
      throw cause instanceof Fault ? cause : call.fail("function", `The handler \`${this.name}\` failed`, { cause });
    }
  }
}
