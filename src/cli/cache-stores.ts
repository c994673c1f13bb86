/** Implements `tusk cache`. */
import { callAt } from "../directives/host-handler.js";
import { directiveCall } from "../evaluate/calls/call.js";
import type { Call, Operator } from "../evaluate/host/operator.js";
import { Run } from "../evaluate/run/run.js";
import { runAsync } from "../evaluate/run/scheduler.js";
import type { Session } from "../load/session.js";
import { flush, statistics } from "../operators/cache/administration.js";
import { writeJson } from "../output/json.js";
import type { Tree } from "../resolve/block.js";
import { Fault } from "../source/fault.js";
import type { Evaluation } from "./evaluation.js";
import { deliver, render } from "./result.js";

const ACTIONS = { stats: statistics, flush };

export async function administer(action: keyof typeof ACTIONS, { session, limits }: Evaluation): Promise<void> {
  const { results, faults } = await runAsync(ACTIONS[action](await callIn(session)));
  const result = { value: results, siteOf: () => session.siteOf(["#cache"]) };
  if (results.size > 0) deliver(render(result, writeJson, limits).bytes);
  Fault.throwAny(faults);
}

async function callIn(session: Session): Promise<Call> {
  const { host } = session;
  await session.get("#cache").catch((thrown: unknown) => {
    const isAbsent = (thrown as { code?: string }).code === "unknown-key" && !host.trees.main?.root.keys.has("#cache");
    if (!isAbsent) throw thrown;
  });
  const operator = host.operators.find("cache") as Operator;
  const { activation } = new Run(host, "load");
  return (
    directiveCall(host.trees.main as Tree, "cache", operator, activation) ?? callAt(session.siteOf([]), activation)
  );
}
