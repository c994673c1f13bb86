/** A job or a command may give its statements another time than the `callTime` limit. Nothing else is affected. */
import type { Call } from "../../evaluate/host/operator.js";
import type { Activation } from "../../evaluate/run/run.js";

const STATEMENT_TIME = Symbol("statement time");

export interface StatementTime {
  readonly seconds: number;
  /** Where it was set, for a message: "the job's `query_timeout`". */
  readonly setting: string;
}

export function withStatementTime(activation: Activation, time: StatementTime): Activation {
  return { ...activation, ambient: new Map(activation.ambient).set(STATEMENT_TIME, time) };
}

export function statementTime(call: Call): StatementTime | undefined {
  return call.ambient.get(STATEMENT_TIME) as StatementTime | undefined;
}
